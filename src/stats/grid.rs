//! The resolution of each column: the step between its values, where they are rounded or discrete.

use crate::data::{Real, Weighted};
use crate::error::Result;
use crate::runtime::{Seed, memory};
use crate::tuning;

/// For each column, the least step between values that repeat, or 0 if it has no grid. Values that
/// occur once are passed over, since corrupt cells do.
pub fn grid_steps<T: Real>(set: Weighted<T>) -> Result<Vec<f64>> {
    let picks =
        Seed(0).draw(set.total_weight().min(tuning::PROBES as f64) as usize, set.each_weight())?;
    let probes = set.rows.gather(&picks)?;
    let mut values = memory::with_capacity(picks.len())?;
    memory::collect((0..probes.n_features()).map(|column| {
        values.clear();
        values.extend(probes.rows().iter().map(|row| row[column].as_f64()));
        values.sort_unstable_by(f64::total_cmp);
        grid_step(&values)
    }))
}

fn grid_step(ascending: &[f64]) -> f64 {
    let (mut step, mut last_repeated) = (f64::INFINITY, None);
    let (mut off_grid, mut since_repeated) = (0, 0);
    for run in ascending.chunk_by(|a, b| a == b) {
        if run.len() == 1 {
            since_repeated += 1;
            continue;
        }
        if let Some(last) = last_repeated.replace(run[0]) {
            step = step.min(run[0] - last);
            off_grid += since_repeated;
        }
        since_repeated = 0;
    }
    // On a grid many values repeat, and hardly any lie between those that do.
    let repeats = ascending.windows(2).filter(|pair| pair[0] == pair[1]).count();
    let on_grid = off_grid as f64 <= tuning::RARE_SHARE * ascending.len() as f64
        && repeats as f64 >= tuning::TIED_SHARE * ascending.len() as f64;
    if on_grid && step.powi(2).is_finite() { step } else { 0.0 }
}

/// The variance of the error from rounding to a grid with this step.
pub fn rounding_variance(step: f64) -> f64 {
    step * step / 12.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Rows;

    fn step_of(values: impl Iterator<Item = f64>) -> f64 {
        let values: Vec<f64> = values.collect();
        grid_steps(Rows::new(&values, 1).unwrap().into()).unwrap()[0]
    }

    #[test]
    fn a_rounded_column_has_its_step_despite_corrupt_cells() {
        let rounded = Seed(1).uniforms().take(300).map(|u| (8.0 * u).round() / 4.0);
        assert_eq!(step_of(rounded.chain([17.3, 17.31, -512.7])), 0.25);
    }

    #[test]
    fn continuous_columns_have_no_step_even_with_many_copies() {
        let continuous = || Seed(1).uniforms().take(200);
        assert_eq!(step_of(continuous()), 0.0);
        assert_eq!(step_of(continuous().chain([0.1, 0.9].repeat(150))), 0.0);
        assert_eq!(step_of(continuous().chain([-5.0, -5.0, -3.0, -3.0])), 0.0);
    }
}
