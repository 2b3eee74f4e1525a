//! Fitting the steps of the columns of numbers: codes, curves, scales and components.

use super::Mode;
use super::notes::{Notes, Topic};
use super::roles::{Column, Role};
use crate::data::{Matrix, Rows};
use crate::encode::{Components, Number, Winsorised};
use crate::error::Result;
use crate::runtime::{Context, Seed, memory};
use crate::stats::{column_medians, quantile, repeated_codes, trimmed_deviations};
use crate::tuning;

/// Each of `columns` comes with its cells as numbers, of which some are finite.
pub fn fit(
    context: &Context,
    columns: &[(&Column, &[f64])],
    mode: Mode,
    seed: Seed,
    notes: &mut Notes,
) -> Result<(Vec<Number>, Option<Components>)> {
    let Some(n_rows) = columns.first().map(|(_, values)| values.len()) else {
        return Ok((Vec::new(), None));
    };
    let codes = missing_codes(columns, mode, notes)?;
    let observed = context.map(columns.iter().zip(&codes), |((_, values), codes)| {
        memory::collect(values.iter().copied().filter(|x| x.is_finite() && !codes.contains(x)))
    })?;
    let is_wide = mode.is_automatic() && columns.len() > tuning::WIDE_COLUMNS;
    let shared_spread = if is_wide { shared_spread(context, &observed)? } else { None };
    let (is_scaled, finds_curves) = match mode {
        Mode::Automatic { .. } => (true, shared_spread.is_none()),
        Mode::AsGiven { is_scaled, finds_curves } => (is_scaled, finds_curves),
    };
    let each = columns.iter().zip(codes).zip(&observed);
    let numbers = context.map(each, |(((column, _), missing_codes), observed)| {
        let shape = Winsorised::new(observed)?;
        let is_curved =
            column.role.map_or(finds_curves && shape.is_skewed(), |role| role == Role::Log);
        let curve = is_curved.then(|| shape.curve());
        let plain = Number { missing_codes, curve, origin: 0.0, unit: 1.0 };
        if !is_scaled {
            return Ok(plain);
        }
        let curved = memory::collect(observed.iter().map(|&x| plain.encode(x)))?;
        let (origin, own) = (column_medians(Rows::new(&curved, 1)?.into())?[0], spread(&curved)?);
        let shared = shared_spread.filter(|_| !is_curved);
        let unit = shared.map_or(own, |shared| shared.max(own / tuning::ALIKE_SPREADS));
        let unit = (unit / column.weight.unwrap_or(1.0)).clamp(f64::MIN_POSITIVE, f64::MAX);
        Ok(Number { origin, unit, ..plain })
    })?;
    for ((column, _), number) in columns.iter().zip(&numbers) {
        let plain = shared_spread.map_or(Topic::Scaled, |_| Topic::SameUnits);
        notes.add(number.curve.map_or(plain, |_| Topic::Curved), &column.name);
    }
    if !is_wide {
        return Ok((numbers, None));
    }
    let count = (n_rows / tuning::ROWS_PER_COMPONENT).clamp(n_rows.min(2), tuning::COMPONENTS);
    notes.add(Topic::Components, &format!("{count} in place of {} columns", columns.len()));
    let picks = (0..n_rows).step_by(n_rows.div_ceil(tuning::SAMPLE_ROWS));
    let rows = side_by_side(columns, picks)?.rows().map(|at, x| {
        let is_observed = x.is_finite() && !numbers[at].missing_codes.contains(&x);
        if is_observed { numbers[at].encode(x) } else { f64::NAN }
    })?;
    let components = Components::fit(context, rows.rows(), count, seed)?;
    Ok((numbers, Some(components)))
}

/// These rows of the columns, with NaN for whatever is not finite.
fn side_by_side(
    columns: &[(&Column, &[f64])],
    rows: impl Iterator<Item = usize>,
) -> Result<Matrix<f64>> {
    let cells = rows.flat_map(|row| columns.iter().map(move |(_, values)| values[row]));
    let values = memory::collect(cells.map(|x| if x.is_finite() { x } else { f64::NAN }))?;
    Ok(Matrix::new(values, columns.len()))
}

/// Each column's codes for a missing value: the user's, or else those that it repeats like a code.
fn missing_codes(
    columns: &[(&Column, &[f64])],
    mode: Mode,
    notes: &mut Notes,
) -> Result<Vec<Vec<f64>>> {
    let n_rows = columns[0].1.len();
    let found = match mode.is_automatic() {
        true => repeated_codes(
            side_by_side(columns, (0..n_rows).step_by(n_rows.div_ceil(tuning::SAMPLE_ROWS)))?
                .rows(),
        )?,
        false => Vec::new(),
    };
    memory::collect(columns.iter().enumerate().map(|(at, (column, values))| {
        if values.iter().any(|x| x.is_infinite()) {
            notes.add(Topic::Infinite, &column.name);
        }
        if let Some(given) = &column.missing_codes {
            return given.iter().map(|text| Number::parse(text)).filter(|x| !x.is_nan()).collect();
        }
        let codes: Vec<_> = found.iter().filter(|code| code.0 == at).map(|code| code.1).collect();
        codes.iter().for_each(|code| notes.add(Topic::Code, &format!("{} ({code})", column.name)));
        codes
    }))
}

fn spread(values: &[f64]) -> Result<f64> {
    Ok(trimmed_deviations(Rows::new(values, 1)?.into())?[0])
}

/// The spread of the widest columns, if those are about as wide as the median one. Such columns have
/// one unit, as pixels and genes do, and scaling each would magnify the noise of the narrow ones.
fn shared_spread(context: &Context, observed: &[Vec<f64>]) -> Result<Option<f64>> {
    let spreads = context.map(observed, |values| spread(values))?;
    let wide = quantile(&spreads, None, 1.0 - tuning::WILD_SHARE)?;
    Ok((wide <= tuning::ALIKE_SPREADS * quantile(&spreads, None, 0.5)?).then_some(wide))
}
