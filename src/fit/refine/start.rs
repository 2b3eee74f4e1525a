//! The starting centres of a fit.

use crate::clusters::Clusters;
use crate::data::{Matrix, Real, Rows};
use crate::error::Result;
use crate::fit::options::Init;
use crate::fit::plan::{Flagging, Plan};
use crate::fit::result::Warning;
use crate::fit::sample::{Form, Sample, impute};
use crate::fit::source::{Data, FarRows};
use crate::paper::Seeding;
use crate::runtime::{Context, Seed, memory};
use crate::search::{Packed, Search, Small, review};
use crate::tuning;

/// The centres are in working units. The sample gains the rows of any group that it had missed.
pub fn start<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    sample: &mut Sample<T>,
    plan: &Plan,
) -> Result<Matrix<T>> {
    if matches!(sample.form, Form::Projected(_)) {
        plan.metric().project_rows(&mut sample.dense.matrix);
    }
    let (set, n_clusters, seed) = (sample.dense.view(), plan.n_clusters, Seed(plan.seed).child(1));
    let seeded = |seeding: Seeding| set.rows.gather(&seeding.pick(context, set, n_clusters, seed)?);
    let centers = match &plan.init {
        Init::Auto => searched(context, data, sample, plan, seed)?,
        Init::Iod(iod) => set.rows.gather(&iod.search(context, set.rows, n_clusters)?.0)?,
        Init::KMeansPlusPlus => seeded(Seeding::PlusPlus)?,
        Init::Random => seeded(Seeding::Uniform)?,
        Init::Centers(values) => {
            let centers = Rows::new(values, sample.rows().rows.n_features())?;
            return sample.encoder.encode(centers)?.rows().map(|_, x| T::saturating(x));
        }
    };
    match &sample.form {
        Form::Projected(sparse) => sparse.lift(context, &sample.dense, &centers, plan.metric()),
        Form::Exact | Form::Imputed(_) => Ok(centers),
    }
}

fn searched<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    sample: &mut Sample<T>,
    plan: &Plan,
    seed: Seed,
) -> Result<Matrix<T>> {
    let packed = Packed::new(context, sample.dense.view())?.with_metric(plan.metric());
    let mut search = Search::run(&packed, plan.n_clusters, seed, plan.is_reported)?;
    let mut grown = None;
    // A spare centre is worth one pass over all rows, for a group too small to have been tried.
    if !matches!(sample.form, Form::Projected(_)) && search.has_spare_center()? {
        let clusters = Clusters::round(&search.partition.centers)?.with_missing(plan.missing)?;
        let request = FarRows { clusters, squared_radius: search.objective.cap };
        let mut far = data.far_rows(context, &request, &sample.encoder)?;
        far.matrix = sample.encoder.encode(far.matrix.rows())?;
        impute(context, &mut far.matrix, plan.n_clusters, search.partition.centers.row(0))?;
        if far.matrix.n_rows() > 0 {
            let packed = Packed::new(context, far.view())?.with_metric(plan.metric());
            let members = search.give_spare_centers(&packed, true)?;
            if !sample.is_whole && !members.is_empty() {
                let mut matrix = sample.dense.matrix.rows().cast()?;
                memory::append(&mut matrix.values, &far.matrix.rows().gather(&members)?.values)?;
                grown = Some(matrix);
            }
        }
    }
    let repacked =
        grown.as_ref().map(|matrix| Packed::new(context, matrix.rows().into())).transpose()?;
    let repacked = repacked.map(|packed| packed.with_metric(plan.metric()));
    if let Some(packed) = &repacked {
        search = search.on(packed)?;
    }

    let total = data.sum_of_weights();
    let by_default = Small::BesideAverage { is_sampled: !sample.is_whole };
    let small = plan.least_size.map_or(by_default, |size| Small::Below(size.share_of(total)));
    let (centers, remote) = review(search, small, seed.child(plan.n_clusters))?;
    // A user who gives the share of the outliers wants to hear of a group that could be all of them.
    let expected =
        if let Flagging::Share(share) = plan.flagging { share + tuning::RARE_SHARE } else { 0.0 };
    let suspect = remote.iter().find(|group| group.is_doubtful || group.share < expected);
    let n_rows = suspect
        .filter(|_| plan.least_size.is_none())
        .map(|group| (group.share * total).round() as usize);
    sample.warnings.extend(n_rows.map(|n_rows| Warning::RemoteCluster { n_rows }));
    if let Some(matrix) = grown {
        if let Form::Imputed(observed) = &mut sample.form {
            let n_before = observed.values.len();
            memory::append(&mut observed.values, &matrix.values[n_before..])?;
        }
        sample.dense.matrix = matrix;
    }
    Ok(centers)
}
