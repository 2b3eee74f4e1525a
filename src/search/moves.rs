//! Births and deaths: adding the centres that gain most, and removing those that are missed least.

use super::objective::Objective;
use super::partition::Partition;
use crate::data::{Matrix, Real};
use crate::error::Result;
use crate::runtime::{Seed, memory};
use crate::stats::{least_few, mean};
use crate::tuning;

/// Up to `count` places for a new centre, each the mean of the rows nearest to a badly fitted one.
pub fn candidates<T: Real>(
    partition: &Partition<T>,
    objective: Objective,
    count: usize,
    neighbours: usize,
    seed: Seed,
) -> Result<Matrix<T>> {
    let sample = partition.sample;
    let odds = partition.rows().map(|(_, squared, weight)| weight * objective.misfit(squared));
    let mut picks = seed.draw(count, odds)?;
    picks.dedup();
    // More neighbours than an average cluster has rows would reach into another.
    let neighbours = neighbours.min(sample.rows.n_rows() / partition.n_clusters()).max(1);
    let means = sample.scan(sample.rows.gather(&picks)?.rows(), |_, line| {
        mean(sample.rows, least_few(line, neighbours, |_, _| false).iter().map(|&row| (row, 1.0)))
    })?;
    let means = Matrix::stack(means.iter().map(Vec::as_slice), sample.rows.n_features())?;
    Ok(sample.metric.project_all(means))
}

/// The centres and up to `count` more, best gain first.
pub fn with_births<T: Real>(
    partition: &Partition<T>,
    objective: Objective,
    count: usize,
    neighbours: usize,
    seed: Seed,
) -> Result<Matrix<T>> {
    let sample = partition.sample;
    let tries = tuning::CANDIDATES_PER_BIRTH * count;
    let places = candidates(partition, objective, tries, neighbours, seed)?;
    let cap = T::from_f64(objective.cap);
    let current = memory::collect(partition.nearest.iter().map(|&squared| squared.min(cap)))?;
    let captures = sample.scan(places.rows(), |_, line| {
        let nearer = |&row: &usize| line[row] < current[row];
        let count = line.iter().zip(&current).filter(|(new, old)| new < old).count();
        let rows = (0..line.len()).filter(nearer).take(count);
        memory::collect(rows.map(|row| (row, objective.loss(line[row]))))
    })?;

    let mut losses = memory::collect(current.iter().map(|&squared| objective.loss(squared)))?;
    let gain = |captured: &[(usize, f64)], losses: &[f64]| {
        let (mut saved, mut size) = (0.0, 0.0);
        for &(row, loss) in captured.iter().filter(|&&(row, loss)| loss < losses[row]) {
            saved += sample.set().weight(row) * (losses[row] - loss);
            size += sample.set().weight(row);
        }
        saved - objective.penalty(size)
    };
    // Gains only fall as centres are added, so a stale one is an upper bound.
    let mut queue = memory::collect(captures.iter().map(|x| gain(x, &losses)).enumerate())?;
    queue.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut centers = partition.centers.rows().cast::<T>()?;
    while centers.n_rows() < partition.n_clusters() + count
        && let Some((index, _)) = queue.pop()
    {
        let fresh = gain(&captures[index], &losses);
        if queue.last().is_some_and(|next| next.1 > fresh) {
            queue.insert(queue.partition_point(|other| other.1 < fresh), (index, fresh));
            continue;
        }
        captures[index].iter().for_each(|&(row, loss)| losses[row] = losses[row].min(loss));
        memory::append(&mut centers.values, places.row(index))?;
    }
    Ok(centers)
}

/// The centres without the `count` among the first `removable` that cost least to lose.
pub fn with_deaths<T: Real>(
    partition: &Partition<T>,
    objective: Objective,
    count: usize,
    removable: usize,
) -> Result<Matrix<T>> {
    let sizes = objective.sizes(partition)?;
    let mut costs = memory::collect(sizes.iter().map(|&size| -objective.penalty(size)))?;
    for ((label, nearest, weight), &second) in partition.rows().zip(&partition.second) {
        costs[label] += weight * (objective.loss(second) - objective.loss(nearest));
    }
    let mut cheapest = memory::collect(0..removable)?;
    cheapest.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]));

    // A cost assumes that the nearest centre stays to take the rows over, so that one goes last.
    let neighbours = partition.neighbours()?;
    let mut dead = memory::zeros::<bool>(partition.n_clusters())?;
    let mut absorbing = memory::zeros::<bool>(partition.n_clusters())?;
    let mut left = count;
    for protect_neighbours in [true, false] {
        for &center in &cheapest {
            let neighbour = neighbours[center].0;
            let needed = protect_neighbours && (absorbing[center] || dead[neighbour]);
            if left > 0 && !dead[center] && !needed {
                (dead[center], absorbing[neighbour], left) = (true, true, left - 1);
            }
        }
    }
    partition.centers.rows().gather(&memory::collect((0..dead.len()).filter(|&h| !dead[h]))?)
}
