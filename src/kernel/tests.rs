//! Every kernel against plain `f64` loops, at each level that this machine has and in both types.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::rows::{Matrix, Rows};

/// The values are eighths, so differences and Euclidean sums are exact in either type, and ties
/// are common.
#[derive(Clone, Debug)]
struct Case {
    width: usize,
    rows: Vec<f64>,
    centers: Vec<f64>,
    weights: Vec<f64>,
    whiteners: Vec<f64>,
}

fn cases() -> impl Strategy<Value = Case> {
    let eighths = |low: i32, len: usize| {
        prop::collection::vec((low..=16).prop_map(|n| f64::from(n) / 8.0), len)
    };
    // The sizes straddle a tile, a group of points, a group of columns and a block of tiles.
    (prop_oneof![1..40usize, 250..300usize], 1..14usize, 1..10usize).prop_flat_map(
        move |(n, width, k)| {
            let points = (eighths(-16, n * width), eighths(-16, k * width));
            (points, eighths(0, n), eighths(-16, k * width * width)).prop_map(
                move |((rows, centers), weights, mut whiteners)| {
                    for (at, entry) in whiteners.iter_mut().enumerate() {
                        *entry *= f64::from(at % width <= at / width % width);
                    }
                    Case { width, rows, centers, weights, whiteners }
                },
            )
        },
    )
}

impl Case {
    fn n_rows(&self) -> usize {
        self.weights.len()
    }

    fn n_clusters(&self) -> usize {
        self.centers.len() / self.width
    }

    fn matrix<T: Real>(&self, values: &[f64]) -> Matrix<T> {
        Matrix::new(narrow(values), self.width)
    }

    fn panel<T: Real>(&self, level: Level) -> (Panel<T>, Vec<T>) {
        let panel = Panel::new(level, self.matrix(&self.rows).rows()).unwrap();
        let mut weights = narrow(&self.weights);
        weights.resize(panel.padded_len(), T::zero());
        (panel, weights)
    }

    /// Rows that come back to `self.rows` when multiplied by the targets' factors.
    fn targets<T: Real>(&self, metric: Metric<T>) -> (Targets<T>, Matrix<T>) {
        let factors: Vec<f64> = (0..self.width).map(|j| [1.0, 0.25, 8.0][j % 3]).collect();
        let rows = Rows::new(&self.rows, self.width).unwrap();
        (
            Targets { factors: narrow(&factors), centers: self.matrix(&self.centers), metric },
            rows.map(|column, x| T::of(x / factors[column])).unwrap(),
        )
    }

    fn offset(&self, row: usize, cluster: usize) -> Vec<f64> {
        let at = |j| self.rows[row * self.width + j] - self.centers[cluster * self.width + j];
        (0..self.width).map(at).collect()
    }

    fn squared(&self, row: usize, cluster: usize, whitened: bool) -> f64 {
        let offset = self.offset(row, cluster);
        if !whitened {
            return dot(&offset, &offset);
        }
        let lines = self.whiteners.chunks(self.width).skip(cluster * self.width).take(self.width);
        lines.map(|line| dot(line, &offset).powi(2)).sum()
    }
}

