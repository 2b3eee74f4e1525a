//! Splitting one component and merging two, each judged on the rows concerned alone.

use std::sync::Arc;

use super::mixture::{Component, Mixture, Patch};
use crate::error::Result;
use crate::kernel::{Real, squared_distance};
use crate::memory;
use crate::order::{least_few, mean, quantile};
use crate::random::Seed;
use crate::runtime::Context;
use crate::student::variance_from_median;

const LOCAL_STEPS: usize = 5;
const POWER_STEPS: usize = 6;

const NEIGHBOURS: usize = 6;

/// Components to put in the place of others, and the evidence for doing so.
pub struct Move<T> {
    pub removed: Vec<usize>,
    pub added: Vec<Component<T>>,
    pub gain: f64,
}

/// What a split is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Aim {
    /// Reaching the number of clusters.
    Grow,
    /// Mending a mixture that has that number, most often by finding a small cluster.
    Mend,
}

impl<T> Move<T> {
    /// The gain. While growing it has credit for an even split: halving many clusters can gain
    /// nothing at once, and still be the way to all of them.
    pub fn merit(&self, aim: Aim) -> f64 {
        let nats_per_row = if aim == Aim::Grow { 0.3 } else { 0.0 };
        self.gain + nats_per_row * self.added.iter().map(|c| c.mass).fold(f64::MAX, f64::min)
    }
}

/// Some components of a mixture and the rows that they own.
pub struct Site<'a, T> {
    context: &'a Context<'a>,
    indices: Vec<usize>,
    local: Mixture<T>,
    patch: Patch<T>,
    log_densities: Vec<T>,
}

impl<'a, T: Real> Site<'a, T> {
    pub fn new(
        context: &'a Context<'a>,
        mixture: &Mixture<T>,
        sample: &Patch<T>,
        indices: Vec<usize>,
        rows: &[usize],
    ) -> Result<Self> {
        let patch = Patch::new(context, sample.table.view().gather(rows)?)?;
        let mut local =
            mixture.with(indices.iter().map(|&h| mixture.components[h].clone()).collect());
        local.refine(context, &patch, 1, false)?;
        let log_densities = local.explain(context, &patch)?.log_densities;
        Ok(Self { context, indices, local, patch, log_densities })
    }

    fn judge(&self, components: Vec<Component<T>>, steps: usize) -> Result<Move<T>> {
        let mut trial = self.local.with(components);
        trial.refine(self.context, &self.patch, steps, false)?;
        let densities = trial.explain(self.context, &self.patch)?.log_densities;
        let gain = self.patch.evidence(&densities, &self.log_densities)
            - (trial.cost(trial.dof) - self.local.cost(trial.dof));
        Ok(Move { removed: self.indices.clone(), added: trial.components, gain })
    }

    /// Starts from the heavier of the two, widened, so that a stray one is simply dropped.
    pub fn merge(&self) -> Result<Move<T>> {
        let (a, b) = (&self.local.components[0], &self.local.components[1]);
        let mut merged = if a.mass >= b.mass { a } else { b }.clone();
        merged.mass = a.mass + b.mass;
        let gap = squared_distance(&a.center, &b.center) / a.center.len() as f64;
        merged.variance += gap.min(100.0 * merged.variance) * a.mass * b.mass / merged.mass.powi(2);
        self.judge(vec![merged], 3)
    }

    /// The better of cutting the component in half and peeling a small cluster off it.
    pub fn split(&self, seed: Seed, aim: Aim) -> Result<Move<T>> {
        let parent = &self.local.components[0];
        if self.patch.panel.n_rows() < 2 {
            return Ok(Move {
                removed: self.indices.clone(),
                added: vec![parent.clone(); 2],
                gain: f64::MIN,
            });
        }
        let squared = self.patch.panel.squared_distances(self.context.level, &parent.center)?;
        let median = quantile(&squared, self.patch.table.weights.as_deref(), 0.5)?.wide();
        // Outliers can outnumber the component's own rows, and then the median is theirs.
        let expected =
            parent.variance / variance_from_median(1.0, self.local.dof, parent.center.len() as f64);
        let typical = median.min(4.0 * expected).max(self.local.least_variance);
        let (halved, peeled) = self.context.join(
            || self.judge(self.halves(&squared, typical, seed.child(0))?, LOCAL_STEPS),
            || self.judge(self.peel(&squared, typical, aim, seed.child(1))?, LOCAL_STEPS - 2),
        );
        let (halved, peeled) = (halved?, peeled?);
        Ok(if peeled.merit(aim) > halved.merit(aim) { peeled } else { halved })
    }

