//! What makes two rows alike: their positions, or only their directions.

use super::transform::largest_magnitude;
use super::{Matrix, Real, Rows, power_of_two_near};

/// How the distance between a row and a centre is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Metric {
    /// The length of their difference.
    #[default]
    Euclidean,
    /// One minus the cosine of their angle. Centres have unit length. A row of zeros has no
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
        let n_features = centers.n_features();
        centers.values.chunks_exact_mut(n_features).for_each(|center| self.project(center));
        centers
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

/// Copies `rows` to the start of `buffer` at unit length, with NaN for those that have no direction.
pub fn directions<'b, T: Real>(rows: Rows<T>, buffer: &'b mut [T]) -> Rows<'b, T> {
    let buffer = &mut buffer[..rows.values().len()];
    for (row, unit) in rows.iter().zip(buffer.chunks_exact_mut(rows.n_features())) {
        unit.copy_from_slice(row);
        if !normalize(unit) {
            unit.fill(T::nan());
        }
    }
    rows.with_values(buffer)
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
        let rows = Rows::new(&[0.0, -0.0, 1.0, f64::INFINITY, 0.0, 2.0], 2).unwrap();
        let mut buffer = [0.0; 8];
        let units = directions(rows, &mut buffer).values();
        assert!(units[..4].iter().all(|x| x.is_nan()) && units[4..] == [0.0, 1.0]);
        let mut cancelled = [0.0, 0.0];
        Metric::Cosine.project(&mut cancelled);
        assert_eq!(cancelled, [1.0, 0.0]);
    }
}
