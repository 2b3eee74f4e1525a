//! Whether two neighbouring centres have a cluster each, or share one.

use super::partition::Partition;
use crate::clusters::members;
use crate::data::{Matrix, Real};
use crate::error::Result;
use crate::kernel::squared_distance;
use crate::runtime::memory;
use crate::stats::{NORMAL_QUARTILE, gaussian_median, median};
use crate::tuning;

/// The halves of a Gaussian are this far apart, by medians and median absolute deviations. Those of a
/// cloud with heavier tails are nearer.
const GAUSSIAN_HALVES: f64 = 2.28;

/// Two clusters of a partition.
pub struct Pair {
    labels: [usize; 2],
    rows: [Vec<usize>; 2],
    pub sizes: [f64; 2],
    pub squared_apart: f64,
    /// The median squared distance of their rows, and that of a standard normal row.
    median: f64,
    unit_median: f64,
}

/// What the rows of a pair look like along the line between its centres.
#[derive(PartialEq)]
pub enum Modes {
    One,
    /// Flatter than a Gaussian: two clusters that overlap, or a uniform cloud.
    Doubtful,
    Two,
}

impl Pair {
    /// `groups` has the rows of each cluster.
    pub fn new<T: Real>(
        partition: &Partition<T>,
        groups: &[Vec<usize>],
        labels: [usize; 2],
    ) -> Result<Self> {
        let (set, centers) = (partition.sample.set(), &partition.centers);
        let rows = [memory::copy(&groups[labels[0]])?, memory::copy(&groups[labels[1]])?];
        let weighted = |&row: &usize| (partition.nearest[row].as_f64(), set.weight(row));
        let mut squared = memory::collect(rows[0].iter().chain(&rows[1]).map(weighted))?;
        Ok(Self {
            labels,
            sizes: rows.each_ref().map(|own| own.iter().map(|&row| set.weight(row)).sum()),
            rows,
            squared_apart: squared_distance(centers.row(labels[0]), centers.row(labels[1])),
            median: if squared.is_empty() { 0.0 } else { median(&mut squared) },
            unit_median: gaussian_median(centers.n_features() as f64),
        })
    }

    /// The closest pair of nearest neighbours that `is_spare`.
    pub fn closest<T: Real>(
        partition: &Partition<T>,
        is_spare: impl Fn(&Self) -> Result<bool>,
    ) -> Result<Option<Self>> {
        let groups = members(&partition.labels, partition.n_clusters())?;
        let mut neighbours = memory::collect(partition.neighbours()?.into_iter().enumerate())?;
        neighbours.sort_by(|(_, a), (_, b)| a.1.total_cmp(&b.1));
        for (own, (other, _)) in neighbours.into_iter().filter(|(own, other)| *own != other.0) {
            let pair = Self::new(partition, &groups, [own, other])?;
            if is_spare(&pair)? {
                return Ok(Some(pair));
            }
        }
        Ok(None)
    }

    /// How far apart the centres are, in standard deviations of a round cluster with their median
    /// squared distance, or with `least_median` if that is more.
    pub fn deviations(&self, least_median: f64) -> f64 {
        (self.squared_apart * self.unit_median / self.median.max(least_median)).sqrt()
    }

    /// Judges by Ashman's D, in a robust form: the distance between the two medians along the line,
    /// over the root mean square of the two robust standard deviations. The centres must also be
    /// apart beside `untied_median`, a median squared distance that copies cannot make 0.
    pub fn modes<T: Real>(&self, partition: &Partition<T>, untied_median: f64) -> Result<Modes> {
        let least_size = self.sizes[0].min(self.sizes[1]);
        let round = self.deviations(untied_median);
        if least_size <= 1.0 || round < tuning::HALVED_DEVIATIONS {
            return Ok(Modes::One);
        }
        let (set, mut apart, mut spreads) = (partition.sample.set(), 0.0, [0.0; 2]);
        let mut have_tails = true;
        for (own, other) in [(0, 1), (1, 0)] {
            let center = partition.centers.row(self.labels[other]);
            let positions = self.rows[own].iter().map(|&row| {
                let squared =
                    [partition.nearest[row].as_f64(), squared_distance(set.rows.row(row), center)];
                (from_border(squared, [self.sizes[own], self.sizes[other]]), set.weight(row))
            });
            let mut positions = memory::collect(positions)?;
            let middle = median(&mut positions);
            positions.iter_mut().for_each(|position| position.0 = (position.0 - middle).abs());
            apart += middle;
            spreads[own] = median(&mut positions) / NORMAL_QUARTILE;
            let tail =
                positions.iter().filter(|at| at.0 > tuning::CUTOFF_DEVIATIONS * spreads[own]);
            have_tails &= tail.map(|at| at.1).sum::<f64>() > tuning::RARE_SHARE * self.sizes[own];
        }
        let [a, b] = spreads;
        let found = apart / (a * a).midpoint(b * b).sqrt();
        // This is about two standard errors.
        let chance = tuning::CHANCE_DEVIATIONS / least_size.sqrt();
        // Where many centres share a cloud, a third one takes the rows between any two. That leaves a
        // valley along the line, so the centres must be as far apart for round clusters.
        let is_clear =
            found.min(round) > tuning::BIMODAL_DEVIATIONS.max(GAUSSIAN_HALVES + 2.0 * chance);
        let is_far = round >= tuning::SEPARATED_DEVIATIONS;
        // The spread of few rows or of a heap of copies proves little, so both signs must agree.
        if least_size < tuning::FEW_ROWS || a.min(b) <= tuning::RESOLUTION * a.max(b) {
            return Ok(if is_clear && is_far { Modes::Two } else { Modes::One });
        }
        // Real classes are often skewed and overlap, but are then still far apart for round clusters.
        // Only a uniform cloud is flat without two modes, and it has no tails.
        Ok(match found > GAUSSIAN_HALVES + chance {
            true if is_clear || is_far || have_tails => Modes::Two,
            true => Modes::Doubtful,
            false => Modes::One,
        })
    }

    /// The centres, with one in place of these two.
    pub fn merged<T: Real>(&self, centers: &Matrix<T>) -> Result<Matrix<T>> {
        let ([gone, kept], mut moved) = (self.labels, centers.rows().cast::<T>()?);
        let share = self.sizes[0] / (self.sizes[0] + self.sizes[1]).max(f64::MIN_POSITIVE);
        moved.row_mut(kept).copy_from_slice(&between(centers.row(kept), centers.row(gone), share)?);
        moved.rows().gather(&memory::collect((0..centers.n_rows()).filter(|&own| own != gone))?)
    }
}

/// How far a row lies from the border between two clusters, times the distance between their centres.
/// It takes the row's squared distance to its own centre and to the other, and those clusters' sizes.
/// In many columns, a row's own part in its centre would make the clusters look apart by itself.
pub fn from_border([to_own, to_other]: [f64; 2], [own, other]: [f64; 2]) -> f64 {
    (to_other * other / (other + 1.0) - to_own * own / (own - 1.0)) / 2.0
}

/// The point that is `share` of the way from `from` to `to`.
pub fn between<T: Real>(from: &[T], to: &[T], share: f64) -> Result<Vec<T>> {
    let mix = |(a, b): (&T, &T)| T::saturating((1.0 - share) * a.as_f64() + share * b.as_f64());
    memory::collect(from.iter().zip(to).map(mix))
}
