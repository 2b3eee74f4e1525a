//! Pairwise and ordered distances.

use crate::data::{Real, Rows};
use crate::encode::Conditioned;
use crate::error::{Result, ensure};
use crate::kernel::{GROUP, Panel, wide_distance};
use crate::runtime::{Context, Runtime, items_per_task, memory};
use crate::stats::nth_smallest;

/// Writes the Euclidean distance from each row of `x` to each row of `y` to `out`, row-major.
///
/// # Errors
/// If a table is empty or not finite, their widths differ, or `out` has the wrong length.
pub fn pairwise_distances<T: Real>(
    x: Rows<T>,
    y: Rows<T>,
    out: &mut [T],
    runtime: &Runtime,
) -> Result<()> {
    x.check("X")?;
    y.check_centers("Y", x.n_features())?;
    let (height, width) = (x.n_rows(), y.n_rows());
    ensure!(
        Some(out.len()) == height.checked_mul(width),
        "out has {} values, but the result is {height} by {width}",
        out.len()
    );
    // Outside this range the square overflowed, or lost digits to underflow.
    let trusted = (T::min_positive_value() / T::epsilon()).sqrt()..T::infinity();
    runtime.run_sized(out.len() as f64 * x.n_features() as f64, |context| {
        let panel = Panel::new(context.level, y)?;
        let step = items_per_task(y.values().len()).next_multiple_of(GROUP);
        context.map(out.chunks_mut(step * width).enumerate(), |(task, lines)| {
            let points = x.slice(task * step..height.min((task + 1) * step));
            panel.distance_lines::<true>(context.level, points, lines);
            for (point, line) in points.iter().zip(lines.chunks_exact_mut(width)) {
                for (run, values) in line.chunks_mut(RUN).enumerate() {
                    let sound = |x: &T| (*x >= trusted.start) & (*x < trusted.end);
                    if !values.iter().fold(true, |all, x| all & sound(x)) {
                        for (offset, value) in
                            values.iter_mut().enumerate().filter(|(_, x)| !sound(x))
                        {
                            *value = T::from_f64(wide_distance(point, y.row(run * RUN + offset)));
                        }
                    }
                }
            }
            Ok(())
        })?;
        Ok(())
    })
}

/// Distances are checked in runs, without a branch, so that the check vectorises.
const RUN: usize = 128;

/// Each row's `rank`-th smallest distance to the rows. Rank 1 is the row itself.
///
/// # Errors
/// If the rows are empty or not finite, or `rank` is not from 1 to their number.
pub fn ordered_distances<T: Real>(rows: Rows<T>, rank: usize, runtime: &Runtime) -> Result<Vec<T>> {
    rows.check("X")?;
    let n_rows = rows.n_rows();
    ensure!((1..=n_rows).contains(&rank), "rank must be from 1 to {n_rows}, got {rank}");
    runtime.run(|context| {
        let conditioned = Conditioned::new(rows)?;
        let mut radii = ordered_squared_distances(context, conditioned.rows(), rank)?;
        for (index, radius) in radii.iter_mut().enumerate() {
            context.check_cancelled()?;
            *radius = plain_radius(&conditioned, rows, index, rank, *radius)?;
        }
        Ok(radii)
    })
}

/// Takes a squared radius back to the caller's units, and measures it again if it overflowed.
pub fn plain_radius<T: Real>(
    conditioned: &Conditioned<T>,
    rows: Rows<T>,
    index: usize,
    rank: usize,
    squared: T,
) -> Result<T> {
    if squared.is_finite() {
        return Ok(conditioned.restore(squared.sqrt()));
    }
    let mut distances =
        memory::collect(rows.iter().map(|row| wide_distance(row, rows.row(index))))?;
    Ok(T::from_f64(nth_smallest(&mut distances, rank)))
}

pub fn ordered_squared_distances<T: Real>(
    context: &Context,
    rows: Rows<T>,
    rank: usize,
) -> Result<Vec<T>> {
    let n_rows = rows.n_rows();
    let panel = Panel::new(context.level, rows)?;
    let mut radii = memory::zeros(n_rows)?;
    let step = items_per_task(n_rows * (rows.n_features() + 16)).next_multiple_of(GROUP);
    context.map(radii.chunks_mut(step).enumerate(), |(task, radii)| {
        let mut lines = memory::zeros(GROUP * n_rows)?;
        for (group, radii) in radii.chunks_mut(GROUP).enumerate() {
            let first = task * step + group * GROUP;
            let points = rows.slice(first..first + radii.len());
            panel.distance_lines::<false>(context.level, points, &mut lines);
            for (radius, line) in radii.iter_mut().zip(lines.chunks_exact_mut(n_rows)) {
                *radius = nth_smallest(line, rank);
            }
        }
        Ok(())
    })?;
    Ok(radii)
}
