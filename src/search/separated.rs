//! Giving a spare centre to a small, separated group.
//!
//! Halving a large group lowers any sum of distances by more than finding a small one does. So where
//! two centres share one group, one of them goes to a group that a valley parts from every centre.

use super::moves::candidates;
use super::objective::Objective;
use super::pairs::{Pair, between};
use super::partition::Partition;
use crate::data::Real;
use crate::error::Result;
use crate::kernel::squared_distance;
use crate::runtime::{Seed, memory};
use crate::stats::at_weight;
use crate::tuning;

/// The closest two centres that share one group, being only a few standard deviations apart.
pub fn spare_pair<T: Real>(partition: &Partition<T>) -> Result<Option<Pair>> {
    Pair::closest(partition, |pair| Ok(pair.deviations(0.0) < tuning::SEPARATED_DEVIATIONS))
}

/// A ball that holds the middle of a separated group.
pub struct Group<T> {
    pub center: Vec<T>,
    pub squared_radius: T,
    /// By how many standard errors it holds more rows than the same ball in the valley.
    depth: f64,
}

/// A look for a group that deserves the centre of `pair`.
pub struct GroupSearch<'a, T> {
    pub partition: Partition<'a, T>,
    pub objective: Objective,
    pub pair: &'a Pair,
    /// Whether the sample has only rows beyond the cap. A valley nearer than that is not believed.
    pub outliers_only: bool,
}

impl<T: Real> GroupSearch<'_, T> {
    /// The group with the deepest valley.
    pub fn run(&self, seed: Seed) -> Result<Option<Group<T>>> {
        let sample = self.partition.sample;
        let (count, neighbours) = (tuning::PROBES, tuning::GROUP_ROWS as usize);
        let places = candidates(&self.partition, self.objective, count, neighbours, seed)?;
        let group_at = |index, line: &[T]| self.group_at(places.row(index), line);
        let groups = sample.scan(places.rows(), group_at)?;
        Ok(groups.into_iter().flatten().max_by(|a, b| a.depth.total_cmp(&b.depth)))
    }

    /// The group at `place`, if there is a valley on the way to it from the nearest centre. `line`
    /// has its squared distances to the rows.
    fn group_at(&self, place: &[T], line: &[T]) -> Result<Option<Group<T>>> {
        let set = self.partition.sample.set();
        let to_centers =
            self.partition.centers.rows().iter().map(|x| (squared_distance(x, place), x));
        let (to_nearest, nearest) =
            to_centers.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, place));
        // Nearer than the pair are to each other, a peak is a ripple within a cluster.
        if to_nearest <= self.pair.squared_apart {
            return Ok(None);
        }
        let sizes = [1.0, 2.0, 4.0].map(|times| times * tuning::GROUP_ROWS);
        let sizes = &sizes[..sizes.partition_point(|&rows| rows <= line.len() as f64)];
        let Some(&largest) = sizes.last() else { return Ok(None) };
        let near = memory::collect(rows_within(line, at_weight(line, set.weights, largest)?))?;
        let squared = memory::collect(near.iter().map(|&row| line[row]))?;
        let weights = memory::collect(near.iter().map(|&row| set.weight(row)))?;
        let balls = memory::try_collect(sizes.iter().map(|&rows| {
            let squared_radius = at_weight(&squared, Some(&weights), rows)?;
            let peak: f64 = rows_within(&squared, squared_radius).map(|at| weights[at]).sum();
            Ok((squared_radius, peak))
        }))?;
        let mut deepest: Option<(f64, T)> = None;
        for share in [0.5, tuning::FAR_VALLEY] {
            let valley = between(nearest, place, share)?;
            let to_valley = self.partition.sample.squared_distances(&valley)?;
            for &(squared_radius, peak) in &balls {
                let clearance = share * to_nearest.sqrt() - squared_radius.as_f64().sqrt();
                if self.outliers_only && clearance < self.objective.cap.sqrt() {
                    continue;
                }
                let trough: f64 =
                    rows_within(&to_valley, squared_radius).map(|row| set.weight(row)).sum();
                // Both are about Poisson counts, so this is their difference in standard errors.
                let depth = (peak - trough) / (peak + trough).sqrt();
                if depth >= tuning::VALLEY_ERRORS && deepest.is_none_or(|other| depth > other.0) {
                    deepest = Some((depth, squared_radius));
                }
            }
        }
        let Some((depth, squared_radius)) = deepest else { return Ok(None) };
        Ok(Some(Group { center: memory::copy(place)?, squared_radius, depth }))
    }
}

/// The rows whose squared distances in `line` are within the radius, which is few of them.
fn rows_within<T: Real>(line: &[T], squared_radius: T) -> impl Iterator<Item = usize> {
    const RUN: usize = 32;
    // Most runs have none, and this test vectorises.
    let has_any = move |run: &[T]| run.iter().fold(false, |any, &x| any | (x <= squared_radius));
    let runs = line.chunks(RUN).zip((0..).step_by(RUN)).filter(move |run| has_any(run.0));
    runs.flat_map(|(run, first)| first..first + run.len())
        .filter(move |&row| line[row] <= squared_radius)
}
