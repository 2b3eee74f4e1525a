//! The starting centres of a fit.

use super::filling::{Filling, fill_gaps};
use super::outlying::Outlying;
use super::sample::Sample;
use super::source::Data;
use super::{Init, Options};
use crate::clusters::Clusters;
use crate::data::{Matrix, Missing, Real, Rows};
use crate::error::Result;
use crate::paper::Seeding;
use crate::runtime::{Context, Seed, memory};
use crate::search::{Packed, Search};

/// In working units. The sample gains the rows of any group that it had missed.
pub fn start<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    sample: &mut Sample<T>,
    n_clusters: usize,
    options: &Options,
    seed: Seed,
) -> Result<Matrix<T>> {
    let set = sample.table.view();
    let seeded = |seeding: Seeding| set.rows.gather(&seeding.pick(context, set, n_clusters, seed)?);
    let centers = match &options.init {
        Init::Auto => searched(context, data, sample, n_clusters, options.missing, seed)?,
        Init::Iod(iod) => set.rows.gather(&iod.search(context, set.rows, n_clusters)?.0)?,
        Init::KMeansPlusPlus => seeded(Seeding::PlusPlus)?,
        Init::Random => seeded(Seeding::Uniform)?,
        Init::Centers(values) => {
            let centers = Rows::new(values, sample.rows().rows.n_features())?;
            return sample.transform.apply(centers)?.rows().map(|_, x| T::saturating(x));
        }
    };
    match &sample.sparse {
        Some(sparse) => sparse.lift(context, &sample.table, &centers, options.metric),
        None => Ok(centers),
    }
}

fn searched<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    sample: &mut Sample<T>,
    n_clusters: usize,
    missing: Missing,
    seed: Seed,
) -> Result<Matrix<T>> {
    let metric = sample.transform.metric();
    let packed = Packed::new(context, sample.table.view())?.with_metric(metric);
    let mut search = Search::run(&packed, n_clusters, seed, true)?;
    let mut recruits = Vec::new();
    // A spare centre is worth one pass over all rows, for a group too small to have been tried.
    if sample.sparse.is_none() && search.has_spare_center()? {
        let clusters = Clusters::round(&search.partition.centers)?.with_missing(missing)?;
        let outlying = Outlying { clusters, squared_radius: search.objective.cap };
        let mut far = data.outlying(context, &outlying, &sample.transform)?;
        sample.transform.apply_in_place(&mut far.matrix);
        let fallback = search.partition.centers.row(0);
        fill_gaps(context, &mut far.matrix, n_clusters, Filling::Typical, fallback)?;
        if far.matrix.n_rows() > 0 {
            let packed = Packed::new(context, far.view())?.with_metric(metric);
            let members = search.give_spare_centers(&packed, true)?;
            recruits = far.matrix.rows().gather(&members)?.values;
        }
    }
    let centers = search.partition.centers;
    if !sample.is_whole {
        memory::append(&mut sample.table.matrix.values, &recruits)?;
    }
    Ok(centers)
}
