//! Successive shortest paths on the graph of the clusters, in which the prices are the potentials.
//!
//! Each cluster has a quota within its bounds. One more node, the sink, trades quota between clusters.
//! A cluster with a price above the sink's has its greatest quota, and one with a lower price its least.

use std::collections::BTreeMap;

use super::exits::Exits;
use super::{Problem, Solution, Split, cheapest_labels};
use crate::error::{Error, Result};
use crate::runtime::{Context, memory};

/// Where each row is.
struct Placement<'a> {
    problem: &'a Problem<'a>,
    /// By row, for all rows up to the problem's last.
    labels: Vec<u32>,
    splits: BTreeMap<usize, Split>,
}

impl Placement<'_> {
    /// How much of a row is in a cluster.
    fn part(&self, row: usize, cluster: usize) -> i64 {
        match self.splits.get(&row) {
            Some(parts) => parts.iter().find(|part| part.0 == cluster).map_or(0, |part| part.1),
            None if self.labels[row] as usize == cluster => self.problem.size(row),
            None => 0,
        }
    }

    fn shift(&mut self, row: usize, [from, to]: [usize; 2], size: i64) {
        self.labels[row] = to as u32;
        let whole = self.problem.size(row);
        let mut parts = self.splits.remove(&row).unwrap_or_else(|| vec![(from, whole)]);
        if parts.iter().all(|part| part.0 != to) {
            parts.push((to, 0));
        }
        for (cluster, part) in &mut parts {
            *part += size * (i64::from(*cluster == to) - i64::from(*cluster == from));
        }
        parts.retain(|part| part.1 > 0);
        if parts.len() > 1 {
            self.splits.insert(row, parts);
        }
    }
}

/// The last step of the shortest path to a node.
#[derive(Clone, Copy)]
struct Step {
    from: usize,
    gap: f64,
}

struct Network<'a> {
    context: &'a Context<'a>,
    problem: &'a Problem<'a>,
    placement: Placement<'a>,
    exits: Vec<Exits>,
    quotas: Vec<i64>,
    /// These two end with the sink's. A cluster's excess is its size less its quota.
    excesses: Vec<i64>,
    prices: Vec<f64>,
}

pub fn solve(context: &Context, problem: &Problem, prices: Vec<f64>) -> Result<Solution> {
    let mut network = Network::new(context, problem, prices)?;
    while network.excesses.iter().any(|&excess| excess > 0) {
        context.check_cancelled()?;
        let (steps, short) = network.shortest_paths()?;
        for node in short {
            while network.excesses[node] < 0 && network.push_to(node, &steps)? {}
        }
    }
    network.into_solution()
}

impl<'a> Network<'a> {
    fn new(
        context: &'a Context<'a>,
        problem: &'a Problem<'a>,
        mut prices: Vec<f64>,
    ) -> Result<Self> {
        let Problem { costs, rows, bounds, .. } = *problem;
        let mut labels = memory::zeros(rows.iter().max().map_or(0, |last| last + 1))?;
        let (mut sizes, mut members) =
            (memory::zeros(bounds.len())?, vec![Vec::new(); bounds.len()]);
        let (first, margins) = cheapest_labels(context, costs, rows, &prices)?;
        for ((&row, label), margin) in rows.iter().zip(first).zip(margins) {
            labels[row] = label;
            sizes[label as usize] += problem.size(row);
            memory::reserve(&mut members[label as usize], 1)?;
            members[label as usize].push((margin, row));
        }
        let exits = context.map(members.into_iter().enumerate(), |(own, members)| {
            let mut exits = Exits::new(own, members, &prices)?;
            exits.list(context, costs, &prices, None, |_| true).map(|()| exits)
        })?;
        let quotas = memory::collect(bounds.iter().zip(&prices).zip(&sizes).map(
            |((own, &price), &size): (_, &i64)| match price {
                0.0 => size.clamp(own.least, own.most),
                _ if price > 0.0 => own.most,
                _ => own.least,
            },
        ))?;
        let mut excesses = memory::collect(sizes.iter().zip(&quotas).map(|(a, b)| a - b))?;
        excesses.push(-excesses.iter().sum::<i64>());
        prices.push(0.0);
        let placement = Placement { problem, labels, splits: BTreeMap::new() };
        Ok(Self { context, problem, placement, exits, quotas, excesses, prices })
    }

    fn sink(&self) -> usize {
        self.quotas.len()
    }

    /// How much quota can pass between a cluster and the sink.
    fn room(&self, [from, to]: [usize; 2]) -> i64 {
        match to == self.sink() {
            true => self.problem.bounds[from].most - self.quotas[from],
            false => self.quotas[to] - self.problem.bounds[to].least,
        }
    }

