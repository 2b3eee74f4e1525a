//! The default start: a split-and-merge search over Student-t mixtures.
//!
//! It grows from one component by the best splits, then trades the cheapest merges for the best
//! splits while that helps. Every decision compares likelihoods with each row's say clipped.

mod mixture;
mod moves;

use mixture::{Component, Explanation, MAX_EVIDENCE, Mixture, Patch};
use moves::{Aim, Move, Site};

use crate::error::Result;
use crate::iterate::{Ellipses, members};
use crate::kernel::{Real, squared_distance};
use crate::memory;
use crate::order::{column_medians, median, quantile};
use crate::random::Seed;
use crate::rows::{Matrix, Table, Weighted};
use crate::runtime::{Context, Stage};
use crate::shape::Shape;
use crate::student::{fit_dof, gaussian_median, variance_from_median};

/// Trials that may fail in a row before the search ends.
const PATIENCE: usize = 4;
/// In nats. Less is within what more EM steps would bring.
const LEAST_GAIN: f64 = 2.0;
/// Small problems are noisy and cheap, so they are searched up to this many times.
const MAX_STARTS: usize = 8;

pub struct Search<'a, T> {
    context: &'a Context<'a>,
    sample: Patch<T>,
    /// One component about the median.
    root: Mixture<T>,
    seed: Seed,
}

/// A mixture that has been refined on the whole sample.
struct State<T> {
    mixture: Mixture<T>,
    explanation: Explanation<T>,
}

impl<'a, T: Real> Search<'a, T> {
    pub fn new(context: &'a Context<'a>, set: Weighted<T>, seed: Seed) -> Result<Self> {
        let (n_rows, size) = (set.rows.n_rows(), set.rows.n_features() as f64);
        let probes = set.rows.gather(&seed.draw(n_rows.min(255), set.each_weight()))?;
        let center = column_medians(probes.rows().into())?;
        // Rows farther than this are outliers either way. Beyond it the kernel's cap on the
        // stretch would let them pull.
        let reach = T::of(libm::ldexp(1.0, 40));
        let matrix = set.rows.map(|j, x| x.max(center[j] - reach).min(center[j] + reach))?;
        let mean_weight = set.total_weight() / n_rows as f64;
        let weights = set
            .weights
            .map(|all| memory::collect(all.iter().map(|x| x / mean_weight)))
            .transpose()?;
        let sample = Patch::new(context, Table { matrix, weights })?;
        let squared = sample.panel.squared_distances(context.level, &center)?;

        // The gap to the nearest other row keeps a component from collapsing onto duplicates.
        let mut gaps = context.map(probes.rows().iter().step_by(16), |probe| {
            let all = sample.panel.squared_distances(context.level, probe)?;
            Ok((all.iter().map(|x| x.wide()).filter(|&x| x > 0.0).fold(1e24, f64::min), 1.0))
        })?;
        let least_variance = (0.05 * median(&mut gaps) / size).max(1e-24);
        let typical = quantile(&squared, sample.table.weights.as_deref(), 0.5)?.wide();
        let (dof, mass) = (3.0, n_rows as f64);
        let variance = variance_from_median(typical, dof, size).max(least_variance);
        let whole = Component { center, mass, variance, shape: None };
        let least_background = 36.0 * variance;
        let background =
            Component { mass: 0.05 * mass, variance: 2.0 * least_background, ..whole.clone() };
        let root = Mixture {
            components: vec![whole],
            background,
            dof,
            typical_variance: variance,
            least_variance,
            least_background,
        };
        Ok(Self { context, sample, root, seed })
    }

    /// The centres of the best round mixture found.
    pub fn centers(&self, n_clusters: usize) -> Result<Matrix<T>> {
        let states = self.context.map(0..self.starts(n_clusters), |start| {
            self.solve(self.root.clone(), n_clusters, start)
        })?;
        Ok(self.centers_of(&self.settle(self.best_of(states).mixture, 6)?.mixture))
    }

