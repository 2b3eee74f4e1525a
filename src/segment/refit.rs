//! Segments that go on from those of an earlier model.

use super::{Request, Segments, choice, fit, options_for, sample_note};
use crate::error::{Error, Result, ensure};
use crate::fit::{Covariance, Init, Options, Plan};
use crate::model::Model;
use crate::runtime::Context;
use crate::table::{Column, Role, places, read_named};

const NOTE: &str = "This is a refit of an earlier model. The segments keep their numbers, and the \
    columns are used as before.";

/// Refits `old`, which is the model in `options.init`, to the sample in `table`.
pub fn refit(
    context: &Context,
    old: &Model,
    table: &[Column],
    request: &Request,
    options: &Options,
) -> Result<Segments> {
    let columns = old.columns().ok_or_else(|| {
        Error::invalid("the model to refit is not from segment; cluster or odclust fit refits it")
    })?;
    let covariance = old.covariances().map_or(Covariance::Spherical, |_| Covariance::Full);
    let names = Vec::from_iter(table.iter().map(|column| column.name.clone()));
    let used = places(old.feature_names(), old.n_features(), &names, request.has_names)?;
    refuse_changes(table, &used, request.covariance.is_some_and(|own| own != covariance))?;
    let rows = read_named(columns, used.iter().map(|&at| (&table[at].name, &table[at].cells)))?;
    for (at, &place) in used.iter().enumerate() {
        ensure!(
            rows.rows().iter().any(|row| !row[at].is_nan()),
            "column {:?} has no value that the model can read",
            names[place]
        );
    }

    let options = options_for(options, request.n_rows, columns, covariance);
    let plan = Plan::new(&options, request.most_clusters()?, rows.n_features())?;
    let quick = Options { init: Init::Auto, ..options };
    let is_one_cloud =
        choice::scores(context, rows.rows(), &[1, 2], &quick, columns)?.all.best == 1;
    let found = fit(context, rows.rows(), &plan, is_one_cloud)?;

    let mut roles = Vec::from_iter(table.iter().map(|column| column.role.unwrap_or(Role::Ignore)));
    used.iter().zip(&columns.steps).for_each(|(&at, step)| roles[at] = Role::of(step));
    let notes = [NOTE.into()].into_iter().chain(sample_note(rows.n_rows(), request.n_rows));
    Ok(Segments { roles, notes: notes.collect(), ..found })
}

/// A role can only name a column that the model does not use, such as an id.
fn refuse_changes(table: &[Column], used: &[usize], changes_covariance: bool) -> Result<()> {
    let changes_role = |(at, column): (usize, &Column)| {
        column.role.is_some_and(|role| role.is_used() || used.contains(&at))
    };
    for (name, is_changed) in [
        ("roles", table.iter().enumerate().any(changes_role)),
        ("weights", table.iter().any(|column| column.weight.is_some())),
        ("missing_values", table.iter().any(|column| column.missing_codes.is_some())),
        ("covariance", changes_covariance),
    ] {
        ensure!(
            !is_changed,
            "a refit uses the columns as its model does, so it takes no new {name}"
        );
    }
    Ok(())
}
