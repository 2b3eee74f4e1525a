//! What makes two rows alike: their positions, or only their directions.

use super::{Matrix, Real, largest_magnitude, power_of_two_near};

/// How the distance between a row and a centre is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Metric {
    /// The length of their difference.
    #[default]
    Euclidean,
    /// One minus the cosine of their angle. Centres have unit length, after any scaling. A row of zeros has no
    /// direction: it takes no part in a fit, and is an outlier of cluster 0.
    Cosine,
}

impl Metric {
    /// Moves a mean to where a centre may lie.
    pub(crate) fn project<T: Real>(self, center: &mut [T]) {
        // Where directions cancel, any one is as good as another.
        if self == Self::Cosine && !normalize(center) {
            center[0] = T::one();
        }
    }

    pub(crate) fn project_all<T: Real>(self, mut centers: Matrix<T>) -> Matrix<T> {
        self.project_rows(&mut centers);
        centers
    }

    pub(crate) fn project_rows<T: Real>(self, rows: &mut Matrix<T>) {
        let n_features = rows.n_features();
        rows.values.chunks_exact_mut(n_features).for_each(|row| self.project(row));
    }
}

/// Scales a row to unit length. One that is zero or not finite is left, and gives `false`.
pub fn normalize<T: Real>(row: &mut [T]) -> bool {
    let mut squared = squared_length(row);
    // Outside this range, squares have overflowed or lost digits.
    if !(squared.is_finite() && squared * T::epsilon() > T::min_positive_value()) {
        if is_zero(row) || !row.iter().all(|x| x.is_finite()) {
            return false;
        }
        let factor = T::from_f64(power_of_two_near::<T>(largest_magnitude(row).as_f64()).recip());
        row.iter_mut().for_each(|x| *x *= factor);
        squared = squared_length(row);
    }
    let factor = squared.sqrt().recip();
    row.iter_mut().for_each(|x| *x *= factor);
    true
}

/// One minus the cosine of two unit vectors, from their squared Euclidean distance.
#[inline]
pub fn cosine_distance(squared: f64) -> f64 {
    (squared / 2.0).min(2.0)
}

pub fn is_zero<T: Real>(row: &[T]) -> bool {
    row.iter().all(|x| x.is_zero())
}

fn squared_length<T: Real>(row: &[T]) -> T {
    // Separate sums vectorise, and their order is the same on every machine.
    const SUMS: usize = 16;
    let (runs, rest) = row.as_chunks::<SUMS>();
    let mut sums = [T::zero(); SUMS];
    for run in runs {
        for at in 0..SUMS {
            sums[at] += run[at] * run[at];
        }
    }
    let total = sums.iter().fold(T::zero(), |total, &x| total + x);
    rest.iter().fold(total, |total, &x| total + x * x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_of_any_magnitude_gets_the_same_direction() {
        for exponent in [-149, -100, -60, 0, 70, 125] {
            let mut row = [3.0, 0.0, -4.0].map(|x| libm::ldexpf(x, exponent));
            assert!(normalize(&mut row));
            assert_eq!(row, [0.6, 0.0, -0.8]);
        }
    }

    #[test]
    fn a_row_without_a_direction_is_told_apart() {
        assert!(!normalize(&mut [0.0, -0.0]) && !normalize(&mut [1.0, f64::INFINITY]));
        let mut cancelled = [0.0, 0.0];
        Metric::Cosine.project(&mut cancelled);
        assert_eq!(cancelled, [1.0, 0.0]);
    }
}
