//! Labelling rows that are in memory.

use super::Geometry;
use crate::data::{Real, Rows};
use crate::error::Result;
use crate::runtime::{Context, items_per_task, memory};

/// Each row's nearest centre and its squared distance.
pub struct Assignment<T> {
    pub labels: Vec<u32>,
    pub squared: Vec<T>,
}

impl<T: Real> Assignment<T> {
    pub fn new(context: &Context, rows: Rows<T>, geometry: &Geometry) -> Result<Self> {
        let targets = geometry.targets()?;
        let (mut labels, mut squared) =
            (memory::zeros(rows.n_rows())?, memory::zeros(rows.n_rows())?);
        let step = items_per_task(targets.cost_per_row()).next_multiple_of(T::LANES);
        let chunks = labels.chunks_mut(step).zip(squared.chunks_mut(step)).enumerate();
        context.map(chunks, |(task, (labels, squared))| {
            let rows = rows.slice(task * step..task * step + labels.len());
            targets.nearest(context.level, rows, &mut targets.scratch()?, labels, squared);
            for (index, _) in squared.iter().enumerate().filter(|pair| pair.1.is_infinite()) {
                labels[index] = geometry.nearest(rows.row(index)).0 as u32;
            }
            Ok(())
        })?;
        Ok(Self { labels, squared })
    }
}

/// The rows of each cluster, ascending.
pub fn members(labels: &[u32], n_clusters: usize) -> Result<Vec<Vec<usize>>> {
    let mut counts = memory::zeros::<usize>(n_clusters)?;
    labels.iter().for_each(|&label| counts[label as usize] += 1);
    let mut members = memory::try_collect(counts.into_iter().map(memory::with_capacity))?;
    labels.iter().enumerate().for_each(|(row, &label)| members[label as usize].push(row));
    Ok(members)
}

/// The labels below `count` that no row has, ascending.
pub fn unused_labels(labels: &[u32], count: usize) -> Result<impl Iterator<Item = usize> + use<>> {
    let (mut used, mut unused) = (memory::zeros::<bool>(count)?, count);
    for &label in labels {
        if let Some(seen) = used.get_mut(label as usize) {
            unused -= usize::from(!std::mem::replace(seen, true));
        }
        if unused == 0 {
            break;
        }
    }
    Ok((0..count).filter(move |&label| !used[label]))
}
