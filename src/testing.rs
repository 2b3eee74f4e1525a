//! Data and a context for unit tests.

use crate::data::Matrix;
use crate::error::Result;
use crate::runtime::{Context, Runtime, Seed};

/// Runs `test` on one thread, and fails on an error or a panic.
pub fn with_context(test: impl FnOnce(&Context) -> Result<()> + Send) {
    Runtime::new().threads(1).run(test).unwrap();
}

/// Endless standard normal draws (Box and Muller).
pub fn normals(seed: u64) -> impl Iterator<Item = f64> {
    let uniforms = Seed(seed).child(0).uniforms().zip(Seed(seed).child(1).uniforms());
    uniforms.map(|(u, v)| (-2.0 * (1.0 - u).ln()).sqrt() * (std::f64::consts::TAU * v).cos())
}

/// Groups in the plane with unit variance, each given by its number of rows and its centre.
pub fn blobs(groups: &[(usize, [f64; 2])]) -> Matrix<f64> {
    let centers = groups.iter().flat_map(|&(n_rows, center)| center.repeat(n_rows));
    Matrix::new(centers.zip(normals(0)).map(|(x, noise)| x + noise).collect(), 2)
}

pub fn points(all: &[[f64; 2]]) -> Matrix<f64> {
    Matrix::new(all.concat(), 2)
}

/// Whether one of `centers` is within `reach` of `point`.
pub fn has_center_near(centers: &Matrix<f64>, point: [f64; 2], reach: f64) -> bool {
    centers.rows().iter().any(|center| (center[0] - point[0]).hypot(center[1] - point[1]) < reach)
}
