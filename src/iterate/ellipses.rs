//! The shapes and weights of clusters that are not round.

use crate::error::Result;
use crate::kernel::{Components, Real};
use crate::memory;
use crate::rows::Matrix;
use crate::shape::Shape;

/// A row goes to the cluster with the greatest weighted Student-t density.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Ellipses {
    pub shapes: Vec<Shape>,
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

    pub fn whiteners<T: Real>(&self) -> Result<Matrix<T>> {
        let entries = self.shapes[0].whitener.len();
        let mut values = memory::with_capacity(self.shapes.len() * entries)?;
        values.extend(self.shapes.iter().flat_map(|shape| &shape.whitener).map(|&x| T::of(x)));
        Ok(Matrix::new(values, entries))
    }

    /// The mixture with these centres, packed for the E step.
    pub fn components<T: Real>(&self, centers: &Matrix<f64>) -> Result<Components<T>> {
        let log_coefficient = |(shape, weight): (&Shape, &f64)| {
            T::of((weight.ln() - shape.log_determinant / 2.0) * std::f64::consts::LOG2_E)
        };
        let log_coefficients = self.shapes.iter().zip(&self.weights).map(log_coefficient);
        Ok(Components {
            centers: centers.rows().cast()?,
            whiteners: self.whiteners()?,
            log_coefficients: memory::collect(log_coefficients)?,
            dof: T::of(self.dof),
        })
    }

    /// The density falls as `price * (dof * spread + squared distance)` rises.
    pub fn prices(&self, n_features: usize) -> Vec<f64> {
        let logs = self.shapes.iter().zip(&self.weights).map(|(shape, weight)| {
            (shape.log_determinant - 2.0 * weight.ln()) / (self.dof + n_features as f64)
        });
        let least = logs.clone().fold(f64::INFINITY, f64::min);
        logs.map(|log| (log - least).exp()).collect()
    }
}