    /// Two halves along the leading axis of the rows, with far rows drawn in so that none sets it.
    fn halves(&self, squared: &[T], typical: f64, seed: Seed) -> Result<Vec<Component<T>>> {
        let (parent, panel) = (&self.local.components[0], &self.patch.panel);
        let (mut pulls, mut projections) =
            (memory::zeros(panel.padded_len())?, memory::zeros(panel.padded_len())?);
        for ((pull, x), &weight) in pulls.iter_mut().zip(squared).zip(self.patch.weights.iter()) {
            *pull = weight
                * T::of(typical / (typical + 4.0 * x.wide()) * (4.0 * typical / x.wide()).min(1.0));
        }
        let mut axis =
            memory::collect(seed.uniforms().take(parent.center.len()).map(|u| T::of(u - 0.5)))?;
        // Shapes can hide a split from the leading axis, so they are also cut at random.
        let steps = if parent.form.is_some() {
            1 + seed.child(0).uniform().round() as usize * POWER_STEPS
        } else {
            POWER_STEPS
        };
        let mut along = 0.0;
        for _ in 0..steps {
            let next = panel.power_step(
                self.context.level,
                &parent.center,
                &axis,
                &pulls,
                &mut projections,
            )?;
            let length = next.iter().map(|x| x * x).sum::<f64>().sqrt().max(f64::MIN_POSITIVE);
            axis.iter_mut().zip(&next).for_each(|(to, x)| *to = T::of(x / length));
            along = length / pulls.iter().map(|x| x.wide()).sum::<f64>().max(f64::MIN_POSITIVE);
        }
        let half = |sign: f64| {
            let moved = |(c, x): (&T, &T)| T::of(c.wide() + sign * along.sqrt() * x.wide());
            Ok(Component {
                center: Arc::new(memory::collect(parent.center.iter().zip(&axis).map(moved))?),
                mass: parent.mass / 2.0,
                variance: (parent.variance - along / axis.len() as f64).max(parent.variance / 2.0),
                form: parent.form.clone(),
            })
        };
        [0.9, -0.9].into_iter().map(half).collect()
    }

    /// The component and a new one, at the mean of the neighbours of some badly fitted row. Of a
    /// few such places it takes the one that comes nearest to most badly fitted rows.
    fn peel(&self, squared: &[T], typical: f64, aim: Aim, seed: Seed) -> Result<Vec<Component<T>>> {
        let (parent, panel, rows) =
            (&self.local.components[0], &self.patch.panel, self.patch.table.matrix.rows());
        let misfit =
            |(&x, &weight): (&T, &T)| weight * (x * T::of(1.0 / typical)).min(T::of(9.0)).powi(3);
        let misfits = memory::collect(squared.iter().zip(self.patch.weights.iter()).map(misfit))?;
        let mut distances = memory::zeros(squared.len())?;
        let per_reach = T::saturating(1.0 / (100.0 * parent.variance * rows.n_features() as f64));
        let mut best = (f64::NEG_INFINITY, parent.clone());
        let tries = if aim == Aim::Grow { 3 } else { (rows.n_rows() / 32).clamp(6, 24) };
        for row in seed.draw(tries, misfits.iter().map(|x| x.wide()))? {
            panel.distances(self.context.level, rows.row(row), &mut distances);
            let near = least_few(&distances, NEIGHBOURS.min(rows.n_rows() / 2), |_, _| false);
            let center = mean(rows, near.iter().map(|&row| (row, 1.0)))?;
            panel.distances(self.context.level, &center, &mut distances);
            let (mut score, mut mass) = (0.0, 0.0);
            for (at, _) in
                distances.iter().zip(squared).enumerate().filter(|(_, (new, old))| new < old)
            {
                // Scattered outliers all come nearer to a place among them, but none comes near.
                let closeness = (T::one() - distances[at] / squared[at])
                    / (T::one() + distances[at] * per_reach);
                score += (misfits[at] * closeness.powi(6)).wide();
                mass += self.patch.weights[at].wide();
            }
            if score > best.0 {
                let reach = distances[near[near.len() / 2]].wide() / center.len() as f64;
                let variance = (2.0 * reach).clamp(parent.variance / 4.0, 100.0 * parent.variance);
                best = (
                    score,
                    Component {
                        center: Arc::new(center),
                        mass: mass.max(1.0),
                        variance,
                        form: parent.form.clone(),
                    },
                );
            }
        }
        Ok(vec![parent.clone(), best.1])
    }
}
