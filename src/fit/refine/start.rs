//! The starting centres of a fit.

use crate::clusters::Clusters;
use crate::data::{Matrix, Real, Rows};
use crate::effort::Effort;
use crate::error::Result;
use crate::fit::options::Init;
use crate::fit::plan::{Flagging, Plan};
use crate::fit::result::Warning;
use crate::fit::sample::{Form, Sample, impute};
use crate::fit::source::{Data, FarRows};
use crate::paper::Seeding;
use crate::runtime::{Context, Seed, memory};
use crate::search::{Packed, Partition, Review, Search, Small, review};
use crate::tuning;

pub struct Start<T> {
    pub centers: Matrix<T>,
    /// Each sampled row's label and squared distance, if the search has left those.
    pub nearest: Option<(Vec<u32>, Vec<T>)>,
}

impl<T> From<Matrix<T>> for Start<T> {
    fn from(centers: Matrix<T>) -> Self {
        Self { centers, nearest: None }
    }
}

/// The centres are in working units. The sample gains the rows of any group that it had missed.
pub fn start<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    sample: &mut Sample<T>,
    plan: &Plan,
) -> Result<Start<T>> {
    if matches!(sample.form, Form::Projected(_)) {
        plan.metric().project_rows(&mut sample.dense.matrix);
    }
    let (set, n_clusters, seed) = (sample.dense.view(), plan.n_clusters, Seed(plan.seed).child(1));
    let seeded = |seeding: Seeding| set.rows.gather(&seeding.pick(context, set, n_clusters, seed)?);
    let found = match &plan.init {
        Init::Auto => searched(context, data, sample, plan, seed)?,
        Init::Iod(iod) => set.rows.gather(&iod.search(context, set.rows, n_clusters)?.0)?.into(),
        Init::KMeansPlusPlus => seeded(Seeding::PlusPlus)?.into(),
        Init::Random => seeded(Seeding::Uniform)?.into(),
        Init::Model(old) => {
            let centers = sample.encoder.encode_centers(old.encoded_centers())?;
            return centers.rows().map(|_, x| T::saturating(x)).map(Start::from);
        }
        Init::Centers(values) => {
            let centers = Rows::new(values, sample.rows().rows.n_features())?;
            return sample
                .encoder
                .encode(centers)?
                .rows()
                .map(|_, x| T::saturating(x))
                .map(Start::from);
        }
    };
    match &sample.form {
        Form::Projected(sparse) => {
            sparse.lift(context, &sample.dense, &found.centers, plan.metric()).map(Start::from)
        }
        Form::Exact | Form::Imputed(_) => Ok(found),
    }
}

fn searched<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    sample: &mut Sample<T>,
    plan: &Plan,
    seed: Seed,
) -> Result<Start<T>> {
    let packed = Packed::new(context, sample.dense.view())?;
    let packed = packed.with_metric(plan.metric()).with_effort(plan.effort);
    let mut search = Search::run(&packed, plan.n_clusters, seed, plan.is_reported)?;
    let (is_quick, mut grown) = (plan.effort == Effort::Low, None);
    // A spare centre is worth one pass over all rows, for a group too small to have been tried.
    if !is_quick && !matches!(sample.form, Form::Projected(_)) && search.has_spare_center()? {
        let clusters = Clusters::round(&search.partition.centers)?.with_missing(plan.missing)?;
        let request = FarRows { clusters, squared_radius: search.objective.cap };
        let mut far = data.far_rows(context, &request, &sample.encoder)?;
        far.matrix = sample.encoder.encode(far.matrix.rows())?;
        impute(context, &mut far.matrix, plan.n_clusters, search.partition.centers.row(0))?;
        if far.matrix.n_rows() > 0 {
            let packed = packed.with_rows(far.view())?;
            let members = search.give_spare_centers(&packed, true)?;
            if !sample.is_whole && !members.is_empty() {
                let mut matrix = sample.dense.matrix.rows().cast()?;
                memory::append(&mut matrix.values, &far.matrix.rows().gather(&members)?.values)?;
                grown = Some(matrix);
            }
        }
    }
    let repacked =
        grown.as_ref().map(|matrix| packed.with_rows(matrix.rows().into())).transpose()?;
    if let Some(packed) = &repacked {
        search = search.on(packed)?;
    }

    let total = data.sum_of_weights();
    let by_default = Small::BesideAverage { is_sampled: !sample.is_whole };
    let small = plan.least_size.map_or(by_default, |size| Small::Below(size.share_of(total)));
    let Review { centers, served } = match is_quick && plan.least_size.is_none() {
        true => Review { centers: None, served: Vec::new() },
        false => review(&search, small, seed.child(plan.n_clusters))?,
    };
    let Partition { centers: searched, labels, nearest, .. } = search.partition;
    let found =
        centers.map_or(Start { centers: searched, nearest: Some((labels, nearest)) }, Start::from);
    // A user who gives the share of the outliers wants to hear of a group that could be all of them.
    let expected =
        if let Flagging::Share(share) = plan.flagging { share + tuning::RARE_SHARE } else { 0.0 };
    let suspect = served.iter().find(|group| group.is_doubtful || group.share < expected);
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
    Ok(found)
}
