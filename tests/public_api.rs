//! The crate's public names and signatures. A change that stops this file compiling breaks users.

#![expect(clippy::type_complexity, reason = "whole signatures are the point")]

use std::path::PathBuf;

use odclust::*;

type X<'a> = Rows<'a, f32>;
type Sparse<'a> = SparseRows<'a, f32>;
type Weights<'a> = Option<&'a [f64]>;

const _: fn(X, Weights, usize, &Options, &Runtime) -> Result<Fit> = cluster;
const _: fn(X, Weights, &[usize], &Options, &Runtime) -> Result<KChoice> = choose_k;
const _: fn(Sparse, Weights, usize, &Options, &Runtime) -> Result<Fit> = cluster_sparse;
const _: fn(Sparse, Weights, &[usize], &Options, &Runtime) -> Result<KChoice> = choose_k_sparse;
const _: fn(X, Start<f32>, f64, Stopping, &Runtime) -> Result<Fit> = cod;
const _: [fn(X, Start<f32>, Stopping, &Runtime) -> Result<Fit>; 2] = [lloyd, kmedians];
const _: fn(X, usize, &IodOptions, &Runtime) -> Result<Iod<f32>> = iod;
const _: [fn(X, usize, u64, &Runtime) -> Result<Vec<f32>>; 2] = [kmeans_plusplus, random_centers];
const _: fn(X, X, &mut [f32], &Runtime) -> Result<()> = pairwise_distances;
const _: fn(X, usize, &Runtime) -> Result<Vec<f32>> = ordered_distances;
const _: fn(X, f64, &Runtime) -> Result<HighDensityPoint<f32>> = high_density_point;
const _: fn(X, f64, TrimMethod, &Runtime) -> Result<Vec<f32>> = trimmed_mean;
const _: fn(&[i64], &[i64]) -> Result<f64> = mislabeling;

const _: fn(&Model, X, &Runtime) -> Result<Vec<u32>> = Model::predict;
const _: fn(&Model, X, &Runtime) -> Result<Vec<f64>> = Model::outlier_scores;
const _: fn(&Model, X, &Runtime) -> Result<Vec<bool>> = Model::is_outlier;
const _: [fn(&Model, X, &Runtime) -> Result<Vec<f32>>; 3] =
    [Model::transform, Model::predict_proba, Model::explain];
const _: fn(&Model, Sparse, &Runtime) -> Result<Vec<u32>> = Model::predict_sparse;
const _: fn(&Model, Sparse, &Runtime) -> Result<Vec<f64>> = Model::outlier_scores_sparse;
const _: fn(&Model, Sparse, &Runtime) -> Result<Vec<bool>> = Model::is_outlier_sparse;
const _: [fn(&Model, Sparse, &Runtime) -> Result<Vec<f32>>; 3] =
    [Model::transform_sparse, Model::predict_proba_sparse, Model::explain_sparse];
const _: fn(&Model) -> Missing = Model::missing;
const _: fn(Model, Missing) -> Result<Model> = Model::with_missing;
const _: [fn(&Model) -> usize; 2] = [Model::n_clusters, Model::n_features];
const _: fn(&Model) -> Rows<f64> = Model::centers;
const _: [fn(&Model) -> &[f64]; 2] = [Model::cutoffs, Model::weights];
const _: [fn(&Model) -> Option<&[f64]>; 2] = [Model::scale, Model::covariances];
const _: fn(&Model) -> Metric = Model::metric;
const _: fn(&Model) -> bool = Model::is_f32;
const _: fn(&Model) -> f64 = Model::outlier_threshold;
const _: fn(&Model) -> Option<&[String]> = Model::feature_names;
const _: fn(&Model, usize) -> Option<&[String]> = Model::levels;
const _: fn(Model, Option<Vec<String>>) -> Result<Model> = Model::with_feature_names;
const _: fn(&Model) -> Result<String> = Model::to_json;
const _: fn(String) -> Result<Model> = Model::from_json;
const _: fn(&Model, PathBuf) -> Result<()> = Model::save;
const _: fn(PathBuf) -> Result<Model> = Model::load;

