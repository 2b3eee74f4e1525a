//! The spherical Student-t distribution, seen through squared distances.

use crate::tuning;

/// The upper quartile of the standard normal distribution.
pub const NORMAL_QUARTILE: f64 = 0.6745;

/// The variance of the cube root of the mean of so many squared standard normal values. Its mean is
/// one minus this (Wilson and Hilferty).
pub fn cube_root_variance(count: f64) -> f64 {
    2.0 / (9.0 * count)
}

/// The log density at the centre, for unit variance.
fn log_peak(dof: f64, n_features: f64) -> f64 {
    libm::lgamma((dof + n_features) / 2.0)
        - libm::lgamma(dof / 2.0)
        - n_features / 2.0 * (dof * std::f64::consts::PI).ln()
}

/// The median squared length of a standard normal vector.
pub fn gaussian_median(n_features: f64) -> f64 {
    n_features * (1.0 - cube_root_variance(n_features)).powi(3)
}

/// The variance that gives a squared distance this median.
pub fn variance_from_median(median: f64, dof: f64, n_features: f64) -> f64 {
    median / gaussian_median(n_features) * gaussian_median(dof) / dof
}

/// The likeliest degrees of freedom for squared distances that have been divided by their median.
pub fn fit_dof(relative: &[f64], n_features: f64) -> f64 {
    let likelihood = |dof: f64| {
        let variance = variance_from_median(1.0, dof, n_features);
        let decay: f64 = relative.iter().map(|x| (x.min(1e12) / (dof * variance)).ln_1p()).sum();
        relative.len() as f64 * (log_peak(dof, n_features) - n_features / 2.0 * variance.ln())
            - (dof + n_features) / 2.0 * decay
    };
    // From the lightest tail to about Cauchy's, in steps of √2. The lighter tail wins a tie.
    let tried = (0..10).map(|step| tuning::LIGHTEST_DOF / 2_f64.powf(f64::from(step) / 2.0));
    let scored = tried.map(|dof| (likelihood(dof), dof));
    scored
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map_or(tuning::LIGHTEST_DOF, |best| best.1)
}
