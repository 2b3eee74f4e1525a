//! The shapes and weights of clusters that are not round.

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
        self.copy_shape(cluster, donor);
        self.weights[cluster] = self.weights[donor];
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
    }

    /// Gives the middle shape of the other clusters to each of `sizeless`, which ascend, that is
    /// wider. They would otherwise take rows from far around.
    pub fn lend_size(&mut self, sizeless: &[usize]) {
        let mut others: Vec<_> =
            (0..self.shapes.len()).filter(|h| sizeless.binary_search(h).is_err()).collect();
        others.sort_by(|&a, &b| {
            self.shapes[a].log_determinant.total_cmp(&self.shapes[b].log_determinant)
        });
        let Some(&donor) = others.get(others.len() / 2) else { return };
        for &cluster in sizeless {
            if self.shapes[cluster].log_determinant > self.shapes[donor].log_determinant {
                self.copy_shape(cluster, donor);
            }
        }
    }

    fn copy_shape(&mut self, cluster: usize, donor: usize) {
        if let Ok([own, donor]) = self.shapes.get_disjoint_mut([cluster, donor]) {
            own.matrix.copy_from_slice(&donor.matrix);
            own.whitener.copy_from_slice(&donor.whitener);
            own.log_determinant = donor.log_determinant;
        }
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
