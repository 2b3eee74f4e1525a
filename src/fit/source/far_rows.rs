//! A bounded sample of the rows that lie far from every centre, the same however rows are divided.

use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;

use crate::clusters::{Assigner, Clusters};
use crate::data::{Real, Weighted, WeightedBlock, WeightedMatrix};
use crate::encode::Encoder;
use crate::error::Result;
use crate::runtime::{Context, memory};
use crate::tuning;

/// The rows beyond a squared distance from every centre.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct FarRows {
    pub clusters: Clusters,
    pub squared_radius: f64,
}

impl FarRows {
    pub fn collect<T: Real>(
        &self,
        context: &Context,
        block: WeightedBlock<T>,
        encoder: &Encoder,
    ) -> Result<WeightedMatrix<T>> {
        let assigner = Assigner::new(&self.clusters, encoder)?;
        let piece = |range: Range<usize>| {
            let (mut ranked, mut buffer) = (memory::with_capacity(range.len())?, Vec::new());
            assigner.assign(context, block.rows, range, |batch| {
                let far = batch.squared.iter().zip(batch.first..).filter(|&(squared, row)| {
                    squared.is_finite()
                        && squared.as_f64() > self.squared_radius
                        && block.weight(row) > 0.0
                });
                for (_, row) in far {
                    ranked.push((rank(block.rows.dense(row..row + 1, &mut buffer)?.values()), row));
                }
                Ok(())
            })?;
            keep_first(&mut ranked);
            Ok(ranked)
        };
        let merge = |own: &mut Vec<_>, more: Vec<_>| {
            memory::append(own, &more)?;
            keep_first(own);
            Ok(())
        };
        let ranked =
            context.reduce(0..block.rows.n_rows(), 4 * tuning::SAMPLE_ROWS, &piece, &merge)?;
        block.gather(&memory::collect(ranked.into_iter().map(|(_, row)| row))?)
    }

    /// What [`FarRows::collect`] keeps of the rows that it kept of several blocks.
    pub fn thin<T: Real>(set: Weighted<T>) -> Result<WeightedMatrix<T>> {
        let mut ranked = memory::collect(set.rows.iter().map(rank).zip(0..set.rows.n_rows()))?;
        keep_first(&mut ranked);
        set.gather(&memory::collect(ranked.into_iter().map(|(_, row)| row))?)
    }
}

/// A place in a random order that depends on the row's values alone.
fn rank<T: Real>(row: &[T]) -> u64 {
    let mut hasher = DefaultHasher::new();
    // Adding zero turns -0 into 0, which is all that sparse rows can hold.
    row.iter().for_each(|x| hasher.write_u64((x.as_f64() + 0.0).to_bits()));
    hasher.finish()
}

fn keep_first(ranked: &mut Vec<(u64, usize)>) {
    ranked.sort_unstable();
    ranked.truncate(tuning::SAMPLE_ROWS);
}
