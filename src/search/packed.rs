//! The rows that a search scans many times.

use once_cell::race::OnceBox;

use crate::data::{Metric, Real, Rows, Weighted};
use crate::effort::Effort;
use crate::error::Result;
use crate::kernel::{GROUP, Panel};
use crate::runtime::{Context, items_per_task, memory};

pub struct Packed<'a, T> {
    pub context: &'a Context<'a>,
    pub rows: Rows<'a, T>,
    /// With the cosine distance, the rows have unit length, and centres are kept at it.
    pub metric: Metric,
    pub effort: Effort,
    panel: OnceBox<Panel<T>>,
    /// With a mean of 1, so that no choice of units for the weights lets outliers earn a cluster.
    weights: Option<Vec<f64>>,
}

impl<'a, T: Real> Packed<'a, T> {
    pub fn new(context: &'a Context<'a>, set: Weighted<'a, T>) -> Result<Self> {
        let mean = set.total_weight() / set.rows.n_rows() as f64;
        let rescaled = |all: &[f64]| memory::collect(all.iter().map(|weight| weight / mean));
        let weights = set.weights.map(rescaled).transpose()?;
        Ok(Self {
            context,
            rows: set.rows,
            metric: Metric::Euclidean,
            effort: Effort::High,
            panel: OnceBox::new(),
            weights,
        })
    }

    pub fn with_metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    pub fn with_effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Other rows, to be searched in the same way.
    pub fn with_rows<'b>(&'b self, set: Weighted<'b, T>) -> Result<Packed<'b, T>> {
        Ok(Packed { metric: self.metric, effort: self.effort, ..Packed::new(self.context, set)? })
    }

    pub fn set(&self) -> Weighted<'_, T> {
        Weighted { rows: self.rows, weights: self.weights.as_deref() }
    }

    /// Made when it is first needed, since a search that uses estimates may never need it.
    pub(super) fn panel(&self) -> Result<&Panel<T>> {
        self.panel.get_or_try_init(|| Panel::new(self.context.level, self.rows).map(Box::new))
    }

    pub fn squared_distances(&self, point: &[T]) -> Result<Vec<T>> {
        self.panel()?.squared_distances(self.context.level, point)
    }

    /// For each of `points` in turn, its squared distances to all rows.
    fn distance_lines(&self, points: Rows<T>) -> Result<Vec<T>> {
        let mut lines = memory::zeros(points.n_rows() * self.rows.n_rows())?;
        self.panel()?.distance_lines::<false>(self.context.level, points, &mut lines);
        Ok(lines)
    }

    /// Calls `task` with the index of each of `points` and its squared distances to all rows.
    pub fn scan<R: Send>(
        &self,
        points: Rows<T>,
        task: impl Fn(usize, &[T]) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        // Points that are measured together share each load of the rows.
        const TOGETHER: usize = 4 * GROUP;
        let (n_points, n_rows) = (points.n_rows(), self.rows.n_rows());
        let per_task = items_per_task(self.rows.values().len() + 16 * n_rows);
        let per_task = per_task.next_multiple_of(GROUP).max(TOGETHER.min(n_points / 2));
        // Or else each task would make one.
        self.panel()?;
        let batches = self.context.map((0..n_points).step_by(per_task), |first| {
            let batch = points.slice(first..n_points.min(first + per_task));
            let lines = self.distance_lines(batch)?;
            let lines = lines.chunks_exact(n_rows).enumerate();
            memory::try_collect(lines.map(|(offset, line)| task(first + offset, line)))
        })?;
        let mut results = memory::with_capacity(n_points)?;
        results.extend(batches.into_iter().flatten());
        Ok(results)
    }
}
