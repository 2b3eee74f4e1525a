//! COD on rows in memory, with gross outliers set aside and empty clusters relocated.

use super::trimming::kept_radius;
use crate::clusters::{Clusters, Grouping, Step, fingerprint, mean_squared_move};
use crate::data::{Matrix, Metric, Real, Weighted};
use crate::error::{Result, ensure};
use crate::paper::{Trim, TrimMethod};
use crate::runtime::{Context, memory};
use crate::stats::Distances;

pub struct SampleCod<'a, T> {
    set: Weighted<'a, T>,
    pub centers: Matrix<T>,
    pub grouping: Grouping<T>,
}

impl<'a, T: Real> SampleCod<'a, T> {
    pub fn new(context: &Context, set: Weighted<'a, T>, centers: &Matrix<T>) -> Result<Self> {
        let mut clusters = Clusters::round(centers)?;
        let grouping = Grouping::filled(context, set, &mut clusters)?;
        ensure!(
            grouping.is_filled(),
            "X does not have {} rows that can be told apart: its values span too many orders of magnitude",
            centers.n_rows()
        );
        Ok(Self { set, centers: clusters.centers.rows().cast()?, grouping })
    }

    /// One iteration. It settles when the centres move at most `tol` of their clusters' median
    /// distances, in root mean square.
    pub fn step(
        &mut self,
        context: &Context,
        trim: Trim,
        metric: Metric,
        tol: f64,
    ) -> Result<Step> {
        let Grouping { squared, groups, distances } = &mut self.grouping;
        let inliers = Distances::of_inliers(distances)?;
        for (group, inliers) in groups.iter_mut().zip(&inliers) {
            group.retain(|&row| squared[row].as_f64() <= inliers.farthest());
        }
        let (set, centers) = (self.set, self.centers.rows());
        let means = context.map(
            groups.iter().zip(&inliers).zip(centers.iter()),
            |((group, own), center)| {
                if group.is_empty() {
                    return memory::copy(center);
                }
                let rows = set.gather(group)?;
                match trim.method {
                    TrimMethod::Exact => trim.mean(context, rows.view(), None),
                    // A row is a noisy stand-in for a centre, and the mean leans toward it. So the
                    // current centre is one more candidate for the middle of the ball.
                    TrimMethod::Screened => {
                        let ordinary = own.share_within(kept_radius(own, 0.0, inliers.len()));
                        let kept_share = trim.kept_share.max(ordinary);
                        Trim { kept_share, ..trim }.mean(context, rows.view(), Some(center))
                    }
                }
            },
        )?;
        let moved = metric
            .project_all(Matrix::stack(means.iter().map(Vec::as_slice), centers.n_features())?);
        let next = Self::new(context, self.set, &moved)?;
        let change = mean_squared_move(&self.centers, &next.centers, |h| inliers[h].quantile(0.5));
        *self = next;
        Ok(Step { settled: change <= tol * tol, fingerprint: fingerprint(&self.centers.values) })
    }
}
