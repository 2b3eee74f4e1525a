//! The shapes and weights of clusters that are not round.

use crate::data::{Matrix, Real};
use crate::error::Result;
use crate::kernel::Components;
use crate::runtime::memory;
use crate::stats::CovarianceMatrix;

/// A row goes to the cluster with the greatest weighted Student-t density.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Ellipses {
    pub shapes: Vec<CovarianceMatrix>,
    pub weights: Vec<f64>,
    pub dof: f64,
    pub spread: f64,
}

impl Ellipses {
    /// Gives `cluster` the shape and weight of `donor`.
    pub fn twin(&mut self, cluster: usize, donor: usize) {
        if let Ok([own, donor]) = self.shapes.get_disjoint_mut([cluster, donor]) {
            own.copy_from(donor);
        }
        self.weights[cluster] = self.weights[donor];
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
    }

    pub fn precision_factors<T: Real>(&self) -> Result<Matrix<T>> {
        let entries = self.shapes[0].precision_cholesky.len();
        let mut values = memory::with_capacity(self.shapes.len() * entries)?;
        values.extend(
            self.shapes.iter().flat_map(|shape| &shape.precision_cholesky).map(|&x| T::from_f64(x)),
        );
        Ok(Matrix::new(values, entries))
    }

    /// The mixture with these centres, packed for the E step.
    pub fn components<T: Real>(&self, centers: &Matrix<f64>) -> Result<Components<T>> {
        let log_coefficient = |(shape, weight): (&CovarianceMatrix, &f64)| {
            T::from_f64((weight.ln() - shape.log_determinant / 2.0) * std::f64::consts::LOG2_E)
        };
        let log_coefficients = self.shapes.iter().zip(&self.weights).map(log_coefficient);
        Ok(Components {
            centers: centers.rows().cast()?,
            precision_factors: self.precision_factors()?,
            log_coefficients: memory::collect(log_coefficients)?,
            dof: T::from_f64(self.dof),
        })
    }

    /// The density falls as `relative_cost * (dof * spread + squared distance)` rises.
    pub fn relative_costs(&self, n_features: usize) -> Vec<f64> {
        let logs = self.shapes.iter().zip(&self.weights).map(|(shape, weight)| {
            (shape.log_determinant - 2.0 * weight.ln()) / (self.dof + n_features as f64)
        });
        let least = logs.clone().fold(f64::INFINITY, f64::min);
        logs.map(|log| (log - least).exp()).collect()
    }
}