const _: fn(usize, usize, Options, Option<f64>) -> Result<Stream<f32>> = Stream::new;
const _: fn(&mut Stream<f32>, X, Weights, &Runtime) -> Result<()> = Stream::update;
const _: fn(&mut Stream<f32>, Sparse, Weights, &Runtime) -> Result<()> = Stream::update_sparse;
const _: fn(&Stream<f32>) -> (Result<&Model>, &[Warning], u64) =
    |x| (x.model(), x.warnings(), x.n_rows());

const _: fn(Fit) -> (Model, Vec<u32>, Vec<bool>, usize, bool, Vec<Warning>) =
    |x| (x.model, x.labels, x.outliers, x.n_iter, x.converged, x.warnings);
const _: fn(KChoice) -> (usize, Vec<usize>, Vec<f64>, Vec<Warning>) =
    |x| (x.best, x.candidates, x.scores, x.warnings);
const _: fn(&KChoice) -> Option<usize> = KChoice::best_split;
const _: fn(Iod<f32>) -> (Vec<f32>, Vec<usize>, f64) = |x| (x.centers, x.indices, x.total_distance);
const _: fn(HighDensityPoint<f32>) -> (usize, f32) = |x| (x.index, x.radius);
const _: fn(Progress) -> (Stage, usize, usize) = |x| (x.stage, x.done, x.total);
const _: fn(X<'static>) -> (usize, usize, &'static [f32], &'static [f32], usize) =
    |x| (x.n_rows(), x.n_features(), x.values(), x.row(0), x.iter().len());
const _: fn(Sparse) -> (usize, usize) = |x| (x.n_rows(), x.n_features());
const _: fn() -> [Result<Sparse<'static>>; 3] = || {
    [
        Sparse::new::<i32, i64>(&[], &[], &[0], 1),
        Sparse::new::<u32, u64>(&[], &[], &[0], 1),
        Sparse::new::<usize, usize>(&[], &[], &[0], 1),
    ]
};
const _: fn(Runtime<'static>) -> Runtime<'static> =
    |x| x.threads(1).on_progress(&|_| ()).cancel_when(&|| false);

const _: fn(X<'static>) -> [Start<'static, f32>; 2] = |x| [Start::Centers(x), Start::Labels(&[0])];
const _: fn(IodOptions) -> [Init; 4] =
    |x| [Init::Iod(x), Init::KMeansPlusPlus, Init::Random, Init::Centers(vec![0.0])];
const _: (Covariance, TrimMethod, [SampleSize; 2]) =
    (Covariance::Full, TrimMethod::Exact, [SampleSize::Rows(1), SampleSize::All]);
const _: [Metric; 2] = [Metric::Euclidean, Metric::Cosine];
const _: [Missing; 2] = [Missing::Error, Missing::Ignore];
const _: [Stage; 4] = [Stage::Start, Stage::Iterate, Stage::Label, Stage::Resample];
const _: [Warning; 8] = [
    Warning::RemoteCluster { n_rows: 1 },
    Warning::SmallCluster { cluster: 0 },
    Warning::RepeatedCode { column: 0, value: 0.0 },
    Warning::NotConverged { max_iter: 1 },
    Warning::Cycle { step: 1 },
    Warning::EmptyCluster { cluster: 0 },
    Warning::DominantColumn { column: 0 },
    Warning::LastCandidate { n_clusters: 2 },
];
const _: [fn(String) -> Error; 4] =
    [Error::InvalidInput, Error::LimitExceeded, Error::InvalidModel, Error::Internal];
const _: fn(PathBuf, std::io::Error) -> [Error; 3] =
    |path, source| [Error::Io { path, source }, Error::OutOfMemory { bytes: 1 }, Error::Cancelled];

#[test]
fn the_defaults_stay() {
    let x = Options::default();
    assert_eq!(
        (x.init, x.covariance, x.method),
        (Init::Auto, Covariance::Spherical, TrimMethod::Screened)
    );
    assert_eq!((x.metric, x.missing, x.contamination), (Metric::Euclidean, Missing::Error, None));
    assert_eq!(x.min_cluster_size, None);
    assert!(x.effort == Effort::Auto && ![Effort::Low, Effort::High].contains(&x.effort));
    assert_eq!((x.delta, x.outlier_threshold, x.max_iter, x.tol), (0.3, 1.0, 100, 0.01));
    assert_eq!(
        (x.scale, x.sample_size, x.seed, x.feature_names),
        (false, SampleSize::Auto, 0, None)
    );
    let x = IodOptions::default();
    assert_eq!((x.alpha, x.m1, x.m, x.beta, x.max_work), (None, None, None, None, 1e12));
    assert_eq!(Stopping::default(), Stopping { max_iter: 100, tol: 0.0 });
}

#[test]
fn a_refusal_is_one_of_the_public_errors() {
    let (values, runtime) = ([1.0, 1.0, f64::NAN], Runtime::new());
    let (rows, copies) = (Rows::new(&values, 1).unwrap(), Rows::new(&values[..2], 1).unwrap());
    let sparse = SparseRows::new(&values, &[0, 0, 0], &[0, 1, 2, 3], 1).unwrap();
    let options = Options::default();
    let model = cluster(copies, None, 1, &options, &runtime).unwrap().model;
    let mut stream = Stream::new(1, 1, options.clone(), None).unwrap();
    let start = Start::Centers(copies);
    let errors = [
        cluster(rows, None, 1, &options, &runtime).err(),
        cluster_sparse(sparse, None, 1, &options, &runtime).err(),
        choose_k(copies, None, &[0], &options, &runtime).err(),
        choose_k_sparse(sparse, None, &[1], &options, &runtime).err(),
        model.predict(rows, &runtime).err(),
        model.explain_sparse(sparse, &runtime).err(),
        Stream::<f64>::new(0, 1, options.clone(), None).err(),
        stream.update(rows, None, &runtime).err(),
        stream.update_sparse(sparse, None, &runtime).err(),
        cod(copies, start, 0.5, Stopping::default(), &runtime).err(),
        lloyd(copies, start, Stopping { max_iter: 0, tol: 0.0 }, &runtime).err(),
        trimmed_mean(copies, 0.5, TrimMethod::Exact, &runtime).err(),
        random_centers(copies, 2, 0, &runtime).err(),
    ];
    for (call, error) in errors.into_iter().enumerate() {
        assert!(matches!(error, Some(Error::InvalidInput(_))), "call {call} gave {error:?}");
    }
    let too_many = cluster(copies, None, usize::MAX, &options, &runtime);
    assert!(matches!(too_many, Err(Error::LimitExceeded(_))));
}

#[test]
fn size_limits_and_refits() -> Result<()> {
    let (values, runtime) = ([0.0, 0.1, 0.2, 0.3, 0.4, 9.0, 9.1, 9.2], Runtime::new());
    let (rows, mut options) = (Rows::new(&values, 1)?, Options::default());
    (options.size_min, options.size_max) =
        (Some(SizeLimit::All(4.0)), Some(SizeLimit::Each(vec![4.0; 2])));
    let fit = cluster(rows, None, 2, &options, &runtime)?;
    assert_eq!(fit.labels, [0, 0, 0, 0, 1, 1, 1, 1]);
    assert_eq!(fit.drift, None);

    options.init = Init::Model(fit.model.into());
    let Drift {
        moves,
        has_moved,
        old_shares,
        shares,
        kept_share,
        new_group_share,
        search_gain,
        is_outdated,
        ..
    } = cluster(rows, None, 2, &options, &runtime)?.drift.unwrap();
    assert_eq!((moves.len(), has_moved, old_shares), (2, vec![false; 2], shares));
    assert!(kept_share == 1.0 && new_group_share == 0.0 && search_gain > 0.0 && !is_outdated);
    let _ = [Warning::NewGroup { share: 0.1 }, Warning::Outdated { gain: 0.2 }];
    let _: fn(&Stream<f32>, &Runtime) -> Result<Option<Drift>> = Stream::drift;
    Ok(())
}
