//! The solver against the Hungarian method, and against the conditions that prove a solution optimal.

use pathfinding::kuhn_munkres::kuhn_munkres_min;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::data::Matrix;
use crate::testing::with_context;

impl Costs for Matrix<f64> {
    fn n_clusters(&self) -> usize {
        self.n_features()
    }

    fn work(&self) -> usize {
        self.n_features()
    }

    fn screen(
        &self,
        context: &Context,
        rows: &[usize],
        prices: &[f64],
        labels: &mut [u32],
        margins: &mut [f32],
    ) -> Result<()> {
        for (place, &row) in rows.iter().enumerate() {
            let mut sums = Vec::from_iter(self.row(row).iter().zip(prices).map(|(a, b)| a + b));
            sums.sort_by(f64::total_cmp);
            labels[place] = cheapest(context.level, self.row(row), prices) as u32;
            margins[place] = (sums.get(1).unwrap_or(&sums[0]) - sums[0]) as f32 / 2.0;
        }
        Ok(())
    }

    fn visit(
        &self,
        _: &Context,
        rows: &[usize],
        visit: &mut dyn FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<()> {
        rows.iter().try_for_each(|&row| visit(row, self.row(row)))
    }
}

/// Whole costs below `levels`, which tie often if those are few. Later clusters are dearer.
fn costs(n_rows: usize, n_clusters: usize, levels: f64, seed: u64) -> Matrix<f64> {
    let cost = |(at, u): (usize, f64)| (levels * u * (1 + at % n_clusters) as f64).floor();
    let values = Seed(seed).uniforms().enumerate().map(cost).take(n_rows * n_clusters);
    Matrix::new(values.collect(), n_clusters)
}

fn about_equal(total: i64, n_clusters: usize, slack: f64) -> Vec<Bounds> {
    let even = total as f64 / n_clusters as f64;
    let (least, most) = ((even * (1.0 - slack)) as i64, (even * (1.0 + slack)).ceil() as i64);
    vec![Bounds { least, most }; n_clusters]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]
    #[test]
    fn equal_sizes_cost_what_the_hungarian_method_finds(
        (each, k) in (1..12usize, 1..7usize),
        levels in prop::sample::select(&[1.0, 3.0, 1e6][..]),
        seed in any::<u64>(),
    ) {
        let (costs, rows) = (costs(each * k, k, levels, seed), Vec::from_iter(0..each * k));
        let square = pathfinding::matrix::Matrix::from_fn(each * k, each * k, |(row, place)| {
            costs.row(row)[place % k] as i64
        });
        let bounds = &about_equal(rows.len() as i64, k, 0.0);
        with_context(|context| {
            let problem = Problem { costs: &costs, sizes: None, rows: &rows, bounds };
            let labels = problem.solve(context, vec![0.0; k], 0)?.labels;
            let total: f64 = rows.iter().map(|&row| costs.row(row)[labels[row] as usize]).sum();
            assert_eq!(total as i64, kuhn_munkres_min(&square).0);
            Ok(())
        });
    }

    #[test]
    fn any_first_prices_end_at_the_optimum_and_rounding_moves_less_than_a_row(
        (n_rows, k) in (1..900usize, 1..20usize),
        (levels, slack) in (prop::sample::select(&[0.0, 2.0, 1e6][..]), prop::sample::select(&[0.0, 0.3][..])),
        largest in prop::sample::select(&[1, 50, 1_000_000_i64][..]),
        seed in any::<u64>(),
    ) {
        let (costs, rows) = (costs(n_rows, k, levels, seed), Vec::from_iter(0..n_rows));
        let mut draws = Seed(seed).child(0).uniforms();
        let sizes = Vec::from_iter(draws.by_ref().take(n_rows).map(|u| 1 + (u * largest as f64) as i64));
        let first = draws.take(k).map(|u| (levels * (u - 0.5)).round()).collect();
        let bounds = &about_equal(sizes.iter().sum(), k, slack);
        with_context(|context| {
            let problem = Problem { costs: &costs, sizes: Some(&sizes), rows: &rows, bounds };
            let Solution { mut labels, splits, prices, .. } = problem.solve(context, first, 0)?;
            let mut totals = vec![0; k];
            for row in 0..n_rows {
                let sum = |cluster: usize| costs.row(row)[cluster] + prices[cluster];
                let whole = vec![(labels[row] as usize, sizes[row])];
                for &(cluster, size) in splits.get(&row).unwrap_or(&whole) {
                    assert!((0..k).all(|other| sum(cluster) <= sum(other)));
                    totals[cluster] += size;
                }
            }
            for ((&total, own), &price) in totals.iter().zip(bounds).zip(&prices) {
                assert!((own.least..=own.most).contains(&total));
                assert!(price == 0.0 || total == if price > 0.0 { own.most } else { own.least });
            }
            round_splits(splits).into_iter().for_each(|(row, to)| labels[row] = to as u32);
            (0..n_rows).for_each(|row| totals[labels[row] as usize] -= sizes[row]);
            assert!(totals.iter().all(|change| change.abs() < largest));
            Ok(())
        });
    }

    #[test]
    fn scaled_bounds_leave_room_for_the_part_and_for_the_rest(
        least in prop::collection::vec(0..30_i64, 1..9),
        (spare, share) in (0..3_i64, 0.0..1.0),
    ) {
        let bounds = Vec::from_iter(least.iter().map(|&least| Bounds { least, most: least + spare }));
        let whole = least.iter().sum::<i64>() + spare;
        prop_assume!(whole > 0);
        let part = (share * whole as f64) as i64;
        let some = scaled(&bounds, part, whole).unwrap();
        assert!(some.iter().zip(&bounds).all(|(a, b)| a.least <= a.most.min(b.least) && a.most <= b.most));
        let [least_sum, most_sum] = [|x: &Bounds| x.least, |x: &Bounds| x.most].map(|f| some.iter().map(f).sum());
        assert!((least_sum..=most_sum).contains(&part));
        assert!(least.iter().sum::<i64>() - least_sum <= whole - part);
    }
}
