//! The starting centres of a fit.

use super::Init;
use super::outlying::Outlying;
use super::sample::Sample;
use super::source::Data;
use crate::clusters::Clusters;
use crate::data::{Matrix, Real, Rows, Weighted};
use crate::error::{Result, ensure};
use crate::paper::Seeding;
use crate::runtime::{Context, Seed, memory};
use crate::search::Search;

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
            let n_features = set.rows.n_features();
            ensure!(
                values.len() == n_clusters * n_features,
                "init must be {n_clusters} by {n_features}, but has {} values",
                values.len()
            );
            let centers = Rows::new(values, n_features)?;
            centers.check_finite("init")?;
            return sample.transform.apply(centers);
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
    let mut search = Search::run(context, sample.table.view(), n_clusters, seed, true)?;
    // A spare centre is worth one pass over all rows, for a group too small to have been tried.
    if !search.has_spare_center()? {
        return Ok(search.into_centers());
    }
    let outlying =
        Outlying { clusters: Clusters::round(search.centers())?, squared_radius: search.cap() };
    let far = data.outlying(context, &outlying, &sample.transform)?;
    if far.matrix.n_rows() == 0 {
        return Ok(search.into_centers());
    }
    let working = sample.transform.apply(far.matrix.rows())?;
    let members =
        search.give_spare_centers(Some(Weighted { rows: working.rows(), ..far.view() }))?;
    let centers = search.into_centers();
    if !sample.is_whole {
        let recruits = working.rows().gather(&members)?;
        memory::append(&mut sample.table.matrix.values, &recruits.values)?;
    }
    Ok(centers)
}
