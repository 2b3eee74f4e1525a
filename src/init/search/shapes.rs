//! Elliptical clusters, from round ones and from searches of their own.

use super::Search;
use super::mixture::{Component, Mixture};
use crate::error::Result;
use crate::iterate::Ellipses;
use crate::kernel::Real;
use crate::rows::Matrix;
use crate::shape::Shape;
use crate::student::{gaussian_median, variance_from_median};

impl<T: Real> Search<'_, T> {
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
}
