//! Every kernel against plain `f64` loops, at each level that this machine has and in both types.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::data::{Matrix, Real, Rows};
use crate::runtime::{Level, available_levels};

/// The values are eighths, so differences and Euclidean sums are exact in either type, and ties
/// are common.
#[derive(Clone, Debug)]
struct Case {
    width: usize,
    rows: Vec<f64>,
    centers: Vec<f64>,
    weights: Vec<f64>,
    precision_factors: Vec<f64>,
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
                move |((rows, centers), weights, mut precision_factors)| {
                    for (at, entry) in precision_factors.iter_mut().enumerate() {
                        *entry *= f64::from(at % width <= at / width % width);
                    }
                    Case { width, rows, centers, weights, precision_factors }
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
        let weights = panel.padded(self.weights.iter().copied()).unwrap().to_vec();
        (panel, weights)
    }

    /// Rows that come back to `self.rows` when multiplied by the targets' factors.
    fn targets<T: Real>(&self, cost: Cost<T>) -> (PreparedCenters<T>, Matrix<T>) {
        let factors: Vec<f64> = (0..self.width).map(|j| [1.0, 0.25, 8.0][j % 3]).collect();
        let rows = Rows::new(&self.rows, self.width).unwrap();
        (
            PreparedCenters {
                factors: narrow(&factors),
                centers: self.matrix(&self.centers),
                cost,
            },
            rows.map(|column, x| T::from_f64(x / factors[column])).unwrap(),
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
        let lines =
            self.precision_factors.chunks(self.width).skip(cluster * self.width).take(self.width);
        lines.map(|line| dot(line, &offset).powi(2)).sum()
    }
}

fn narrow<T: Real>(values: &[f64]) -> Vec<T> {
    values.iter().map(|&x| T::from_f64(x)).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

#[track_caller]
fn assert_near<T: Real>(found: T, expected: f64, tolerance: f64) {
    assert!((found.as_f64() - expected).abs() <= tolerance, "{} is not {expected}", found.as_f64());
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
            assert_near(roots[cluster * n_rows + row], T::from_f64(expected).sqrt().as_f64(), 0.0);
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
            let found = panel.covering(
                level,
                centers.rows(),
                candidates,
                len,
                T::from_f64(radius),
                allowance,
            );
            assert!(found.eq(candidates.iter().copied().filter(|&h| beyond[h] <= allowance)));
        }
    }
}

fn two_nearest_centers<T: Real>(case: &Case, level: Level) {
    let (panel, centers) = (case.panel::<T>(level).0, case.matrix::<T>(&case.centers));
    let first = case.n_rows() / 2 / T::LANES * T::LANES;
    let mut labels = vec![u32::MAX; case.n_rows() - first];
    let (mut nearest, mut second) = (vec![T::nan(); labels.len()], vec![T::nan(); labels.len()]);
    panel.two_nearest(level, first, centers.rows(), &mut labels, &mut nearest, &mut second);
    for (at, row) in (first..case.n_rows()).enumerate() {
        let mut plain: Vec<_> =
            (0..case.n_clusters()).map(|h| (case.squared(row, h, false), h as u32)).collect();
        plain.sort_by(|a, b| a.0.total_cmp(&b.0));
        assert_eq!((nearest[at].as_f64(), labels[at]), plain[0]);
        assert_eq!(second[at].as_f64(), plain.get(1).map_or(f64::INFINITY, |next| next.0));
    }
}

fn nearest_centers<T: Real>(case: &Case, level: Level) {
    let (n_rows, k) = (case.n_rows(), case.n_clusters());
    let relative_costs: Vec<f64> = (0..k).map(|h| 1.0 + (h % 3) as f64).collect();
    let precision_factors = Matrix::new(narrow(&case.precision_factors), case.width.pow(2));
    let elliptical = Cost::Mahalanobis {
        precision_factors,
        relative_costs: narrow(&relative_costs),
        offset: T::from_f64(3.0),
    };
    for (cost, whitened) in [(Cost::Euclidean, false), (elliptical, true)] {
        let (targets, rows) = case.targets::<T>(cost);
        let (mut labels, mut least) = (vec![u32::MAX; n_rows], vec![T::nan(); n_rows]);
        let (mut all, mut scratch) = (vec![T::nan(); n_rows * k], targets.scratch().unwrap());
        targets.nearest(level, rows.rows(), &mut scratch, &mut labels, &mut least);
        targets.all_distances(level, rows.rows(), &mut scratch, &mut all);
        let slack = if whitened { 16.0 * T::epsilon().as_f64() } else { 0.0 };
        for (row, line) in all.chunks(k).enumerate() {
            let plain: Vec<f64> = (0..k).map(|h| case.squared(row, h, whitened)).collect();
            line.iter().zip(&plain).for_each(|(&found, &x)| assert_near(found, x, slack * x));
            let cost =
                |h: usize| if whitened { relative_costs[h] * (3.0 + plain[h]) } else { plain[h] };
            let best = (0..k).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap();
            let label = labels[row] as usize;
            assert_near(cost(label), cost(best), slack * cost(best));
            assert!(whitened || label == best, "a tie goes to the lowest label");
            assert_near(least[row], line[label].as_f64(), 0.0);
        }
    }
}

