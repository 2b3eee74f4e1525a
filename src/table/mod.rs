//! Deciding how each column of a table is used, and fitting the encoder's steps to it.
//!
//! Front ends pass numbers, or texts with a code for each cell, and decide nothing.

mod cells;
mod identifiers;
mod levels;
mod names;
mod notes;
mod numbers;
mod roles;

pub use cells::{Cells, read, read_named};
pub use names::{default_name, places};
use notes::{Notes, Topic};
use roles::Use;
pub use roles::{Column, Role};

use crate::data::Matrix;
use crate::encode::{Columns, Step, WEIGHTS};
use crate::error::{Result, ensure};
use crate::runtime::{Context, Seed, memory};

/// What may be decided without being asked for.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// Everything, for `segment`. The sample is from a table of this many rows.
    Automatic { n_rows: usize },
    /// For `cluster`, which uses every column, as numbers unless it has another role.
    AsGiven { is_scaled: bool, finds_curves: bool },
}

impl Mode {
    fn is_automatic(self) -> bool {
        matches!(self, Self::Automatic { .. })
    }
}

/// A table's sample, ready for a fit.
pub struct Prepared {
    pub columns: Columns,
    /// The role of every column. Those that are used make up `rows`.
    pub roles: Vec<Role>,
    pub names: Vec<String>,
    pub rows: Matrix<f64>,
    pub notes: Vec<String>,
}

/// The rows to which the steps are fitted, ascending: all of positive weight if there are at most
/// `size`, and otherwise one from each of `size` equal strata of the weight.
pub fn sample_rows(
    n_rows: usize,
    weights: Option<&[f64]>,
    size: usize,
    seed: Seed,
) -> Result<Vec<usize>> {
    let seed = seed.child(5);
    match weights {
        None if n_rows <= size => memory::collect(0..n_rows),
        // Each stratum has whole rows, so that none is drawn twice and ids stay distinct.
        None => memory::collect((0..size).zip(seed.uniforms()).map(|(stratum, u)| {
            let [start, end] = [stratum, stratum + 1]
                .map(|at| (at as u128 * n_rows as u128 / size as u128) as usize);
            start + (u * (end - start) as f64) as usize
        })),
        Some(weights) => {
            let counted = memory::collect((0..n_rows).filter(|&row| weights[row] > 0.0))?;
            if counted.len() <= size {
                Ok(counted)
            } else {
                seed.draw(size, weights.iter().copied())
            }
        }
    }
}

/// Fits the steps to a sample of the table, whose rows are in their original order.
pub fn prepare(context: &Context, table: &[Column], mode: Mode, seed: Seed) -> Result<Prepared> {
    names::check_distinct(table.iter().map(|column| &column.name))?;
    for Column { name, weight, .. } in table {
        let weight = weight.unwrap_or(1.0);
        ensure!(
            WEIGHTS.contains(&weight),
            "the weight of column {name:?} must be from 1e-6 to 1e6, got {weight}; to leave the \
             column out, give it the role \"ignore\""
        );
    }
    let mut notes = Notes::default();
    let uses = roles::decide(context, table, mode, &mut notes)?;
    let numbers = table.iter().zip(&uses).filter_map(|(column, own)| match own {
        Use::Number(values) => Some((column, &values[..])),
        _ => None,
    });
    let (numbers, components) =
        numbers::fit(context, &memory::collect(numbers)?, mode, seed, &mut notes)?;

    let (mut numbers, mut steps, mut roles) = (numbers.into_iter(), Vec::new(), Vec::new());
    for own in uses {
        let step = match own {
            Use::LeftOut(role) => {
                roles.push(role);
                continue;
            }
            Use::Category(category) => Step::Category(category),
            Use::Number(_) => Step::Number(numbers.next().expect("each has been fitted")),
        };
        roles.push(Role::of(&step));
        steps.push(step);
    }
    ensure!(
        !steps.is_empty(),
        "no column of the table can be used. {} Give a column a role to use it.",
        notes.sentences().join(" ")
    );
    let columns = Columns { steps, components, takes_infinities: mode.is_automatic() };
    let used = || table.iter().zip(&roles).filter(|(_, role)| role.is_used()).map(|own| own.0);
    let rows = read(&columns, &memory::collect(used().map(|column| &column.cells))?)?;
    for (at, column) in used().enumerate() {
        if rows.rows().iter().any(|row| row[at].is_nan()) {
            notes.add(Topic::Missing, &column.name);
        }
        if let Some(weight) = column.weight {
            notes.add(Topic::Weighted, &format!("{} ({weight})", column.name));
        }
    }
    let names = used().map(|column| column.name.clone()).collect();
    Ok(Prepared { columns, roles, names, rows, notes: notes.sentences() })
}