    /// Gives shapes to round clusters at `centers`. With `searched`, rival mixtures are also grown
    /// with shapes from the outset, since round ones can cut long clusters across.
    pub fn ellipses(&self, centers: &Matrix<T>, searched: bool) -> Result<(Matrix<T>, Ellipses)> {
        let (n_clusters, size) = (centers.n_rows(), centers.n_features());
        let shaped = |mut mixture: Mixture<T>| {
            let all = mixture.components.iter_mut().chain([&mut mixture.background]);
            all.for_each(|component| component.set_shape(Shape::identity(size)));
            mixture
        };
        let whole = &self.root.components[0];
        let at = |center: &[T]| Component {
            center: center.to_vec(),
            mass: whole.mass / n_clusters as f64,
            variance: whole.variance / 100.0,
            shape: None,
        };
        let round =
            self.settle(self.root.with(centers.rows().iter().map(at).collect()), 2)?.mixture;
        let starts = if searched { 1 + self.starts(n_clusters) } else { 1 };
        let states = self.context.map(0..starts, |start| {
            let state = match start {
                0 if searched => self.trade(self.settle(shaped(round.clone()), 10)?, self.seed)?,
                0 => self.settle(shaped(round.clone()), 10)?,
                _ => self.solve(shaped(self.root.clone()), n_clusters, start)?,
            };
            self.settle(state.mixture, 15)
        })?;
        let mixture = self.best_of(states).mixture;
        let spread = variance_from_median(gaussian_median(size as f64), mixture.dof, size as f64);
        let shapes = mixture
            .components
            .iter()
            .filter_map(|c| Some(c.shape.as_ref()?.0.scaled(c.variance / spread)));
        let weights = mixture.components.iter().map(|c| c.mass / mixture.mass()).collect();
        let ellipses = Ellipses { shapes: shapes.collect(), weights, dof: mixture.dof, spread };
        Ok((self.centers_of(&mixture), ellipses))
    }

    /// A score for each number of clusters from 1 to `most`: the evidence over one cluster fewer,
    /// less what the new cluster must earn, summed along the way and divided by the rows.
    pub fn scores(&self, most: usize) -> Result<Vec<f64>> {
        /// A cluster must do better than this many rows could at best...
        const LEAST_ROWS: f64 = 6.0;
        /// ...and better than this share of all rows could.
        const LEAST_SHARE: f64 = 0.004;
        let (n_rows, size) =
            (self.sample.panel.n_rows() as f64, self.sample.panel.n_features() as f64);
        let price = MAX_EVIDENCE * (LEAST_ROWS + LEAST_SHARE * n_rows) + size;
        let mut state = self.settle(self.root.clone(), 6)?;
        let (mut scores, mut evidence) = (vec![0.0], 0.0);
        for count in 2..=most {
            self.context.report(Stage::Start, count - 1, most);
            let next = self.trade(
                self.grow(&state, 1, Aim::Grow, self.seed.child(count))?,
                self.seed.child(most + count),
            )?;
            let next = self.settle(next.mixture, 6)?;
            evidence += self.evidence(&next, &state) - price;
            state = next;
            scores.push((evidence - self.overlap(&state)?) / n_rows);
        }
        self.context.report(Stage::Start, most, most);
        Ok(scores)
    }

    /// A charge for rows near the border of two components. Halves of one long cluster fit it
    /// better than the whole does, but have no gap between them.
    fn overlap(&self, state: &State<T>) -> Result<f64> {
        const NATS: f64 = 6.0;
        let (components, rows) = (&state.mixture.components, self.sample.table.view());
        let charges = self.context.map(
            rows.rows.values().chunks(256 * rows.rows.n_features()).enumerate(),
            |(task, chunk)| {
                let each = chunk.chunks(rows.rows.n_features()).enumerate().map(|(offset, row)| {
                    let at = 256 * task + offset;
                    let own = &components[state.explanation.owners[at] as usize].center;
                    let to_own = squared_distance(row, own);
                    // 0 on the plane midway between two centres, and 1 level with either.
                    let margin = |other: &Component<T>| {
                        ((squared_distance(row, &other.center) - to_own)
                            / squared_distance(own, &other.center))
                        .abs()
                    };
                    let least = components.iter().map(margin).fold(1.0, f64::min);
                    rows.weight(at) * (1.0 - 2.0 * least).max(0.0)
                });
                Ok(each.sum::<f64>())
            },
        )?;
        Ok(NATS * charges.iter().sum::<f64>())
    }