fn bad_rows_are_infinitely_far<T: Real>(case: &Case, level: Level) {
    let (targets, mut rows) = case.targets::<T>(Cost::Euclidean);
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
    let (targets, rows) = case.targets::<T>(Cost::Euclidean);
    let (k, width) = (case.n_clusters(), case.width);
    let member = |row: usize| Member { row, cluster: row % k, weight: case.weights[row] };
    let members: Vec<_> = (0..case.n_rows()).step_by(2).map(member).collect();
    let [mut found, mut expected] = [(); 2].map(|()| Moments::zeros(k, width, false).unwrap());
    found.add(level, rows.rows(), &targets.factors, targets.centers.rows(), &members);
    for Member { row, cluster, weight } in members {
        expected.weights[cluster] += weight;
        let sums = expected.sums_mut(cluster).0.iter_mut();
        sums.zip(case.offset(row, cluster)).for_each(|(sum, x)| *sum += weight * x);
    }
    assert_eq!((found.weights, found.shifts), (expected.weights, expected.shifts));
}

/// About a third of the cells, and in narrow rows sometimes all.
fn is_gap(case: &Case, row: usize, column: usize) -> bool {
    (8.0 * case.rows[row * case.width + column]) as i32 % 3 == 0
}

fn gaps_add_nothing<T: Real>(case: &Case, level: Level) {
    let (targets, mut rows) = case.targets::<T>(Cost::Euclidean);
    let (n_rows, k, width) = (case.n_rows(), case.n_clusters(), case.width);
    let observed = |row| (0..width).filter(move |&column| !is_gap(case, row, column));
    for (at, cell) in rows.values.iter_mut().enumerate() {
        *cell = if is_gap(case, at / width, at % width) { T::nan() } else { *cell };
    }
    let (mut labels, mut least) = (vec![u32::MAX; n_rows], vec![T::nan(); n_rows]);
    let (mut all, mut scratch) = (vec![T::nan(); n_rows * k], targets.scratch().unwrap());
    targets.nearest_observed(level, rows.rows(), &mut scratch, &mut labels, &mut least);
    targets.all_observed(level, rows.rows(), &mut scratch, &mut all);
    for (row, line) in all.chunks(k).enumerate() {
        let squared = |offset: Vec<f64>| observed(row).map(|j| offset[j].powi(2)).sum::<f64>();
        let plain: Vec<f64> = (0..k).map(|h| squared(case.offset(row, h))).collect();
        line.iter().zip(&plain).for_each(|(&found, &x)| assert_near(found, x, 0.0));
        let best = (0..k).min_by(|&a, &b| plain[a].total_cmp(&plain[b])).unwrap();
        assert_eq!((labels[row] as usize, least[row].as_f64()), (best, plain[best]));
    }

    let member = |row: usize| Member { row, cluster: row % k, weight: case.weights[row] + 1.0 };
    let members: Vec<_> = (0..n_rows).map(member).collect();
    let mut moments = Moments::zeros(k, width, false).unwrap();
    for some in members.chunks(7) {
        let mut part = Moments::zeros(k, width, false).unwrap();
        part.add_observed(level, rows.rows(), &targets.factors, targets.centers.rows(), some)
            .unwrap();
        moments.merge(part).unwrap();
    }
    for (cluster, before) in case.centers.chunks(width).enumerate() {
        let mut center = before.to_vec();
        moments.move_center(cluster, &mut center);
        for (j, found) in center.into_iter().enumerate() {
            let own = members.iter().filter(|x| x.cluster == cluster && !is_gap(case, x.row, j));
            let sum: f64 = own.clone().map(|x| x.weight * case.rows[x.row * width + j]).sum();
            let mean = sum / own.map(|x| x.weight).sum::<f64>();
            assert_near(found, if mean.is_nan() { before[j] } else { mean }, 1e-12);
        }
    }
}

