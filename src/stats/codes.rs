//! Noticing a number that stands for "no reading", such as a sensor's -200. It only draws a warning.

use crate::data::{Matrix, Real, Rows};
use crate::error::Result;
use crate::runtime::memory;

/// More rows are judged on about this many, evenly spaced.
const ROWS: usize = 1024;
/// This many columns are copied at once, since reading down one column of wide rows misses every cache.
const STRIP: usize = 16;
/// A value that occurs less often is an outlier like any other.
const LEAST_REPEATS: usize = 3;
const LEAST_SHARE: f64 = 0.005;
/// A column may have several codes, as with 98 and 99, or a few true outliers beyond its code.
const OUTERMOST: usize = 3;
/// Among fewer distinct values, such as -1, 0 and 1, a lone negative one is just a level.
const LEAST_LEVELS: usize = 10;
/// How many spreads of the other values lie between them and a code: one that is written like a code,
/// and any other. With less, the caps of real columns would draw the warning.
const SPREADS_TO_LIKELY: f64 = 3.0;
const SPREADS_TO_ANY: f64 = 20.0;

/// Each column and value that is repeated far from the column's other values.
pub fn repeated_codes<T: Real>(rows: Rows<T>) -> Result<Vec<(usize, f64)>> {
    let probes = rows.iter().step_by(rows.n_rows().div_ceil(ROWS).max(1));
    let repeats = LEAST_REPEATS.max((LEAST_SHARE * probes.len() as f64).round() as usize);
    let (mut codes, mut values) = (Vec::new(), memory::with_capacity(probes.len())?);
    let mut strip = Matrix::new(Vec::new(), 1);
    for column in 0..rows.n_features() {
        if column % STRIP == 0 {
            let columns = column..rows.n_features().min(column + STRIP);
            strip = Matrix::stack(probes.clone().map(|row| &row[columns.clone()]), columns.len())?;
        }
        values.clear();
        let cells = strip.rows().iter().map(|row| row[column % STRIP].as_f64());
        values.extend(cells.filter(|x| !x.is_nan()));
        // No code is nearer to 0 than 1 is, and every cell of an embedding is.
        if values.iter().all(|x| x.abs() < 1.0) {
            continue;
        }
        for sign in [1.0, -1.0] {
            // Most columns are ruled out by their outermost cells, without a sort of the rest.
            let order = |a: &f64, b: &f64| (sign * a).total_cmp(&(sign * b));
            let n_outer = (OUTERMOST * repeats).min(values.len().saturating_sub(1));
            let outer = least_by(&mut values, n_outer, order);
            if !outer.windows(repeats).any(|run| run[0] == run[repeats - 1] && run[0].abs() >= 1.0)
            {
                continue;
            }
            values.sort_unstable_by(order);
            let runs =
                memory::collect(values.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())))?;
            let is_code = |&at: &usize| runs[at].1 >= repeats && stands_apart(&runs[at..], at == 0);
            let innermost =
                (0..OUTERMOST.min(runs.len().saturating_sub(LEAST_REPEATS))).rfind(is_code);
            let found =
                innermost.iter().flat_map(|&at| &runs[..=at]).filter(|run| run.1 >= repeats);
            codes.extend(found.map(|run| (column, run.0)));
        }
    }
    // Rows that are extreme in every column are a clump, unless their values look like codes.
    if rows.n_features() > 1 && codes.chunk_by(|a, b| a.0 == b.0).count() == rows.n_features() {
        codes.retain(|code| looks_like_code(code.1));
    }
    Ok(codes)
}

/// The first `count` values in this order, sorted.
fn least_by(
    values: &mut [f64],
    count: usize,
    order: impl Fn(&f64, &f64) -> std::cmp::Ordering,
) -> &[f64] {
    if count > 0 {
        values.select_nth_unstable_by(count, &order).0.sort_unstable_by(&order);
    }
    &values[..count]
}

/// Whether the first of these sorted, distinct values is like a code beside the others.
fn stands_apart(runs: &[(f64, usize)], is_outermost: bool) -> bool {
    let (code, nearest, n_others) = (runs[0].0, runs[1].0, runs.len() - 1);
    let is_likely = looks_like_code(code);
    // The interquartile range of the distinct values, which a heap of zeros cannot shrink.
    let spread = (runs[1 + n_others / 4].0 - runs[n_others - n_others / 4].0).abs();
    // The few levels of a far cluster are no codes, so any other value must be alone out there.
    if !(is_likely || (is_outermost && n_others >= LEAST_LEVELS)) {
        return false;
    }
    let spreads = if is_likely { SPREADS_TO_LIKELY } else { SPREADS_TO_ANY };
    // The lower tail of rounded values crosses 0 too, but grows rarer as it does.
    let is_spike = runs[0].1 > 2 * runs[1].1;
    let is_lone_negative =
        is_likely && is_spike && code < 0.0 && nearest >= 0.0 && n_others >= LEAST_LEVELS;
    code.abs() >= 1.0 && (is_lone_negative || (nearest - code).abs() > spreads * spread)
}

/// Whether it is a negative whole number, a run of nines, sevens or eights, or an integer type's limit.
fn looks_like_code(value: f64) -> bool {
    // Single precision drops the digits that rounding has added to a code such as 99.9.
    let text = (value as f32).abs().to_string();
    let is_run = |digit| text.len() > 1 && text.chars().all(|x| x == digit || x == '.');
    let is_whole = value.fract() == 0.0 && value.abs() < 1e10;
    let begins_with_nines = text.starts_with('9') && text.trim_start_matches('9').len() <= 1;
    ['7', '8', '9'].into_iter().any(is_run)
        || (is_whole && (value < 0.0 || begins_with_nines))
        || [255.0, 32767.0, 65535.0].contains(&value)
}
