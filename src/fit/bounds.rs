//! The user's size limits, checked, and then as whole units.

use super::options::{Options, SizeLimit};
use crate::error::{Error, Result, require};
use crate::runtime::memory;
use crate::transport::Bounds;

/// The search for prices holds two numbers for each pair of clusters, and its time grows faster still.
const MAX_CLUSTERS: usize = 4096;

/// For each cluster, its least size and its greatest.
#[derive(Clone)]
pub struct Limits {
    ranges: Vec<[f64; 2]>,
    /// The option that an error about both names.
    pub name: &'static str,
}

/// The rows' sizes and the clusters' bounds, in one unit.
pub struct Quantities {
    /// `None` if each row has a size of 1.
    pub sizes: Option<Vec<i64>>,
    pub total: i64,
    pub bounds: Vec<Bounds>,
}

impl Limits {
    pub fn new(options: &Options, n_clusters: usize) -> Result<Option<Self>> {
        let name = match (&options.size_min, &options.size_max) {
            (None, None) => return Ok(None),
            (None, Some(_)) => "[size_max]",
            (Some(_), _) => "[size_min]",
        };
        if n_clusters > MAX_CLUSTERS {
            let message =
                format!("{name} serves at most {MAX_CLUSTERS} clusters, got {n_clusters}");
            return Err(Error::over_limit(&message));
        }
        let least = for_each(options.size_min.as_ref(), "[size_min]", 0.0, n_clusters)?;
        let most = for_each(options.size_max.as_ref(), "[size_max]", f64::INFINITY, n_clusters)?;
        let ranges = memory::collect(least.into_iter().zip(most).map(<[f64; 2]>::from))?;
        for (cluster, [least, most]) in ranges.iter().enumerate() {
            require!(
                least <= most,
                "[size_min] is above [size_max] for [cluster {cluster}]: {least} and {most}"
            );
        }
        Ok(Some(Self { ranges, name }))
    }

    /// Refuses limits that these rows cannot meet. `weights` are as the user gave them, and valid.
    pub fn quantities(&self, n_rows: usize, weights: Option<&[f64]>) -> Result<Quantities> {
        // The weights' total in units, and more than the share by which rounding can change their sum.
        const UNITS: f64 = (1_u64 << 50) as f64;
        let slack = weights.map_or(0.0, |_| 1e-12 + n_rows as f64 / UNITS);
        let whole = weights.map_or(n_rows as f64, |all| all.iter().sum());
        let in_units = |size: f64| if weights.is_some() { size / whole * UNITS } else { size };
        let sizes =
            weights.map(|all| memory::collect(all.iter().map(|&x| in_units(x).ceil() as i64)));
        let sizes = sizes.transpose()?;
        let total = sizes.as_ref().map_or(n_rows as i64, |all| all.iter().sum());
        let bounds = memory::collect(self.ranges.iter().map(|&[least, most]| Bounds {
            least: (in_units(least) * (1.0 - slack)).ceil() as i64,
            most: ((in_units(most) * (1.0 + slack)) as i64).min(total),
        }))?;

        let (what, sum) = (if weights.is_some() { "a weight of " } else { "" }, |side: usize| {
            let round = |x: f64| [x.ceil(), x.floor()][side];
            self.ranges
                .iter()
                .map(|own| weights.map_or(round(own[side]), |_| own[side]))
                .sum::<f64>()
        });
        let rows = if weights.is_some() { "" } else { " rows" };
        require!(
            bounds.iter().map(|own| i128::from(own.least)).sum::<i128>() <= total.into(),
            "[size_min] asks for {what}{}{rows} in all, but [X] has only {whole}",
            sum(0)
        );
        require!(
            bounds.iter().map(|own| i128::from(own.most)).sum::<i128>() >= total.into(),
            "[size_max] has room for {what}{}{rows} in all, but [X] has {whole}",
            sum(1)
        );
        if let Some(cluster) = bounds.iter().position(|own| own.least > own.most) {
            return Err(Error::invalid(&format!(
                "no whole number of rows lies between [size_min] and [size_max] for [cluster {cluster}]"
            )));
        }
        Ok(Quantities { sizes, total, bounds })
    }
}

fn for_each(
    limit: Option<&SizeLimit>,
    name: &str,
    by_default: f64,
    n_clusters: usize,
) -> Result<Vec<f64>> {
    let sizes = match limit {
        None => memory::filled(by_default, n_clusters)?,
        Some(&SizeLimit::All(size)) => memory::filled(size, n_clusters)?,
        Some(SizeLimit::Each(sizes)) => memory::copy(sizes)?,
    };
    require!(
        sizes.len() == n_clusters,
        "{name} needs one number, or one for each of the {n_clusters} clusters, but has {}",
        sizes.len()
    );
    match sizes.iter().find(|size| size.is_nan() || **size < 0.0) {
        Some(size) => Err(Error::invalid(&format!("{name} must be 0 or more, got {size}"))),
        None => Ok(sizes),
    }
}

impl Quantities {
    pub fn size(&self, row: usize) -> i64 {
        self.sizes.as_ref().map_or(1, |sizes| sizes[row])
    }

    /// The size of each cluster.
    pub fn totals(&self, labels: &[u32]) -> Result<Vec<i64>> {
        let mut totals = memory::zeros(self.bounds.len())?;
        labels.iter().enumerate().for_each(|(row, &own)| totals[own as usize] += self.size(row));
        Ok(totals)
    }

    /// Whether the sizes have at least a row of play for each cluster.
    pub fn has_room(&self) -> bool {
        let sum = |side: fn(&Bounds) -> i64| self.bounds.iter().map(side).sum::<i64>();
        let row = self.sizes.as_ref().map_or(1, |all| self.total / all.len() as i64);
        (self.total - sum(|own| own.least)).min(sum(|own| own.most) - self.total)
            >= row * self.bounds.len() as i64
    }

    /// How far the clusters are outside their bounds in all, in rows of the average size.
    pub fn violation(&self, labels: &[u32]) -> Result<f64> {
        let outside = |(size, own): (i64, &Bounds)| (size - size.clamp(own.least, own.most)).abs();
        let sum: i64 = self.totals(labels)?.into_iter().zip(&self.bounds).map(outside).sum();
        Ok(sum as f64 / self.total as f64 * labels.len() as f64)
    }
}
