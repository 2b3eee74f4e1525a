//! The filtered ranking against subtraction alone, at each level and in both types.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::estimate::Estimates;
use super::product::{BLOCK, LANES, Product};
use super::*;
use crate::data::{Matrix, Real};
use crate::runtime::{Level, Seed, available_levels};
use crate::testing::normals;

/// Rows about centres, bent in ways that strain the estimates.
#[derive(Clone, Debug)]
struct Case {
    shape: (usize, usize, usize),
    seed: u64,
    /// Every other centre is moved this far, with its rows.
    offset: f64,
    /// All values are multiplied by this.
    unit: f64,
    /// Values are rounded to multiples of this. A coarse one makes ties, and a fine one close calls.
    grid: f64,
    noise: f64,
}

fn cases() -> impl Strategy<Value = Case> {
    let pick = |values: &'static [f64]| prop::sample::select(values);
    let bends = (
        pick(&[0.0, 0.0, 30.0, 2e4, 1e17]),
        pick(&[1.0, 1.0, 1e-22, 1e-12, 3e13]),
        pick(&[1e-9, 1.0, 4.0]),
        pick(&[0.0, 1e-4, 1.0, 300.0]),
    );
    ((1..80usize, 1..70usize, 1..120usize), any::<u64>(), bends).prop_map(
        |(shape, seed, (offset, unit, grid, noise))| Case {
            shape,
            seed,
            offset,
            unit,
            grid,
            noise,
        },
    )
}

impl Case {
    /// Each row lies about the midpoint of two centres, which may be the same one.
    fn draw<T: Real>(&self) -> (PreparedCenters<T>, Matrix<T>) {
        let ((n_rows, width, k), mut draws) = (self.shape, normals(self.seed));
        let mut draw =
            |spread: f64| (spread * draws.next().unwrap() / self.grid).round() * self.grid;
        let centers: Vec<f64> =
            (0..k * width).map(|at| draw(1.0) + self.offset * (at / width % 2) as f64).collect();
        let factors: Vec<f64> = (0..width).map(|column| [1.0, 0.3, 8.0][column % 3]).collect();
        let rows = (0..n_rows * width).map(|at| {
            let (row, column) = (at / width, at % width);
            let [a, b] = [row, row + 2 * (row % 3)].map(|h| centers[h % k * width + column]);
            T::from_f64((a.midpoint(b) + draw(self.noise)) * self.unit / factors[column])
        });
        let rows = Matrix::new(rows.collect(), width);
        let centers =
            Matrix::new(centers.iter().map(|x| T::from_f64(x * self.unit)).collect(), width);
        let factors = factors.into_iter().map(T::from_f64).collect();
        (PreparedCenters { factors, centers, cost: Cost::Euclidean }, rows)
    }
}

