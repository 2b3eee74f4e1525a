//! COD on rows in memory, with gross outliers set aside and empty clusters refilled.

use super::{Assignment, CenterRule, Step, fingerprint, mean_squared_move, members};
use crate::error::{Error, Result};
use crate::kernel::Real;
use crate::order::Profile;
use crate::rows::{Matrix, Weighted};
use crate::runtime::Context;

/// The rows of each cluster under some centres.
pub struct Robust<'a, T> {
    set: Weighted<'a, T>,
    squared: Vec<T>,
    groups: Vec<Vec<usize>>,
    pub centers: Matrix<T>,
    pub profiles: Vec<Profile>,
}

impl<'a, T: Real> Robust<'a, T> {
    /// Labels the rows by `centers` as they are.
    pub fn measure(context: &Context, set: Weighted<'a, T>, centers: Matrix<T>) -> Result<Self> {
        let Assignment { labels, squared } = Assignment::new(context, set.rows, &centers)?;
        let groups = members(&labels, centers.n_rows())?;
        let profiles = context.map(&groups, |group| {
            Profile::new(group.iter().map(|&row| (squared[row].wide(), set.weight(row))))
        })?;
        Ok(Self { set, squared, groups, centers, profiles })
    }

    /// Like `measure`, but first moves each centre that has no rows into another cluster.
    pub fn filled(context: &Context, set: Weighted<'a, T>, centers: Matrix<T>) -> Result<Self> {
        let mut this = Self::measure(context, set, centers)?;
        // A refilled centre sits on a row that no other centre is on, so it never empties again.
        for _ in 0..=this.groups.len() {
            let empty: Vec<_> =
                (0..this.groups.len()).filter(|&h| this.groups[h].is_empty()).collect();
            if empty.is_empty() {
                return Ok(this);
            }
            for (cluster, row) in empty.into_iter().zip(this.splitting_rows()?) {
                this.centers.row_mut(cluster).copy_from_slice(set.rows.row(row));
            }
            this = Self::measure(context, set, this.centers)?;
        }
        Err(Error::InvalidInput(format!(
            "X does not have {} rows that can be told apart: its values span too many orders of magnitude",
            this.groups.len()
        )))
    }

    /// An ordinary row of each cluster that can be split, loosest cluster first. The farthest row,
    /// which k-means would take, is likely to be an outlier.
    fn splitting_rows(&self) -> Result<Vec<usize>> {
        let mut donors = Vec::new();
        for (group, core) in self.groups.iter().zip(Profile::cores(&self.profiles)?) {
            let typical = core.quantile(0.75);
            let squared = |row: usize| self.squared[row].wide();
            let outer =
                group.iter().copied().filter(|&row| squared(row) >= typical && squared(row) > 0.0);
            let row = outer.min_by(|&a, &b| squared(a).total_cmp(&squared(b)));
            donors.extend(row.map(|row| (core.weight() * typical, row)));
        }
        donors.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(donors.into_iter().map(|donor| donor.1).collect())
    }

    /// One iteration. It settles when the centres move at most `tol` of their clusters' median
    /// distances, in root mean square.
    pub fn step(&mut self, context: &Context, rule: CenterRule, tol: f64) -> Result<Step> {
        let cores = Profile::cores(&self.profiles)?;
        for (group, core) in self.groups.iter_mut().zip(&cores) {
            group.retain(|&row| self.squared[row].wide() <= core.farthest());
        }
        let moved = rule.apply(context, self.set, &self.groups, &self.centers)?;
        let next = Self::filled(context, self.set, moved)?;
        let change = mean_squared_move(&self.centers, &next.centers, |h| cores[h].quantile(0.5));
        *self = next;
        Ok(Step { settled: change <= tol * tol, fingerprint: fingerprint(&self.centers.values) })
    }
}
