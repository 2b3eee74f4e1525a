//! Giving a spare centre to a small, separated group.
//!
//! Halving a large group lowers any sum of distances by more than finding a small one does. So where
//! two centres share one group, one of them goes to a group that a valley parts from every centre.

use super::moves::candidates;
use super::objective::Objective;
use super::partition::Partition;
use super::tuning;
use crate::clusters::members;
use crate::data::{Matrix, Real};
use crate::error::Result;
use crate::kernel::squared_distance;
use crate::runtime::{Seed, memory};
use crate::stats::{at_weight, gaussian_median, median};

/// Two centres that share one group.
#[derive(Clone, Copy)]
pub struct SparePair {
    spare: usize,
    neighbour: usize,
    squared_gap: f64,
    /// That gap in standard deviations.
    deviations: f64,
}

impl SparePair {
    /// The closest pair among those that are only a few standard deviations apart.
    pub fn find<T: Real>(partition: &Partition<T>) -> Result<Option<Self>> {
        let sample = partition.sample;
        let groups = members(&partition.labels, partition.n_clusters())?;
        let unit_median = gaussian_median(sample.rows.n_features() as f64);
        let mut pairs = memory::collect(partition.neighbours()?.into_iter().enumerate())?;
        pairs.sort_by(|(_, a), (_, b)| a.1.total_cmp(&b.1));
        for (spare, (neighbour, squared_gap)) in pairs {
            let rows = groups[spare].iter().chain(&groups[neighbour]);
            let weighted =
                |&row: &usize| (partition.nearest[row].as_f64(), sample.set().weight(row));
            let mut squared = memory::collect(rows.map(weighted))?;
            let variance =
                if squared.is_empty() { 0.0 } else { median(&mut squared) / unit_median };
            let deviations = (squared_gap / variance).sqrt();
            if deviations < tuning::SPARE_DEVIATIONS {
                return Ok(Some(Self { spare, neighbour, squared_gap, deviations }));
            }
        }
        Ok(None)
    }

    /// The centres with this pair merged, and the freed one at `place`.
    pub fn moved_to<T: Real>(self, centers: &Matrix<T>, place: &[T]) -> Result<Matrix<T>> {
        let mut moved = centers.rows().cast::<T>()?;
        let midpoint = between(centers.row(self.neighbour), centers.row(self.spare), 0.5)?;
        moved.row_mut(self.neighbour).copy_from_slice(&midpoint);
        moved.row_mut(self.spare).copy_from_slice(place);
        Ok(moved)
    }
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
    pub pair: SparePair,
    /// Whether the sample has only rows beyond the cap. A valley nearer than that is not believed.
    pub outliers_only: bool,
}

impl<T: Real> GroupSearch<'_, T> {
    /// The group with the deepest valley.
    pub fn run(&self, seed: Seed) -> Result<Option<Group<T>>> {
        let sample = self.partition.sample;
        let (count, neighbours) = (tuning::GROUP_CANDIDATES, tuning::GROUP_NEIGHBOURS);
        let places = candidates(&self.partition, self.objective, count, neighbours, seed)?;
        let group_at = |index, line: &[T]| self.group_at(places.row(index), line);
        let groups = sample.scan(places.rows(), group_at)?;
        Ok(groups.into_iter().flatten().max_by(|a, b| a.depth.total_cmp(&b.depth)))
    }

    /// The group at `place`, if there is a valley on the way to it from the nearest centre. `line`
    /// has its squared distances to the rows.
    fn group_at(&self, place: &[T], line: &[T]) -> Result<Option<Group<T>>> {
        let set = self.partition.sample.set();
        let gaps = self.partition.centers.rows().iter().map(|x| (squared_distance(x, place), x));
        let (gap, nearest) = gaps.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, place));
        // Nearer than the pair are to each other, a peak is a ripple within a cluster.
        if gap <= self.pair.squared_gap {
            return Ok(None);
        }
        let n_sizes = tuning::GROUP_ROWS.partition_point(|&rows| rows <= line.len() as f64);
        let sizes = &tuning::GROUP_ROWS[..n_sizes];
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
        let valleys = memory::try_collect(
            tuning::VALLEY_PLACES.iter().map(|&share| between(nearest, place, share)),
        )?;
        let valleys = Matrix::stack(valleys.iter().map(Vec::as_slice), place.len())?;
        let lines = self.partition.sample.distance_lines(valleys.rows())?;
        for (share, around) in tuning::VALLEY_PLACES.into_iter().zip(lines.chunks_exact(line.len()))
        {
            for &(squared_radius, peak) in &balls {
                let clearance = share * gap.sqrt() - squared_radius.as_f64().sqrt();
                if self.outliers_only && clearance < self.objective.cap.sqrt() {
                    continue;
                }
                // With more than the peak's weight it is no valley, however much more.
                let mut weights = rows_within(around, squared_radius).map(|row| set.weight(row));
                let add = |sum: f64, weight| Some(sum + weight).filter(|&sum| sum <= peak);
                let Some(trough) = weights.try_fold(0.0, add) else { continue };
                let depth = (peak - trough) / (peak + trough).sqrt();
                let is_deep = depth >= self.errors_needed(squared_radius.as_f64());
                if is_deep && deepest.is_none_or(|other| depth > other.0) {
                    deepest = Some((depth, squared_radius));
                }
            }
        }
        let Some((depth, squared_radius)) = deepest else { return Ok(None) };
        Ok(Some(Group { center: memory::copy(place)?, squared_radius, depth }))
    }

    /// A group as compact as the clusters are needs less proof, the less the pair is worth.
    fn errors_needed(&self, squared_radius: f64) -> f64 {
        let for_pair = tuning::ERRORS_PER_DEVIATION * self.pair.deviations;
        match (self.objective.is_ordinary(squared_radius), self.outliers_only) {
            (true, false) => for_pair.clamp(2.0, tuning::VALLEY_ERRORS),
            (true, true) => tuning::VALLEY_ERRORS,
            (false, _) => tuning::DIFFUSE_ERRORS,
        }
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

/// The point that is `share` of the way from `from` to `to`.
pub fn between<T: Real>(from: &[T], to: &[T], share: f64) -> Result<Vec<T>> {
    let mix = |(a, b): (&T, &T)| T::saturating((1.0 - share) * a.as_f64() + share * b.as_f64());
    memory::collect(from.iter().zip(to).map(mix))
}