    fn starts(&self, n_clusters: usize) -> usize {
        (20_000 / (self.sample.panel.n_rows() * n_clusters)).clamp(1, MAX_STARTS)
    }

    fn centers_of(&self, mixture: &Mixture<T>) -> Matrix<T> {
        let values = mixture.components.iter().flat_map(|c| &c.center).copied().collect();
        Matrix::new(values, self.sample.panel.n_features())
    }

    fn evidence(&self, new: &State<T>, old: &State<T>) -> f64 {
        let clipped =
            self.sample.evidence(&new.explanation.log_densities, &old.explanation.log_densities);
        clipped - (new.mixture.cost(old.mixture.dof) - old.mixture.cost(old.mixture.dof))
    }

    fn best_of(&self, mut states: Vec<State<T>>) -> State<T> {
        let first = states.remove(0);
        states
            .into_iter()
            .fold(first, |best, next| if self.evidence(&next, &best) > 0.0 { next } else { best })
    }

    fn solve(&self, root: Mixture<T>, n_clusters: usize, start: usize) -> Result<State<T>> {
        let seed = self.seed.child(start);
        let mut state = self.settle(root, 4)?;
        while let count = state.mixture.components.len()
            && count < n_clusters
        {
            if start == 0 {
                self.context.report(Stage::Start, count, n_clusters + 1);
            }
            state = self.grow(&state, n_clusters - count, Aim::Grow, seed.child(count))?;
        }
        self.trade(state, seed.child(0))
    }

    /// Runs EM on the whole sample.
    fn settle(&self, mut mixture: Mixture<T>, steps: usize) -> Result<State<T>> {
        mixture.refine(self.context, &self.sample, steps, true)?;
        let explanation = mixture.explain(self.context, &self.sample)?;
        Ok(State { mixture, explanation })
    }

    fn with_fitted_tail(&self, state: &State<T>) -> Result<State<T>> {
        let (rows, mut mixture) = (self.sample.table.view(), state.mixture.clone());
        let relative = |row: usize| {
            let own = &mixture.components[state.explanation.owners[row] as usize];
            let offset: Vec<f64> =
                rows.rows.row(row).iter().zip(&own.center).map(|(&x, &c)| (x - c).wide()).collect();
            own.shape
                .as_ref()
                .map_or_else(|| offset.iter().map(|x| x * x).sum(), |s| s.0.squared_length(&offset))
                / own.variance
        };
        let mut squared: Vec<f64> =
            self.seed.draw(400, rows.each_weight()).into_iter().map(relative).collect();
        let typical = quantile(&squared, None, 0.5)?;
        if typical > 0.0 {
            squared.retain(|&x| x < 100.0 * typical);
            squared.iter_mut().for_each(|x| *x /= typical);
            mixture.dof = fit_dof(&squared, rows.rows.n_features() as f64);
        }
        self.settle(mixture, 2)
    }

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
            Site::new(
                self.context,
                &state.mixture,
                &self.sample,
                vec![a, b],
                &[&*groups[a], &groups[b]].concat(),
            )?
            .merge()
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
    fn grow(&self, state: &State<T>, most: usize, aim: Aim, seed: Seed) -> Result<State<T>> {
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
    fn trade(&self, state: State<T>, seed: Seed) -> Result<State<T>> {
        let count = state.mixture.components.len();
        let mut state = self.with_fitted_tail(&state)?;
        let (mut failures, mut most) = (0, count);
        for round in 0..if count > 2 { 12 + count } else { 0 } {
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
            let (trial, stay) = self
                .context
                .join(|| self.with_fitted_tail(&trial), || self.with_fitted_tail(&state));
            let trial = trial?;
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
