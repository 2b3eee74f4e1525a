//! Giving each split row to one of its clusters, so that no size changes by as much as one row.
//!
//! Size is shifted around a cycle of split rows, or along a path between two clusters that have one split
//! row each, until a part vanishes. That changes only the ends of a path, and each by a part of its one row.

use std::collections::BTreeMap;

use super::Split;

/// Each split row, and the cluster that it goes to.
pub fn round_splits(mut splits: BTreeMap<usize, Split>) -> Vec<(usize, usize)> {
    let (mut rows_of, mut settled) = (BTreeMap::<usize, Vec<usize>>::new(), Vec::new());
    for (&row, parts) in &splits {
        parts.iter().for_each(|part| rows_of.entry(part.0).or_default().push(row));
    }
    while let Some((&start, _)) = rows_of.iter().min_by_key(|(_, rows)| rows.len()) {
        let moves = walk(start, &rows_of, &splits);
        let part =
            |&(row, [from, _]): &Move| splits[&row].iter().find(|x| x.0 == from).map(|x| x.1);
        let size = moves.iter().filter_map(part).min().unwrap_or(0);
        for (row, [from, to]) in moves {
            let mut parts = splits.remove(&row).unwrap_or_default();
            for (cluster, part) in &mut parts {
                *part += size * (i64::from(*cluster == to) - i64::from(*cluster == from));
            }
            let is_whole = parts.iter().filter(|part| part.1 > 0).count() == 1;
            for &(cluster, _) in parts.iter().filter(|part| is_whole || part.1 == 0) {
                rows_of.entry(cluster).or_default().retain(|&own| own != row);
            }
            parts.retain(|part| part.1 > 0);
            if is_whole {
                settled.push((row, to));
            } else {
                splits.insert(row, parts);
            }
        }
        rows_of.retain(|_, rows| !rows.is_empty());
    }
    settled
}

/// A row, and the clusters from which and to which some of it goes.
type Move = (usize, [usize; 2]);

/// A cycle, or a path to a cluster that has no other split row. It meets no row twice.
fn walk(
    mut from: usize,
    rows_of: &BTreeMap<usize, Vec<usize>>,
    splits: &BTreeMap<usize, Split>,
) -> Vec<Move> {
    let mut moves: Vec<Move> = Vec::new();
    while let Some(&row) =
        rows_of[&from].iter().find(|&&row| moves.last().is_none_or(|x| x.0 != row))
    {
        if let Some(first) = moves.iter().position(|x| x.0 == row) {
            // The row closes the cycle, from here to where it had gone on to.
            moves[first].1[0] = from;
            return moves.split_off(first);
        }
        let to = splits[&row].iter().map(|part| part.0).find(|&to| to != from).unwrap_or(from);
        moves.push((row, [from, to]));
        if let Some(first) = moves.iter().position(|x| x.1[0] == to) {
            return moves.split_off(first);
        }
        from = to;
    }
    moves
}
