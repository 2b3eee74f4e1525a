//! COD on rows in memory, with gross outliers set aside and empty clusters refilled.

use super::{CenterRule, Geometry, Grouping, Step, fingerprint, mean_squared_move};
use crate::error::{Result, ensure};
use crate::kernel::Real;
use crate::order::Profile;
use crate::rows::{Matrix, Weighted};
use crate::runtime::Context;

pub struct Robust<'a, T> {
    set: Weighted<'a, T>,
    pub centers: Matrix<T>,
    pub grouping: Grouping<T>,
}

impl<'a, T: Real> Robust<'a, T> {
    pub fn new(context: &Context, set: Weighted<'a, T>, centers: &Matrix<T>) -> Result<Self> {
        let mut geometry = Geometry::round(centers)?;
        let grouping = Grouping::filled(context, set, &mut geometry)?;
        ensure!(
            grouping.is_filled(),
            "X does not have {} rows that can be told apart: its values span too many orders of magnitude",
            centers.n_rows()
        );
        Ok(Self { set, centers: geometry.centers.rows().cast()?, grouping })
    }

    /// One iteration. It settles when the centres move at most `tol` of their clusters' median
    /// distances, in root mean square.
    pub fn step(&mut self, context: &Context, rule: CenterRule, tol: f64) -> Result<Step> {
        let Grouping { squared, groups, profiles } = &mut self.grouping;
        let cores = Profile::cores(profiles)?;
        for (group, core) in groups.iter_mut().zip(&cores) {
            group.retain(|&row| squared[row].wide() <= core.farthest());
        }
        let moved = rule.apply(context, self.set, groups, &self.centers)?;
        let next = Self::new(context, self.set, &moved)?;
        let change = mean_squared_move(&self.centers, &next.centers, |h| cores[h].quantile(0.5));
        *self = next;
        Ok(Step { settled: change <= tol * tol, fingerprint: fingerprint(&self.centers.values) })
    }
}
