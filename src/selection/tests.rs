use super::clustering::Clustering;
use super::separation::apart;
use super::silhouette::silhouette;
use super::span::coordinates;
use crate::data::{Matrix, Metric};
use crate::kernel::{squared_distance, wide_distance};
use crate::runtime::Seed;
use crate::testing::{blobs, normals, points, with_context};

fn assert_apart(values: impl Iterator<Item = f64>, centers: [f64; 2], expected: &[usize]) {
    let (rows, centers) = (Matrix::new(values.collect(), 1), Matrix::new(centers.to_vec(), 1));
    with_context(|context| {
        let clusters = Clustering::round(context, rows.rows().into(), &centers, &[0.0])?;
        assert_eq!(apart(&clusters)?, expected);
        Ok(())
    });
}

#[test]
fn pieces_of_one_cloud_are_not_apart_wherever_it_is_cut() {
    for border in [0.0, 1.0, 2.0] {
        assert_apart(normals(0).take(2000), [border - 0.5, border + 0.5], &[]);
        assert_apart(normals(0).take(2000).map(f64::exp), [0.5, 2.0 * border.exp()], &[]);
    }
    assert_apart(Seed(0).uniforms().take(2000), [0.25, 0.75], &[]);
}

#[test]
fn two_groups_are_apart_even_if_they_touch_or_are_unequal_or_tiny() {
    for (n_left, n_right, gap) in [(500, 500, 4.0), (2000, 60, 7.0), (5, 5, 100.0)] {
        let right = normals(1).take(n_right).map(|x| x + gap);
        assert_apart(normals(0).take(n_left).chain(right), [0.0, gap], &[0, 1]);
    }
}

#[test]
fn the_silhouette_is_that_of_root_mean_square_distances_between_rows() {
    let centers = [[0.0, 0.0], [4.0, 0.0], [0.0, 9.0]];
    let rows = blobs(&[(40, centers[0]), (25, centers[1]), (30, centers[2])]);
    with_context(|context| {
        let clusters =
            Clustering::round(context, rows.rows().into(), &points(&centers), &[0.0; 2])?;
        let distance = |row: usize, label: usize| {
            let others = clusters.each[label].inliers.iter().filter(|other| other.0 != row);
            let squares = others.clone().map(|x| squared_distance(rows.row(row), rows.row(x.0)));
            (squares.sum::<f64>() / others.count() as f64).sqrt()
        };
        let mut total = 0.0;
        for own in &clusters.each {
            for &(row, _) in &own.inliers {
                let others = (0..3).filter(|&label| label != own.label);
                let between = others.map(|label| distance(row, label)).fold(f64::MAX, f64::min);
                let within = distance(row, own.label);
                total += (between - within) / between.max(within);
            }
        }
        assert!((silhouette(&clusters)? - total / 95.0).abs() < 1e-9);
        Ok(())
    });
}

#[test]
fn wide_rows_keep_their_distances_beside_a_copy_and_a_huge_row() {
    let mut rows = Matrix::new(normals(0).take(8 * 50).map(|x| x + 1e6).collect(), 50);
    rows.row_mut(0).fill(1e200);
    rows.values.copy_within(50..100, 100);
    with_context(|context| {
        let narrow = coordinates(context, rows.rows(), Metric::Euclidean, &[])?.unwrap();
        assert_eq!(narrow.n_features(), 8);
        for (a, b) in (0..8).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let [found, expected] = [&narrow, &rows].map(|x| wide_distance(x.row(a), x.row(b)));
            assert!((found - expected).abs() <= 1e-9 * expected.max(1.0));
        }
        Ok(())
    });
}