fn narrow<T: Real>(values: &[f64]) -> Vec<T> {
    values.iter().map(|&x| T::of(x)).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

#[track_caller]
fn assert_near<T: Real>(found: T, expected: f64, tolerance: f64) {
    assert!((found.wide() - expected).abs() <= tolerance, "{} is not {expected}", found.wide());
}

fn panel_distances<T: Real>(case: &Case, level: Level) {
    let (panel, centers) = (case.panel::<T>(level).0, case.matrix::<T>(&case.centers));
    let n_rows = case.n_rows();
    let mut squares = vec![T::nan(); n_rows * case.n_clusters()];
    let mut roots = squares.clone();
    panel.distance_lines::<false>(level, centers.rows(), &mut squares);
    panel.distance_lines::<true>(level, centers.rows(), &mut roots);
    for cluster in 0..case.n_clusters() {
        let single = panel.squared_distances(level, centers.row(cluster)).unwrap();
        for (row, &found) in single.iter().enumerate() {
            let expected = case.squared(row, cluster, false);
            assert_near(found, expected, 0.0);
            assert_near(squares[cluster * n_rows + row], expected, 0.0);
            assert_near(roots[cluster * n_rows + row], T::of(expected).sqrt().wide(), 0.0);
        }
    }
}

fn covering<T: Real>(case: &Case, level: Level) {
    let (panel, centers) = (case.panel::<T>(level).0, case.matrix::<T>(&case.centers));
    let clusters = [0, 1, 2, 3].map(|index| index % case.n_clusters());
    let radius = case.squared(0, 0, false);
    for len in [case.n_rows() / 2, case.n_rows()] {
        let beyond =
            clusters.map(|h| (0..len).filter(|&row| case.squared(row, h, false) > radius).count());
        for allowance in [0, beyond[0].saturating_sub(1), beyond[0], len] {
            let candidates = &clusters[..case.n_clusters().min(GROUP)];
            let found =
                panel.covering(level, centers.rows(), candidates, len, T::of(radius), allowance);
            assert!(found.eq(candidates.iter().copied().filter(|&h| beyond[h] <= allowance)));
        }
    }
}

fn power_iteration<T: Real>(case: &Case, level: Level) {
    let (panel, weights) = case.panel::<T>(level);
    let (center, direction) = (&case.centers[..case.width], &case.rows[..case.width]);
    let mut projections = vec![T::nan(); panel.padded_len()];
    let sums =
        panel.power_step(level, &narrow(center), &narrow(direction), &weights, &mut projections);
    let mut expected = vec![0.0; case.width];
    for (row, weight) in case.weights.iter().enumerate() {
        let offset = case.offset(row, 0);
        let projection = dot(&offset, direction);
        assert_near(projections[row], projection, 0.0);
        expected.iter_mut().zip(offset).for_each(|(sum, x)| *sum += weight * projection * x);
    }
    for (found, expected) in sums.unwrap().into_iter().zip(expected) {
        assert_near(found, expected, 1e-3);
    }
}

fn nearest_centers<T: Real>(case: &Case, level: Level) {
    let (n_rows, k) = (case.n_rows(), case.n_clusters());
    let prices: Vec<f64> = (0..k).map(|h| 1.0 + (h % 3) as f64).collect();
    let whiteners = Matrix::new(narrow(&case.whiteners), case.width.pow(2));
    let elliptical = Metric::Mahalanobis { whiteners, prices: narrow(&prices), offset: T::of(3.0) };
    for (metric, whitened) in [(Metric::Euclidean, false), (elliptical, true)] {
        let (targets, rows) = case.targets::<T>(metric);
        let (mut labels, mut least) = (vec![u32::MAX; n_rows], vec![T::nan(); n_rows]);
        let (mut all, mut scratch) = (vec![T::nan(); n_rows * k], targets.scratch().unwrap());
        targets.nearest(level, rows.rows(), &mut scratch, &mut labels, &mut least);
        targets.all_distances(level, rows.rows(), &mut scratch, &mut all);
        let slack = if whitened { 16.0 * T::epsilon().wide() } else { 0.0 };
        for (row, line) in all.chunks(k).enumerate() {
            let plain: Vec<f64> = (0..k).map(|h| case.squared(row, h, whitened)).collect();
            line.iter().zip(&plain).for_each(|(&found, &x)| assert_near(found, x, slack * x));
            let cost = |h: usize| if whitened { prices[h] * (3.0 + plain[h]) } else { plain[h] };
            let best = (0..k).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap();
            let label = labels[row] as usize;
            assert_near(cost(label), cost(best), slack * cost(best));
            assert!(whitened || label == best, "a tie goes to the lowest label");
            assert_near(least[row], line[label].wide(), 0.0);
        }
    }
}

fn bad_rows_are_infinitely_far<T: Real>(case: &Case, level: Level) {
    let (targets, mut rows) = case.targets::<T>(Metric::Euclidean);
    let (n_rows, bad) = (case.n_rows(), case.n_rows() / 2);
    for value in [T::nan(), T::neg_infinity(), T::max_value()] {
        rows.row_mut(bad)[case.width - 1] = value;
        let (mut labels, mut least) = (vec![0; n_rows], vec![T::nan(); n_rows]);
        let mut scratch = targets.scratch().unwrap();
        targets.nearest(level, rows.rows(), &mut scratch, &mut labels, &mut least);
        assert!(least.iter().enumerate().all(|(row, x)| x.is_infinite() == (row == bad)));
    }
}

fn cluster_sums<T: Real>(case: &Case, level: Level) {
    let (targets, rows) = case.targets::<T>(Metric::Euclidean);
    let (k, width) = (case.n_clusters(), case.width);
    let pick = |row: usize| (row as u32, (row % k) as u32, case.weights[row]);
    let picks: Vec<_> = (0..case.n_rows()).step_by(2).map(pick).collect();
    let mut found = (vec![1.0; k * width], vec![1.0; k * width * width]);
    let mut expected = found.clone();
    add_residuals(level, &targets, rows.rows(), &picks, &mut found.0);
    add_outer_products(level, &targets, rows.rows(), &picks, &mut found.1);
    for (row, cluster, weight) in picks {
        let offset = case.offset(row as usize, cluster as usize);
        for (i, left) in offset.iter().enumerate() {
            let line = cluster as usize * width + i;
            expected.0[line] += weight * left;
            for (j, right) in offset.iter().enumerate() {
                expected.1[line * width + j] += weight * left * right;
            }
        }
    }
    assert_eq!(found, expected);
}

fn mixture_step<T: Real>(case: &Case, level: Level) {
    // The kernel's logarithm is good to 3e-5, and the exponent multiplies that.
    const SLACK: f64 = 5e-4;
    let (panel, weights) = case.panel::<T>(level);
    let (k, width, centers) = (case.n_clusters(), case.width, case.matrix::<T>(&case.centers));
    let whiteners = Matrix::new(narrow::<T>(&case.whiteners), width * width);
    for whitened in [false, true] {
        let term = |h: usize| Term {
            center: centers.row(h),
            whitener: whitened.then(|| whiteners.row(h)),
            precision: T::of(0.25),
            height: T::of(h as f64 / 4.0),
            exponent: T::of(2.5),
        };
        let terms: Vec<_> = (0..k).map(term).collect();
        let stretch = |row, h| 1.0 + 0.25 * case.squared(row, h, whitened);
        let density = |row, h| (h as f64 / 4.0).exp2() * stretch(row, h).powf(-2.5);
        let totals: Vec<f64> =
            (0..case.n_rows()).map(|row| (0..k).map(|h| density(row, h)).sum()).collect();

        let (mut logs, mut owners) = (weights.clone(), vec![u32::MAX; weights.len()]);
        panel.explain(level, 0, &terms, &mut logs, &mut owners).unwrap();
        for (row, total) in totals.iter().enumerate() {
            assert_near(logs[row], total.log2(), SLACK);
            if let Some(most) = (1..k).map(|h| density(row, h)).reduce(f64::max) {
                let owner = owners[row] as usize + 1;
                let draw = f64::from((row as u32).wrapping_mul(0x9E37_79B9)) / 2f64.powi(32);
                let before = |h: usize| (1..h).map(|h| density(row, h) / total).sum::<f64>();
                let drawn = (before(owner) - SLACK..before(owner + 1) + SLACK).contains(&draw);
                let is_best = density(row, owner) >= most * (1.0 - SLACK);
                assert!(drawn || (is_best && draw > before(k) - SLACK), "row {row}, term {owner}");
            }
        }

        let middle = panel.n_tiles() / 9;
        let [mut moments, later] = [0..middle, middle..panel.n_tiles()]
            .map(|tiles| panel.moments(level, tiles, &weights, &terms).unwrap());
        for (h, (found, later)) in moments.iter_mut().zip(&later).enumerate() {
            found.merge(later);
            let share = |row: usize| case.weights[row] * density(row, h) / totals[row];
            let pulls: Vec<_> = (0..case.n_rows())
                .map(|row| (share(row) / stretch(row, h), case.offset(row, h)))
                .collect();
            let assert_sum = |found: f64, factor: &dyn Fn(&[f64]) -> f64| {
                let parts = pulls.iter().map(|(pull, offset)| pull * factor(offset));
                let size: f64 = parts.clone().map(f64::abs).sum();
                assert_near(found, parts.sum(), SLACK * size + 1e-7);
            };
            let mass: f64 = (0..case.n_rows()).map(share).sum();
            assert_near(found.mass, mass, SLACK * mass + 1e-7);
            assert_sum(found.pull, &|_| 1.0);
            for i in 0..width {
                assert_sum(found.shift[i], &|x| x[i]);
                for j in (0..=i).filter(|_| whitened) {
                    assert_sum(found.scatter[i * width + j], &|x| x[i] * x[j]);
                }
            }
        }
    }
}

macro_rules! at_every_level {
    ($($check:ident),+) => {
        mod matches_plain_loops {
            use super::*;
            proptest! {
                #![proptest_config(ProptestConfig {
                    cases: 48,
                    rng_seed: RngSeed::Fixed(0),
                    failure_persistence: None,
                    ..ProptestConfig::default()
                })]
                $(#[test]
                fn $check(case in cases()) {
                    for (_, level) in available_levels() {
                        super::$check::<f32>(&case, level);
                        super::$check::<f64>(&case, level);
                    }
                })+
            }
        }
    };
}

at_every_level!(
    panel_distances,
    covering,
    power_iteration,
    nearest_centers,
    bad_rows_are_infinitely_far,
    cluster_sums,
    mixture_step
);

#[test]
fn wide_distances_survive_overflow_and_underflow() {
    assert_eq!(squared_distance(&[4.0f32, 1.0], &[1.0, 5.0]), 25.0);
    for unit in [0.0, 2f64.powi(-1000), 1.0, 2f64.powi(1000)] {
        assert_eq!(wide_distance(&[3.0 * unit, 0.0], &[0.0, 4.0 * unit]), 5.0 * unit);
    }
}
