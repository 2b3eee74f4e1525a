//! Centres with the rows that are nearest to each, and the Lloyd steps that improve them.

use super::Packed;
use super::objective::{Objective, Step};
use crate::clusters::{Shortlists, few_nearest};
use crate::data::{Matrix, Real};
use crate::error::Result;
use crate::kernel::{Member, Moments, estimates_pay, squared_distance};
use crate::runtime::{items_per_task, memory};
use crate::tuning;

pub struct Partition<'a, T> {
    pub sample: &'a Packed<'a, T>,
    pub centers: Matrix<T>,
    pub labels: Vec<u32>,
    /// Each row's squared distances to its nearest centre and to the next.
    pub nearest: Vec<T>,
    pub second: Vec<T>,
}

impl<'a, T: Real> Partition<'a, T> {
    pub fn new(sample: &'a Packed<'a, T>, centers: Matrix<T>) -> Result<Self> {
        let n_rows = sample.rows.n_rows();
        let Packed { context, rows, effort, .. } = *sample;
        let shortlists = Shortlists::new(context, centers.rows(), rows, n_rows, effort)?;
        if shortlists.is_some() || estimates_pay(context.level, n_rows, centers.rows()) {
            let (labels, squared) = match shortlists {
                Some(shortlists) => shortlists.few_nearest(context, rows, centers.rows(), 2)?,
                None => few_nearest(context, rows, centers.rows(), 2)?,
            };
            let place = |place: usize| memory::collect(squared[place..].iter().step_by(2).copied());
            let labels = memory::collect(labels.into_iter().step_by(2))?;
            return Ok(Self { sample, centers, labels, nearest: place(0)?, second: place(1)? });
        }
        let (panel, mut labels) = (sample.panel()?, memory::zeros(n_rows)?);
        let (mut nearest, mut second) = (memory::zeros(n_rows)?, memory::zeros(n_rows)?);
        let cost = centers.n_rows() * (centers.n_features() + 4);
        let step = items_per_task(4 * cost).next_multiple_of(T::LANES);
        let distances = nearest.chunks_mut(step).zip(second.chunks_mut(step));
        let tasks = labels.chunks_mut(step).zip(distances).enumerate();
        sample.context.map(tasks, |(task, (labels, (nearest, second)))| {
            let (level, centers) = (sample.context.level, centers.rows());
            panel.two_nearest(level, task * step, centers, labels, nearest, second);
            Ok(())
        })?;
        Ok(Self { sample, centers, labels, nearest, second })
    }

    pub fn n_clusters(&self) -> usize {
        self.centers.n_rows()
    }

    /// Each row's cluster, its squared distance to that centre, and its weight.
    pub fn rows(&self) -> impl Iterator<Item = (usize, T, f64)> + Clone {
        let rows = self.labels.iter().zip(&self.nearest).zip(self.sample.set().each_weight());
        rows.map(|((&label, &squared), weight)| (label as usize, squared, weight))
    }

    /// For each centre, the nearest other one and its squared distance.
    pub fn neighbours(&self) -> Result<Vec<(usize, f64)>> {
        let centers = self.centers.rows();
        let (labels, squared) = few_nearest(self.sample.context, centers, centers, 2)?;
        memory::collect((0..centers.n_rows()).map(|own| {
            // A centre is its own nearest, unless it has a twin with a lower label.
            let place = 2 * own + usize::from(labels[2 * own] as usize == own);
            (labels[place] as usize, squared[place].as_f64())
        }))
    }

    /// Takes up to `steps` Lloyd steps, and stops early once no centre moves by `RESOLUTION` of a
    /// standard deviation.
    pub fn descend(mut self, objective: Objective, step: Step, steps: usize) -> Result<Self> {
        let at_rest =
            tuning::RESOLUTION.powi(2) * objective.median / self.centers.n_features() as f64;
        for _ in 0..steps {
            let means = self.weighted_means(objective, step)?;
            let pairs = means.rows().iter().zip(self.centers.rows().iter());
            if pairs.map(|(new, old)| squared_distance(new, old)).all(|x| x <= at_rest) {
                break;
            }
            self = Self::new(self.sample, means)?;
        }
        Ok(self)
    }

    /// A centre with no rows within the cap stays where it is.
    pub fn weighted_means(&self, objective: Objective, step: Step) -> Result<Matrix<T>> {
        // Each task sums whole clusters, so the division into tasks changes no sum.
        const MAX_TASKS: usize = 16;
        let (context, set, n_features) =
            (self.sample.context, self.sample.set(), self.centers.n_features());
        let n_tasks = set.rows.n_rows().div_ceil(items_per_task(8 * n_features)).min(MAX_TASKS);
        let per_task = self.n_clusters().div_ceil(n_tasks);
        let ones = memory::filled(T::one(), n_features)?;
        let mut means = memory::copy(&self.centers.values)?;
        context.map(means.chunks_mut(per_task * n_features).enumerate(), |(task, means)| {
            let own = task * per_task..task * per_task + means.len() / n_features;
            let mut members = memory::with_capacity(set.rows.n_rows())?;
            for (row, (label, squared, weight)) in self.rows().enumerate() {
                if own.contains(&label) && squared.as_f64() < objective.cap {
                    let weight = weight * objective.step_weight(squared, step);
                    members.push(Member { row, cluster: label - own.start, weight });
                }
            }
            let mut moments = Moments::zeros(own.len(), n_features, false)?;
            moments.add(context.level, set.rows, &ones, self.centers.rows().slice(own), &members);
            for (cluster, center) in means.chunks_exact_mut(n_features).enumerate() {
                moments.move_center(cluster, center);
            }
            Ok(())
        })?;
        Ok(self.sample.metric.project_all(Matrix::new(means, n_features)))
    }
}
