//! The trimmed mean: Jana, Fan and Kulkarni, Algorithm 1, and a screened form of it.

use super::Balls;
use crate::data::{Real, Rows, Weighted};
use crate::encode::Conditioned;
use crate::error::{Error, Result, require};
use crate::runtime::{Context, Runtime, Seed, memory};
use crate::stats::{column_medians, least_few, mean, ranked_rows, weighted_rank};
use crate::tuning;

/// Which rows are tried as the centre of the ball that the trimmed mean keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TrimMethod {
    /// Every row, as in the paper. The time is quadratic.
    Exact,
    /// Above 256 rows, the 32 nearest the coordinatewise median and 16 more from all over.
    Screened,
}

/// The mean of the `1 - delta` share of rows that lies in the tightest ball about a row.
///
/// ```
/// use odclust::{Rows, Runtime, TrimMethod, trimmed_mean};
///
/// let rows = Rows::new(&[1.0, 2.0, 3.0, 1000.0], 1)?;
/// assert_eq!(trimmed_mean(rows, 0.25, TrimMethod::Exact, &Runtime::new())?, [2.0]);
/// # Ok::<(), odclust::Error>(())
/// ```
///
/// # Errors
/// If the rows are empty or not finite, or `delta` is not in [0, 0.5).
pub fn trimmed_mean<T: Real>(
    rows: Rows<T>,
    delta: f64,
    method: TrimMethod,
    runtime: &Runtime,
) -> Result<Vec<T>> {
    rows.check("X")?;
    let trim = Trim::new(delta, method).map_err(Error::into_public)?;
    runtime.run(|context| {
        let conditioned = Conditioned::new(rows)?;
        let center = trim.mean(context, conditioned.rows().into())?;
        memory::collect(center.into_iter().map(|x| conditioned.restore(x)))
    })
}

/// Validated settings of the trimmed mean.
#[derive(Clone, Copy)]
pub struct Trim {
    pub kept_share: f64,
    pub method: TrimMethod,
}

impl Trim {
    pub fn new(delta: f64, method: TrimMethod) -> Result<Self> {
        require!(
            (0.0..0.5).contains(&delta),
            "[delta] must be at least 0 and below 0.5, got {delta}"
        );
        Ok(Self { kept_share: 1.0 - delta, method })
    }

    pub fn mean<T: Real>(self, context: &Context, set: Weighted<T>) -> Result<Vec<T>> {
        let total = set.total_weight();
        let rank = weighted_rank(self.kept_share, total);
        if rank == total {
            return mean(set.rows, set.each_weight().enumerate());
        }
        let balls = Balls::new(context, set, rank)?;
        // For a small set, trying every row costs about the same as screening.
        let ball = match self.method {
            TrimMethod::Screened if total > tuning::PROBES as f64 => {
                balls.tightest(&screen(&balls, set)?)?
            }
            _ => balls.tightest_of_all()?,
        };
        let distances = balls.squared_distances(set.rows.row(ball.index))?;
        mean(set.rows, ranked_rows(set, &distances, ball.squared_radius, rank)?.iter().copied())
    }
}

/// Copies of a row count once, so that a weight and a repeated row give the same candidates.
fn screen<T: Real>(balls: &Balls<T>, set: Weighted<T>) -> Result<Vec<usize>> {
    let distances = balls.squared_distances(&column_medians(set)?)?;
    let mut central = least_few(&distances, tuning::CENTRAL_CANDIDATES, |a, b| {
        set.rows.row(a) == set.rows.row(b)
    });
    central.extend(Seed(0).draw(tuning::SAMPLED_CANDIDATES, set.each_weight())?);
    Ok(central)
}
