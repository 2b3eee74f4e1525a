//! The kernels, through the public calls that spend their time in them, on one thread.
//!
//! Run `cargo bench`. Set `ODCLUST_SIMD` to compare instruction sets.

use criterion::{Criterion, Throughput};
use odclust::{Covariance, Options, Real, Rows, Runtime, TrimMethod};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const N_ROWS: usize = 20_000;
/// For the calls whose cost is quadratic.
const FEW_ROWS: usize = 1000;
const N_CLUSTERS: usize = 10;

/// Unit cubes along the diagonal.
fn cubes<T: From<f32>>(n_features: usize) -> Vec<T> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let corner = |at: usize| (3 * (at / n_features % N_CLUSTERS)) as f32;
    (0..N_ROWS * n_features).map(|at| (corner(at) + rng.random::<f32>()).into()).collect()
}

fn measure<T: Real + From<f32>>(criterion: &mut Criterion, width: usize) -> odclust::Result<()> {
    let (values, runtime) = (cubes::<T>(width), Runtime::new().threads(1));
    let (rows, few) = (Rows::new(&values, width)?, Rows::new(&values[..FEW_ROWS * width], width)?);
    let mut group = criterion.benchmark_group(format!("{} x {width}", std::any::type_name::<T>()));

    group.throughput(Throughput::Elements(N_ROWS as u64));
    for covariance in [Covariance::Spherical, Covariance::Full] {
        let (name, mut options) = (format!("{covariance:?}"), Options::default());
        options.covariance = covariance;
        let model = odclust::cluster(rows, None, N_CLUSTERS, &options, &runtime)?.model;
        group.bench_function(format!("predict {name}"), |bencher| {
            bencher.iter(|| model.predict(rows, &runtime).unwrap());
        });
        group.bench_function(format!("transform {name}"), |bencher| {
            bencher.iter(|| model.transform(rows, &runtime).unwrap());
        });
    }

    group.throughput(Throughput::Elements(FEW_ROWS.pow(2) as u64));
    let mut out = vec![values[0]; FEW_ROWS.pow(2)];
    group.bench_function("pairwise_distances", |bencher| {
        bencher.iter(|| odclust::pairwise_distances(few, few, &mut out, &runtime).unwrap());
    });
    group.bench_function("ordered_distances", |bencher| {
        bencher.iter(|| odclust::ordered_distances(few, FEW_ROWS / 2, &runtime).unwrap());
    });
    group.bench_function("trimmed_mean", |bencher| {
        bencher.iter(|| odclust::trimmed_mean(few, 0.3, TrimMethod::Exact, &runtime).unwrap());
    });
    group.finish();
    Ok(())
}

fn main() -> odclust::Result<()> {
    let mut criterion = Criterion::default().configure_from_args();
    for width in [2, 16, 128] {
        measure::<f32>(&mut criterion, width)?;
        measure::<f64>(&mut criterion, width)?;
    }
    criterion.final_summary();
    Ok(())
}
