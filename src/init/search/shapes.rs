//! Elliptical clusters, from round ones and from searches of their own.
//!
//! A shape for every component is a great many parameters, and with few rows the likeliest such
//! mixture is often a chance one. So the search is made with one shared shape first, and one with
//! free shapes has to pay for them.

use std::sync::Arc;

use super::mixture::{Component, Form, MAX_EVIDENCE, Mixture};
use super::{Search, State};
use crate::error::Result;
use crate::iterate::{Ellipses, Geometry};
use crate::kernel::Real;
use crate::memory;
use crate::rows::Matrix;
use crate::shape::Shape;
use crate::student::{gaussian_median, variance_from_median};

impl<T: Real> Search<'_, T> {
    /// Gives shapes to round clusters at `centers`. With `searched`, rival mixtures are also grown
    /// with shapes from the outset, since round ones can cut long clusters across.
    pub fn ellipses(&self, centers: &Matrix<T>, searched: bool) -> Result<Geometry> {
        let (n_clusters, size) = (centers.n_rows(), centers.n_features());
        let whole = &self.root.components[0];
        let at = |center: &[T]| {
            Ok(Component {
                center: Arc::new(memory::copy(center)?),
                mass: whole.mass / n_clusters as f64,
                variance: whole.variance / 100.0,
                form: None,
            })
        };
        let components = memory::try_collect(centers.rows().iter().map(at))?;
        let round = self.settle(self.root.with(components), 2)?.mixture;
        // Akaike's price: a nat for each further parameter.
        let price = ((n_clusters - 1) * (size * (size + 1) / 2 - 1)) as f64;
        let affordable = price > 0.0 && price < MAX_EVIDENCE * whole.mass;
        let (shared, free) = self.context.join(
            || self.best_shaped(&round, searched, true),
            || affordable.then(|| self.best_shaped(&round, searched, false)).transpose(),
        );
        let shared = shared?;
        let released = self.settle(Mixture { shares_shape: false, ..shared.mixture.clone() }, 5)?;
        let wins =
            |free: &State<T>| self.evidence(free, &shared) > price && self.beats(free, &released);
        let mixture = free?.filter(wins).unwrap_or(released).mixture;

        let spread = variance_from_median(gaussian_median(size as f64), mixture.dof, size as f64);
        let shapes = mixture
            .components
            .iter()
            .filter_map(|c| Some(c.form.as_ref()?.shape.scaled(c.variance / spread)));
        let total = mixture.mass();
        let weights = mixture.components.iter().map(|c| c.mass / total).collect();
        let ellipses =
            Ellipses { shapes: shapes.collect::<Result<_>>()?, weights, dof: mixture.dof, spread };
        Ok(Geometry { ellipses: Some(ellipses), ..Geometry::round(&self.centers_of(&mixture)?)? })
    }

    fn best_shaped(
        &self,
        round: &Mixture<T>,
        searched: bool,
        shares_shape: bool,
    ) -> Result<State<T>> {
        let (n_clusters, size) = (round.components.len(), self.sample.panel.n_features());
        let sphere = Form::new(Shape::identity(size)?)?;
        let shaped = |round: &Mixture<T>| {
            let mut mixture = Mixture { shares_shape, ..round.clone() };
            let all = mixture.components.iter_mut().chain([&mut mixture.background]);
            all.for_each(|component| component.form = Some(Arc::clone(&sphere)));
            mixture
        };
        // Work grows with a shape's entries, but is slight until there are hundreds of them.
        let dearness = (size * size).div_ceil(256);
        let starts = if searched { 1 + self.starts(n_clusters, dearness) } else { 1 };
        let states = self.context.map(0..starts, |start| {
            let state = match start {
                0 if searched => self.trade(self.settle(shaped(round), 10)?, self.seed)?,
                0 => self.settle(shaped(round), 10)?,
                _ => self.solve(shaped(&self.root), n_clusters, start)?,
            };
            self.settle(state.mixture, 15)
        })?;
        Ok(self.best_of(states))
    }
}