fn sparse_distances<T: Real>(case: &Case, level: Level) {
    let centers = case.matrix::<f64>(&case.centers);
    let prepared = SparseCenters::<T>::new(centers.rows()).unwrap();
    let mut found = vec![f64::NAN; case.n_clusters()];
    // A row at a centre cancels its dot products altogether.
    for row in case.rows.chunks(case.width).chain(centers.rows().iter()) {
        let cells: Vec<_> = row.iter().copied().enumerate().filter(|cell| cell.1 != 0.0).collect();
        prepared.squared_distances(level, &cells, &mut found);
        assert!(
            centers.rows().iter().map(|center| squared_distance(row, center)).eq(found.clone())
        );
    }
}

fn e_step<T: Real>(case: &Case, level: Level) {
    // The kernel's logarithm is good to 3e-5, and the exponent multiplies that.
    const SLACK: f64 = 5e-4;
    const DOF: f64 = 4.0;
    let (panel, weights) = case.panel::<T>(level);
    let (k, width) = (case.n_clusters(), case.width);
    let components = Components::<T> {
        centers: case.matrix(&case.centers),
        precision_factors: Matrix::new(narrow(&case.precision_factors), width * width),
        log_coefficients: (0..k).map(|h| T::from_f64(h as f64 / 4.0)).collect(),
        dof: T::from_f64(DOF),
    };
    let base = |row, h| 1.0 + case.squared(row, h, true) / DOF;
    let density = |row, h| (h as f64 / 4.0).exp2() * base(row, h).powf(-(DOF + width as f64) / 2.0);
    let totals: Vec<f64> =
        (0..case.n_rows()).map(|row| (0..k).map(|h| density(row, h)).sum()).collect();

    let middle = panel.n_tiles() / 9;
    let [mut found, later] = [0..middle, middle..panel.n_tiles()].map(|tiles| {
        let mut moments = Moments::zeros(k, width, true).unwrap();
        let scratch = &mut components.scratch().unwrap();
        components.e_step(level, &panel, tiles, &weights, scratch, &mut moments);
        moments
    });
    found.merge(later).unwrap();
    let expected = totals.iter().zip(&case.weights).map(|(total, weight)| weight * total.log2());
    assert_near(found.log2_likelihood, expected.sum(), 2.0 * SLACK * case.n_rows() as f64);
    for h in 0..k {
        let share = |row: usize| case.weights[row] * density(row, h) / totals[row];
        let terms: Vec<_> = (0..case.n_rows())
            .map(|row| (share(row) / base(row, h), case.offset(row, h)))
            .collect();
        let assert_sum = |found: f64, factor: &dyn Fn(&[f64]) -> f64| {
            let parts = terms.iter().map(|(weight, offset)| weight * factor(offset));
            let size: f64 = parts.clone().map(f64::abs).sum();
            assert_near(found, parts.sum(), SLACK * size + 1e-7);
        };
        let count: f64 = (0..case.n_rows()).map(share).sum();
        assert_near(found.counts[h], count, SLACK * count + 1e-7);
        assert_sum(found.weights[h], &|_| 1.0);
        let (shift, scatter) = found.sums_mut(h);
        for i in 0..width {
            assert_sum(shift[i], &|x| x[i]);
            (0..=i).for_each(|j| assert_sum(scatter[i * width + j], &|x| x[i] * x[j]));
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
    two_nearest_centers,
    nearest_centers,
    bad_rows_are_infinitely_far,
    cluster_sums,
    gaps_add_nothing,
    sparse_distances,
    e_step
);

#[test]
fn wide_distances_survive_overflow_and_underflow() {
    assert_eq!(squared_distance(&[4.0f32, 1.0], &[1.0, 5.0]), 25.0);
    for unit in [0.0, 2f64.powi(-1000), 1.0, 2f64.powi(1000)] {
        assert_eq!(wide_distance(&[3.0 * unit, 0.0], &[0.0, 4.0 * unit]), 5.0 * unit);
    }
}
