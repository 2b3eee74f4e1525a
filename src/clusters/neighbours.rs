//! The few nearest centres of rows that are in working units, for the search.

use super::{Assigner, BATCH, Clusters};
use crate::data::{Real, Rows};
use crate::encode::Encoder;
use crate::error::Result;
use crate::kernel::{Cost, PreparedCenters, Ranker, Ranks, RoundedCenters, estimates_pay};
use crate::runtime::{Context, items_per_task, memory};

/// For each row in turn, its `count` nearest centres and their squared distances. See [`Ranks`].
pub fn few_nearest<T: Real>(
    context: &Context,
    rows: Rows<T>,
    centers: Rows<T>,
    count: usize,
) -> Result<(Vec<u32>, Vec<T>)> {
    let (level, n_rows) = (context.level, rows.n_rows());
    let factors = memory::filled(T::one(), rows.n_features())?;
    let prepared = PreparedCenters { factors, centers: centers.cast()?, cost: Cost::Euclidean };
    let rounded = match estimates_pay(level, n_rows, centers) {
        true => RoundedCenters::new(level, centers)?,
        false => None,
    };
    let (mut labels, mut squared) =
        (memory::zeros(n_rows * count)?, memory::zeros(n_rows * count)?);
    let step = ranked_per_task(&prepared);
    let tasks = labels.chunks_mut(step * count).zip(squared.chunks_mut(step * count));
    context.map(tasks.enumerate(), |(task, (labels, squared))| {
        let rows = rows.slice(task * step..task * step + labels.len() / count);
        let ranks = &mut Ranks { count, with_distances: true, labels, squared };
        Ranker::new(&prepared, rounded.as_ref())?.rank(level, rows, ranks);
        Ok(())
    })?;
    Ok((labels, squared))
}

/// Each row's nearest centre, which is quicker to find without its distance.
pub fn nearest_labels<T: Real>(
    context: &Context,
    rows: Rows<T>,
    centers: Rows<T>,
) -> Result<Vec<u32>> {
    let clusters = Clusters::round(&centers.cast::<T>()?)?;
    let identity = Encoder::identity(rows.n_features())?;
    Assigner::new(&clusters, &identity)?.labels(context, rows.into())
}

/// Enough rows to repay the clearing of a [`Ranker`]'s room.
pub fn ranked_per_task<T: Real>(prepared: &PreparedCenters<T>) -> usize {
    items_per_task(prepared.cost_per_row() / 8).next_multiple_of(BATCH)
}
