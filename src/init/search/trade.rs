//! Choosing among the moves: growing by splits, and trading merges for splits.

use super::moves::{Aim, Move, Site};
use super::{Search, State};
use crate::error::Result;
use crate::iterate::members;
use crate::kernel::{Real, squared_distance};
use crate::memory;
use crate::random::Seed;

/// Trials that may fail in a row before the search ends.
const PATIENCE: usize = 4;
/// In nats. Less is within what more EM steps would bring.
const LEAST_GAIN: f64 = 2.0;

impl<T: Real> Search<'_, T> {
    /// The best split of each component, best first.
    fn splits(
        &self,
        state: &State<T>,
        groups: &[Vec<usize>],
        seed: Seed,
        aim: Aim,
    ) -> Result<Vec<Move<T>>> {
        let mut splits = self.context.map(groups.iter().enumerate(), |(index, rows)| {
            Site::new(self.context, &state.mixture, &self.sample, vec![index], rows)?
                .split(seed.child(index), aim)
        })?;
        splits.sort_by(|a, b| b.merit(aim).total_cmp(&a.merit(aim)));
        Ok(splits)
    }

    /// The merge of each component with its nearest, cheapest first.
    fn merges(&self, state: &State<T>, groups: &[Vec<usize>]) -> Result<Vec<Move<T>>> {
        let all = &state.mixture.components;
        let pair = |own: usize| {
            let gaps = (0..all.len()).filter(|&h| h != own).map(|h| {
                (
                    squared_distance(&all[own].center, &all[h].center)
                        / all[h].variance.max(all[own].variance),
                    h,
                )
            });
            gaps.min_by(|a, b| a.0.total_cmp(&b.0))
                .map(|(_, other)| (own.min(other), own.max(other)))
        };
        let pairs: std::collections::BTreeSet<_> = (0..all.len()).filter_map(pair).collect();
        let mut merges = self.context.map(pairs, |(a, b)| {
            let rows = memory::collect(groups[a].iter().chain(&groups[b]).copied())?;
            Site::new(self.context, &state.mixture, &self.sample, vec![a, b], &rows)?.merge()
        })?;
        merges.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        Ok(merges)
    }

    fn apply<'m>(
        &self,
        state: &State<T>,
        moves: impl Iterator<Item = &'m Move<T>> + Clone,
        steps: usize,
    ) -> Result<State<T>> {
        let mut kept: Vec<_> = state.mixture.components.iter().map(Some).collect();
        moves.clone().flat_map(|m| &m.removed).for_each(|&index| kept[index] = None);
        let components =
            kept.into_iter().flatten().chain(moves.flat_map(|m| &m.added)).cloned().collect();
        self.settle(state.mixture.with(components), steps)
    }

    /// Makes up to `most` splits: the best, and those that come near it.
    pub(super) fn grow(
        &self,
        state: &State<T>,
        most: usize,
        aim: Aim,
        seed: Seed,
    ) -> Result<State<T>> {
        let groups = members(&state.explanation.owners, state.mixture.components.len())?;
        let splits = self.splits(state, &groups, seed, aim)?;
        let worthy =
            splits.iter().filter(|split| split.merit(aim) >= 0.1 * splits[0].merit(aim)).count();
        self.apply(state, splits.iter().take(worthy.max(groups.len() / 4).clamp(1, most)), 2)
    }

    /// Pairs splits with merges of other components, for up to `most` pairs that promise a gain.
    fn pairs<'m>(splits: &'m [Move<T>], merges: &'m [Move<T>], most: usize) -> Vec<&'m Move<T>> {
        let (mut taken, mut moves) = (vec![false; splits.len()], Vec::new());
        for split in splits {
            let own = split.removed[0];
            let merge = merges.iter().find(|m| m.removed.iter().all(|&h| !taken[h] && h != own));
            if let Some(merge) = merge
                && !taken[own]
                && split.gain + merge.gain > LEAST_GAIN
                && moves.len() < 2 * most
            {
                [own].iter().chain(&merge.removed).for_each(|&h| taken[h] = true);
                moves.extend([split, merge]);
            }
        }
        moves
    }

    /// Trades merges for splits. Where no pair promises a gain, it makes a cheap merge anyway and
    /// looks for a split afresh, since the best may lie inside the merged component.
    pub(super) fn trade(&self, state: State<T>, seed: Seed) -> Result<State<T>> {
        let count = state.mixture.components.len();
        let mut state = self.with_fitted_tail(&state)?;
        let (mut failures, mut most) = (0, count);
        let rounds = if count > 1 { 12 + count } else { 0 };
        for round in 0..rounds {
            let (groups, seed) = (members(&state.explanation.owners, count)?, seed.child(round));
            let merges = self.merges(&state, &groups)?;
            let splits = self.splits(&state, &groups, seed, Aim::Mend)?;
            let pairs = Self::pairs(&splits, &merges, most);
            let cheap = merges.iter().take_while(|m| -m.gain < 3.0 * splits[0].gain.max(8.0));
            let trial = match cheap.cycle().nth(failures) {
                _ if !pairs.is_empty() => self.apply(&state, pairs.iter().copied(), 4)?,
                Some(merge) => {
                    let merged =
                        self.with_fitted_tail(&self.apply(&state, [merge].into_iter(), 2)?)?;
                    self.grow(&merged, 1, Aim::Mend, seed.child(count))?
                }
                None => break,
            };
            let (refitted, stay) = self
                .context
                .join(|| self.with_fitted_tail(&trial), || self.with_fitted_tail(&state));
            // A new component brings far rows with it, which can mislead the fit of the tail.
            let trial = self.best_of(vec![refitted?, trial]);
            state = stay?;
            if self.evidence(&trial, &state) > LEAST_GAIN {
                (state, failures, most) = (trial, 0, most.max(1));
            } else if !pairs.is_empty() {
                most = pairs.len() / 4;
            } else if failures + 1 == PATIENCE {
                break;
            } else {
                failures += 1;
            }
        }
        Ok(state)
    }
}
