//! The default start: a split-and-merge search over Student-t mixtures.
//!
//! It grows from one component by the best splits, then trades the cheapest merges for the best
//! splits while that helps. Every decision compares likelihoods with each row's say clipped.

mod mixture;
mod moves;
mod scores;
mod shapes;
mod trade;

use std::sync::Arc;

use mixture::{Component, Explanation, Mixture, Patch};
use moves::Aim;

use super::distinct_rows;
use crate::error::Result;
use crate::kernel::Real;
use crate::memory;
use crate::order::{column_medians, median, quantile, typical_gap};
use crate::random::Seed;
use crate::rows::{Matrix, Table, Weighted};
use crate::runtime::{Context, Stage};
use crate::student::{fit_dof, variance_from_median};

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
    /// The rows count for `mass` rows of evidence in all. With their number, no weight however large
    /// lets a few outliers earn a cluster.
    pub fn new(context: &'a Context<'a>, set: Weighted<T>, mass: f64, seed: Seed) -> Result<Self> {
        let size = set.rows.n_features() as f64;
        let probes = set.rows.gather(&seed.draw(mass.min(255.0) as usize, set.each_weight())?)?;
        let center = column_medians(probes.rows().into())?;
        // Rows farther than this are outliers either way. Beyond it the kernel's cap on the
        // stretch would let them pull.
        let reach = T::of(libm::ldexp(1.0, 40));
        let matrix = set.rows.map(|j, x| x.max(center[j] - reach).min(center[j] + reach))?;
        let mean_weight = set.total_weight() / mass;
        let weights = set
            .weights
            .map(|all| memory::collect(all.iter().map(|x| x / mean_weight)))
            .transpose()?;
        let sample = Patch::new(context, Table { matrix, weights })?;
        let squared = sample.panel.squared_distances(context.level, &center)?;

        // The gap to the nearest other row keeps a component from collapsing onto duplicates.
        let distinct = distinct_rows(probes.rows().into(), usize::MAX)?;
        let mut gaps =
            context.map(distinct.iter().step_by(distinct.len().div_ceil(16)), |&probe| {
                let all = sample.panel.squared_distances(context.level, probes.row(probe))?;
                Ok((all.iter().map(|x| x.wide()).filter(|&x| x > 0.0).fold(1e24, f64::min), 1.0))
            })?;
        let least_variance = (0.05 * median(&mut gaps) / size).max(1e-24);
        let typical = typical_gap(&squared, sample.table.weights.as_deref())?.wide();
        let dof = 3.0;
        let variance = variance_from_median(typical, dof, size).max(least_variance);
        let whole = Component { center: Arc::new(center), mass, variance, form: None };
        let least_background = 36.0 * variance;
        let background =
            Component { mass: 0.05 * mass, variance: 2.0 * least_background, ..whole.clone() };
        let root = Mixture {
            components: vec![whole],
            background,
            dof,
            shares_shape: false,
            sample_mass: mass,
            typical_variance: variance,
            least_variance,
            least_background,
        };
        Ok(Self { context, sample, root, seed })
    }

    /// The centres of the best round mixture found.
    pub fn centers(&self, n_clusters: usize) -> Result<Matrix<T>> {
        let states = self.context.map(0..self.starts(n_clusters, 1), |start| {
            self.solve(self.root.clone(), n_clusters, start)
        })?;
        self.centers_of(&self.settle(self.best_of(states).mixture, 6)?.mixture)
    }

    /// How many searches to make, if each is `dearness` times the work of a round one.
    fn starts(&self, n_clusters: usize, dearness: usize) -> usize {
        (20_000 / (self.sample.panel.n_rows() * n_clusters) / dearness).clamp(1, MAX_STARTS)
    }

    fn centers_of(&self, mixture: &Mixture<T>) -> Result<Matrix<T>> {
        Matrix::stack(
            mixture.components.iter().map(|c| &c.center[..]),
            self.sample.panel.n_features(),
        )
    }

    fn evidence(&self, new: &State<T>, old: &State<T>) -> f64 {
        let clipped =
            self.sample.evidence(&new.explanation.log_densities, &old.explanation.log_densities);
        clipped - (new.mixture.cost(old.mixture.dof) - old.mixture.cost(old.mixture.dof))
    }

    /// Searches often end in one mixture, and then rounding must not pick the order of the labels.
    fn beats(&self, new: &State<T>, old: &State<T>) -> bool {
        self.evidence(new, old) > 0.01
    }

    fn best_of(&self, mut states: Vec<State<T>>) -> State<T> {
        let first = states.remove(0);
        states
            .into_iter()
            .fold(first, |best, next| if self.beats(&next, &best) { next } else { best })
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
        let mut offset = memory::zeros(rows.rows.n_features())?;
        let relative = |row: usize| {
            let own = &mixture.components[state.explanation.owners[row] as usize];
            for ((offset, &x), &c) in offset.iter_mut().zip(rows.rows.row(row)).zip(&*own.center) {
                *offset = (x - c).wide();
            }
            let squared = match &own.form {
                Some(form) => form.shape.squared_length(&offset),
                None => offset.iter().map(|x| x * x).sum(),
            };
            squared / own.variance
        };
        let mut squared: Vec<f64> =
            self.seed.draw(400, rows.each_weight())?.into_iter().map(relative).collect();
        let typical = quantile(&squared, None, 0.5)?;
        if typical > 0.0 {
            squared.retain(|&x| x < 100.0 * typical);
            squared.iter_mut().for_each(|x| *x /= typical);
            mixture.dof = fit_dof(&squared, rows.rows.n_features() as f64);
        }
        self.settle(mixture, 2)
    }
}
