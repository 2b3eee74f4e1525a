//! The starting centres of a fit.

use super::Init;
use super::outlying::Outlying;
use super::sample::Sample;
use super::source::Data;
use crate::clusters::Clusters;
use crate::data::{Matrix, Real, Rows};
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
    init: &Init,
    seed: Seed,
) -> Result<Matrix<T>> {
    let set = sample.table.view();
    let picks = match init {
        Init::Auto => return searched(context, data, sample, n_clusters, seed),
        Init::Iod(options) => options.search(context, set.rows, n_clusters)?.0,
        Init::KMeansPlusPlus => Seeding::PlusPlus.pick(context, set, n_clusters, seed)?,
        Init::Random => Seeding::Uniform.pick(context, set, n_clusters, seed)?,
        Init::Centers(values) => {
            let centers = sample.transform.apply(Rows::new(values, set.rows.n_features())?)?;
            return centers.rows().map(|_, x| T::saturating(x));
        }
    };
    set.rows.gather(&picks)
}

fn searched<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    sample: &mut Sample<T>,
    n_clusters: usize,
    seed: Seed,
) -> Result<Matrix<T>> {
    let metric = sample.transform.metric();
    let packed = Packed::new(context, sample.table.view())?.with_metric(metric);
    let mut search = Search::run(&packed, n_clusters, seed, true)?;
    let mut recruits = Vec::new();
    // A spare centre is worth one pass over all rows, for a group too small to have been tried.
    if search.has_spare_center()? {
        let clusters = Clusters::round(&search.partition.centers)?;
        let outlying = Outlying { clusters, squared_radius: search.objective.cap };
        let mut far = data.outlying(context, &outlying, &sample.transform)?;
        sample.transform.apply_in_place(&mut far.matrix);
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