fn ranks_are_those_of_subtraction<T: Real>(case: &Case, level: Level) {
    let ((prepared, mut rows), (n_rows, _, k)) = (case.draw::<T>(), case.shape);
    for (row, bad) in [T::nan(), T::neg_infinity(), T::max_value()].into_iter().enumerate() {
        rows.row_mut((9 * row + 5) % n_rows)[0] = bad;
    }
    let mut all = vec![T::nan(); n_rows * k];
    prepared.all_distances(level, rows.rows(), &mut prepared.scratch().unwrap(), &mut all);
    let (panel, mut by_panel) = (Panel::new(level, prepared.centers.rows()).unwrap(), all.clone());
    by_panel.fill(T::zero());
    let scratch = &mut prepared.scratch().unwrap();
    prepared.distances_by_panel(level, &panel, rows.rows(), scratch, &mut by_panel);
    assert!(all.iter().zip(by_panel).all(|(&a, b)| a == b || (a.is_nan() && b.is_nan())));
    let rounded = RoundedCenters::new(level, prepared.centers.rows()).unwrap();
    for rounded in [rounded.as_ref(), None] {
        let mut ranker = Ranker::new(&prepared, rounded).unwrap();
        for (count, with_distances) in [(1, true), (1, false), (2, true), (5, true)] {
            let (mut labels, mut squared) =
                (vec![7; n_rows * count], vec![T::nan(); n_rows * count]);
            let ranks =
                &mut Ranks { count, with_distances, labels: &mut labels, squared: &mut squared };
            ranker.rank(level, rows.rows(), ranks);
            for (row, line) in all.chunks(k).enumerate() {
                let mut plain: Vec<_> = line.iter().map(|x| x.as_f64()).zip(0..).collect();
                plain.retain(|pair| pair.0.is_finite());
                plain.sort_by(|a, b| a.0.total_cmp(&b.0));
                plain.resize(count, (f64::INFINITY, 0));
                for (at, (distance, label)) in (row * count..).zip(plain) {
                    assert_eq!(labels[at], label);
                    let is_skipped =
                        !with_distances && distance.is_finite() && squared[at].is_zero();
                    assert!(is_skipped || squared[at].as_f64() == distance);
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]
    #[test]
    fn estimates_change_no_rank(case in cases()) {
        for (_, level) in available_levels() {
            ranks_are_those_of_subtraction::<f32>(&case, level);
            ranks_are_those_of_subtraction::<f64>(&case, level);
        }
    }
}

#[test]
fn estimates_rule_out_nearly_every_centre_even_far_from_zero() {
    let case =
        Case { shape: (BLOCK, 65, 100), seed: 0, offset: 0.0, unit: 1.0, grid: 1e-9, noise: 3.0 };
    let (mut prepared, rows) = case.draw::<f32>();
    let rows = rows.rows().map(|column, x| x + 1e4 / prepared.factors[column]).unwrap();
    prepared.centers.values.iter_mut().for_each(|x| *x += 1e4);
    for (_, level) in available_levels() {
        let rounded = RoundedCenters::new(level, prepared.centers.rows()).unwrap().unwrap();
        let mut estimates = Estimates::new(&rounded).unwrap();
        estimates.fill(level, rows.rows(), &prepared.factors);
        let found = |row| dispatch!(level, simd => estimates.contenders(simd, row, 1, &mut [0; 8]));
        assert!((0..BLOCK).map(|row| found(row).unwrap()).sum::<usize>() < 3 * BLOCK / 2);
    }
}

#[test]
fn each_form_of_the_product_matches_a_plain_loop() {
    const TILES: usize = 3;
    const PAIRS: usize = 5;
    let mut values = Seed(0).uniforms().map(|u| (600.0 * u - 300.0) as i16);
    let mut pairs = |len| -> Vec<[i16; 2]> {
        (0..len).map(|_| [(); 2].map(|()| values.next().unwrap())).collect()
    };
    let (centers, rows) = (pairs(TILES * PAIRS * LANES), pairs(BLOCK * PAIRS));
    let [packed_centers, packed_rows] =
        [&centers, &rows].map(|x| bytemuck::pod_collect_to_vec::<_, i32>(x));
    let plain = |row: usize, tile: usize, lane: usize| {
        let both = |pair: usize| {
            rows[row * PAIRS + pair].into_iter().zip(centers[(tile * PAIRS + pair) * LANES + lane])
        };
        3.0 - (0..PAIRS).flat_map(both).map(|(x, c)| f32::from(x) * f32::from(c)).sum::<f32>()
    };
    for (_, level) in available_levels() {
        for is_generic in [false, true] {
            let (mut estimates, mut least) =
                ([[[0.0; LANES]; BLOCK + 1]; TILES], [[f32::INFINITY; LANES]; BLOCK]);
            let mut product = Product {
                centers: packed_centers.as_chunks().0,
                squared_lengths: &[[3.0; LANES]; TILES],
                steps: &[[-2.0; LANES]; TILES],
                n_pairs: PAIRS,
                rows: &packed_rows,
                row_steps: &[0.5; BLOCK],
                n_rows: BLOCK - 3,
                estimates: &mut estimates,
                least: &mut least,
            };
            if is_generic {
                product.multiply(level)
            } else {
                product.run(level)
            }
            for (row, lane) in
                (0..BLOCK - 3).flat_map(|row| (0..LANES).map(move |lane| (row, lane)))
            {
                let expected = [0, 1, 2].map(|tile| plain(row, tile, lane));
                assert_eq!(estimates.each_ref().map(|sheet| sheet[row][lane]), expected);
                assert_eq!(least[row][lane], expected.into_iter().fold(f32::INFINITY, f32::min));
            }
        }
    }
}
