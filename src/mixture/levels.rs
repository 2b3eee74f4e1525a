//! The M step for the shares of each category's levels.

use crate::clusters::Clusters;
use crate::error::Result;
use crate::runtime::memory;
use crate::tuning;

/// Moves the centres' indicators to the shares in `counts`, which has each cluster's weight of every
/// level. Returns each centre's squared move, as a chi-squared distance.
///
/// Each cluster also gets `PRIOR_ROWS` rows a level, spread over the levels as all rows are. So no
/// share is 0, and a cluster that has no value in a column is like the whole table there.
pub fn m_step(clusters: &mut Clusters, counts: &[f64]) -> Result<Vec<f64>> {
    let (n_clusters, n_numbers) = (clusters.centers.n_rows(), clusters.n_numbers());
    let (n_levels, mut first) = (counts.len() / n_clusters, 0);
    let mut squared_moves = memory::zeros(n_clusters)?;
    for category in &clusters.categories {
        let own = |cluster: usize| &counts[cluster * n_levels + first..][..category.width];
        let of_level = |level: usize| (0..n_clusters).map(|h| own(h)[level]).sum::<f64>() + 1.0;
        let mut priors = memory::collect((0..category.width).map(of_level))?;
        let (n_prior, total) =
            (tuning::PRIOR_ROWS * category.width as f64, priors.iter().sum::<f64>());
        priors.iter_mut().for_each(|prior| *prior *= n_prior / total);
        for (cluster, squared_move) in squared_moves.iter_mut().enumerate() {
            let size = own(cluster).iter().sum::<f64>() + n_prior;
            let center = &mut clusters.centers.row_mut(cluster)[n_numbers + first..];
            for ((x, count), prior) in center.iter_mut().zip(own(cluster)).zip(&priors) {
                let share = (count + prior) / size;
                *squared_move += (share - *x / category.height).powi(2) / share;
                *x = share * category.height;
            }
        }
        first += category.width;
    }
    Ok(squared_moves)
}