    /// Dijkstra's search from all nodes with an excess. It changes the prices so that each path costs
    /// nothing, and returns the paths and the nodes that are short, nearest first.
    fn shortest_paths(&mut self) -> Result<(Vec<Option<Step>>, Vec<usize>)> {
        let (sink, excesses, prices) = (self.sink(), &self.excesses, &self.prices);
        let first = |&excess: &i64| if excess > 0 { 0.0 } else { f64::INFINITY };
        let mut lengths = memory::collect(excesses.iter().map(first))?;
        let (mut steps, mut open) = (memory::filled(None, sink + 1)?, memory::collect(0..=sink)?);
        let (n_short, mut short) = (excesses.iter().filter(|&&x| x < 0).count(), Vec::new());
        let (mut next, mut longest) = (excesses.iter().position(|&x| x > 0), 0.0);
        while let Some(place) = next {
            let from = open.swap_remove(place);
            if excesses[from] < 0 {
                short.push(from);
                longest = lengths[from];
                if short.len() == n_short {
                    break;
                }
            }
            let (reached, floors) =
                (lengths[from], self.exits.get(from).map_or(&[][..], |x| &x.floors));
            let mut least = f64::INFINITY;
            next = None;
            for (place, &to) in open.iter().enumerate() {
                let by_quota = || if self.room([from, to]) > 0 { 0.0 } else { f64::INFINITY };
                let gap = floors.get(to).copied().unwrap_or_else(by_quota);
                let length = reached + (gap + (prices[to] - prices[from])).max(0.0);
                if length < lengths[to] {
                    (lengths[to], steps[to]) = (length, Some(Step { from, gap }));
                }
                if lengths[to] < least {
                    (least, next) = (lengths[to], Some(place));
                }
            }
        }
        if short.is_empty() {
            return Err(Error::Internal("the limits on the sizes cannot be met".into()));
        }
        let of_sink = lengths[sink].min(longest);
        self.prices
            .iter_mut()
            .zip(lengths)
            .for_each(|(x, length)| *x -= length.min(longest) - of_sink);
        Ok((steps, short))
    }

    /// Moves as much as it can along the path to a node. `false` if that path is no longer free.
    fn push_to(&mut self, end: usize, steps: &[Option<Step>]) -> Result<bool> {
        let (mut to, mut size, mut moves) = (end, -self.excesses[end], Vec::new());
        while let Some(Step { from, gap }) = steps[to] {
            let mut row = None;
            if from.max(to) < self.sink() {
                row = self.free_exit([from, to], gap)?;
                size = size.min(row.map_or(0, |row| self.placement.part(row, from)));
            } else {
                size = size.min(self.room([from, to]));
            }
            if size == 0 {
                return Ok(false);
            }
            moves.push((row, [from, to]));
            to = from;
        }
        size = size.min(self.excesses[to]);
        if size == 0 {
            return Ok(false);
        }
        self.excesses[to] -= size;
        self.excesses[end] += size;
        let (mut rows, mut targets) = (Vec::new(), Vec::new());
        for (row, [from, to]) in moves {
            match row {
                None if to == self.sink() => self.quotas[from] += size,
                None => self.quotas[to] -= size,
                Some(row) => {
                    if self.placement.part(row, to) == 0 {
                        rows.push(row);
                        targets.push(to);
                    }
                    self.placement.shift(row, [from, to], size);
                    self.exits[from].best(to, |row| self.placement.part(row, from) > 0);
                }
            }
        }
        let mut targets = targets.into_iter();
        self.problem.costs.visit(self.context, &rows, &mut |row, line| {
            targets.next().map_or(Ok(()), |to| self.exits[to].admit(row, line))
        })?;
        Ok(true)
    }

    /// A row of `from` whose gap to `to` is no more than the path took it to be.
    fn free_exit(&mut self, [from, to]: [usize; 2], gap: f64) -> Result<Option<usize>> {
        let (has, sink) = (|row| self.placement.part(row, from) > 0, self.sink());
        let exits = &mut self.exits[from];
        loop {
            let best = exits.best(to, has).filter(|exit| exit.gap <= gap);
            if best.is_some() || exits.floors[to] > gap {
                return Ok(best.map(|exit| exit.row));
            }
            exits.list(
                self.context,
                self.problem.costs,
                &self.prices[..sink],
                Some((to, gap)),
                has,
            )?;
        }
    }

    fn into_solution(mut self) -> Result<Solution> {
        self.prices.pop();
        let Problem { rows, bounds, .. } = *self.problem;
        for ((price, own), &quota) in self.prices.iter_mut().zip(bounds).zip(&self.quotas) {
            // Only rounding can have given a price to a bound that is not reached.
            if (*price > 0.0 && quota < own.most) || (*price < 0.0 && quota > own.least) {
                *price = 0.0;
            }
        }
        for (own, exits) in self.exits.iter_mut().enumerate() {
            for other in 0..bounds.len() {
                exits.best(other, |row| self.placement.part(row, own) > 0);
            }
        }
        Ok(Solution {
            labels: memory::collect(rows.iter().map(|&row| self.placement.labels[row]))?,
            splits: self.placement.splits,
            sizes: self.quotas,
            prices: self.prices,
            gaps: memory::collect(self.exits.into_iter().map(|own| own.floors))?,
        })
    }
}
