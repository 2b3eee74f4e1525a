//! A Student-t mixture with a background for outliers, and its EM steps.

use std::f64::consts::LOG2_E;
use std::sync::Arc;

use crate::error::Result;
use crate::kernel::{Moments, Panel, Real, Term};
use crate::memory::{self, Aligned};
use crate::order::median;
use crate::rows::Table;
use crate::runtime::Context;
use crate::shape::{Shape, Shrinkage, center_scatter};
use crate::student::log_peak;

/// No row speaks for one mixture over another by more than this many nats. That is what keeps a
/// few outliers from earning a cluster, however far away they are.
pub const MAX_EVIDENCE: f64 = 4.0;
/// Variances stay within this factor of the typical one.
const VARIANCE_RANGE: f64 = 150.0;
/// The rows' worth of belief that a variance is the typical one.
const PRIOR_ROWS: f64 = 2.0;
/// A thin cluster cut across makes tight round pieces, which can gain more than parting two real
/// clusters does. So this many columns' worth of a round component's tightness is not believed.
const TIGHTNESS_DOUBT: f64 = 0.5;
const BACKGROUND_DOF: f64 = 2.0;

/// Rows laid out for EM.
pub struct Patch<T> {
    pub table: Table<T>,
    pub panel: Panel<T>,
    pub weights: Aligned<T>,
}

impl<T: Real> Patch<T> {
    pub fn new(context: &Context, table: Table<T>) -> Result<Self> {
        let panel = Panel::new(context.level, table.matrix.rows())?;
        let mut weights = Aligned::zeros(panel.padded_len())?;
        weights.iter_mut().zip(table.view().each_weight()).for_each(|(to, x)| *to = T::of(x));
        Ok(Self { table, panel, weights })
    }

    /// The clipped log-likelihood ratio of one explanation of these rows over another.
    pub fn evidence(&self, new: &[T], old: &[T]) -> f64 {
        let ratios = new
            .iter()
            .zip(old)
            .map(|(&a, &b)| ((a - b).wide() / LOG2_E).clamp(-MAX_EVIDENCE, MAX_EVIDENCE));
        ratios.zip(self.weights.iter()).map(|(ratio, weight)| ratio * weight.wide()).sum()
    }
}

/// Its copies share whatever grows with the columns.
#[derive(Clone)]
pub struct Component<T> {
    pub center: Arc<Vec<T>>,
    /// The expected number of rows.
    pub mass: f64,
    pub variance: f64,
    pub form: Option<Arc<Form<T>>>,
}

/// A shape with determinant 1, and its whitener in the kernel's type.
pub struct Form<T> {
    pub shape: Shape,
    whitener: Vec<T>,
}

impl<T: Real> Form<T> {
    pub fn new(shape: Shape) -> Result<Arc<Self>> {
        let whitener = memory::collect(shape.whitener.iter().map(|&x| T::of(x)))?;
        Ok(Arc::new(Self { shape, whitener }))
    }
}

impl<T: Real> Component<T> {
    fn term(&self, dof: f64) -> Term<'_, T> {
        let size = self.center.len() as f64;
        let height = self.mass.ln() + log_peak(dof, size) - size / 2.0 * self.variance.ln();
        Term {
            center: &self.center,
            whitener: self.form.as_ref().map(|form| &*form.whitener),
            precision: T::saturating(1.0 / (dof * self.variance)),
            height: T::of(height * LOG2_E),
            exponent: T::of((dof + size) / 2.0),
        }
    }

    /// The maximisation step, in the form that divides by the pulls, which converges faster. A
    /// shaped component returns its scatter instead of setting its variance.
    fn update(
        &mut self,
        mut moments: Moments,
        dof: f64,
        movable: bool,
    ) -> Result<Option<Vec<f64>>> {
        self.mass = moments.mass.max(1e-3);
        if moments.pull < 1e-20 {
            return Ok(None);
        }
        moments.shift.iter_mut().for_each(|x| *x = if movable { *x / moments.pull } else { 0.0 });
        let moved = self.center.iter().zip(&moments.shift).map(|(x, step)| T::of(x.wide() + step));
        self.center = Arc::new(memory::collect(moved)?);
        if self.form.is_some() {
            moments.scatter.iter_mut().for_each(|x| *x /= moments.pull);
            center_scatter(&mut moments.scatter, &moments.shift);
            return Ok(Some(moments.scatter));
        }
        // The pull times the stretch is the mass, which gives the mean squared distance free.
        let squared_length = dof * self.variance * (moments.mass / moments.pull - 1.0)
            - moments.shift.iter().map(|x| x * x).sum::<f64>();
        self.variance = (squared_length / self.center.len() as f64).max(0.0);
        Ok(None)
    }

    fn reshape(&mut self, form: &Arc<Form<T>>, scatter: &[f64]) {
        self.variance =
            (form.shape.mean_squared_length(scatter) / self.center.len() as f64).max(0.0);
        self.form = Some(Arc::clone(form));
    }
}

#[derive(Clone)]
pub struct Mixture<T> {
    pub components: Vec<Component<T>>,
    /// Wider than the data and fixed at its median, so that it explains outliers and no cluster.
    pub background: Component<T>,
    pub dof: f64,
    /// Whether shaped components all have one shape, each at its own size.
    pub shares_shape: bool,
    pub sample_mass: f64,
    pub typical_variance: f64,
    pub least_variance: f64,
    pub least_background: f64,
}

/// Each row's log2 density, and a component drawn by its share of the row.
pub struct Explanation<T> {
    pub log_densities: Vec<T>,
    pub owners: Vec<u32>,
}

impl<T: Real> Mixture<T> {
    /// The same background and priors about other components.
    pub fn with(&self, components: Vec<Component<T>>) -> Self {
        Self { components, background: self.background.clone(), ..*self }
    }

    fn terms(&self) -> Vec<Term<'_, T>> {
        let components = self.components.iter().map(|component| component.term(self.dof));
        std::iter::once(self.background.term(BACKGROUND_DOF)).chain(components).collect()
    }

    fn tiles_per_task(&self) -> usize {
        let size = self.background.center.len();
        let cost = if self.background.form.is_some() { size * size } else { size } + 8;
        ((1 << 14) / (cost * (self.components.len() + 1))).clamp(32, 256)
    }

    /// Runs EM. On a patch that is not the `whole` sample, the background and priors stay.
    pub fn refine(
        &mut self,
        context: &Context,
        patch: &Patch<T>,
        steps: usize,
        whole: bool,
    ) -> Result<()> {
        for _ in 0..steps {
            let terms = self.terms();
            let mut moments = context.reduce(
                0..patch.panel.n_tiles(),
                self.tiles_per_task(),
                &|tiles| patch.panel.moments(context.level, tiles, &patch.weights, &terms),
                &|own: &mut Vec<Moments>, more| {
                    own.iter_mut().zip(&more).for_each(|(a, b)| a.merge(b))
                },
            )?;
            let background = moments.remove(0);
            let updates = self.components.iter_mut().zip(moments);
            let scatters = updates.map(|(own, moments)| own.update(moments, self.dof, true));
            let scatters = memory::try_collect(scatters)?;
            self.reshape(&scatters)?;
            if whole {
                if let Some(scatter) = self.background.update(background, BACKGROUND_DOF, false)? {
                    let form = Form::new(Shape::estimate(
                        &scatter,
                        self.background.mass,
                        Shrinkage::Firm,
                    )?)?;
                    self.background.reshape(&form, &scatter);
                }
                self.background.variance = self
                    .background
                    .variance
                    .clamp(self.least_background, self.least_background * 1e6);
                let total = self.sample_mass;
                self.background.mass = self.background.mass.clamp(1e-3 * total, 0.25 * total);
                // Copies of one row can be most of the data, and say nothing of other clusters.
                let spread = self.components.iter().filter(|c| c.variance > self.least_variance);
                let mut variances: Vec<_> = spread.map(|c| (c.variance, c.mass)).collect();
                self.typical_variance =
                    if variances.is_empty() { self.least_variance } else { median(&mut variances) };
            }
            for component in &mut self.components {
                let ratio = (component.variance / self.typical_variance)
                    .clamp(1.0 / VARIANCE_RANGE, VARIANCE_RANGE);
                let mut trust = component.mass / (component.mass + PRIOR_ROWS);
                if ratio < 1.0 && component.form.is_none() {
                    trust *= 1.0 - TIGHTNESS_DOUBT / component.center.len().max(2) as f64;
                }
                component.variance =
                    (self.typical_variance * ratio.powf(trust)).max(self.least_variance);
            }
        }
        Ok(())
    }

    /// Gives each component that has a scatter its shape and variance.
    fn reshape(&mut self, scatters: &[Option<Vec<f64>>]) -> Result<()> {
        let pairs = self.components.iter_mut().zip(scatters);
        let mut pairs: Vec<_> = pairs.filter_map(|(own, x)| Some((own, x.as_ref()?))).collect();
        let group_size = if self.shares_shape { pairs.len().max(1) } else { 1 };
        for group in pairs.chunks_mut(group_size) {
            let mut pooled = memory::zeros::<f64>(group[0].1.len())?;
            for (component, scatter) in &*group {
                // Per unit of variance, so that a wide component has no more say than a tight one.
                let weight = component.mass / component.variance;
                pooled.iter_mut().zip(*scatter).for_each(|(sum, x)| *sum += weight * x);
            }
            let mass = group.iter().map(|pair| pair.0.mass).sum();
            let form = Form::new(Shape::estimate(&pooled, mass, Shrinkage::Firm)?)?;
            group.iter_mut().for_each(|(component, scatter)| component.reshape(&form, scatter));
        }
        Ok(())
    }

    pub fn explain(&self, context: &Context, patch: &Patch<T>) -> Result<Explanation<T>> {
        let (terms, tiles, len) = (self.terms(), self.tiles_per_task(), patch.panel.padded_len());
        let (mut log_densities, mut owners) = (memory::zeros(len)?, memory::zeros(len)?);
        let chunks =
            log_densities.chunks_mut(tiles * T::LANES).zip(owners.chunks_mut(tiles * T::LANES));
        context.map(chunks.enumerate(), |(task, (densities, owners))| {
            patch.panel.explain(context.level, task * tiles, &terms, densities, owners)
        })?;
        owners.truncate(patch.panel.n_rows());
        Ok(Explanation { log_densities, owners })
    }

    /// What the mixture must earn back from the rows, in nats. Expecting more rows costs one each.
    /// Heavy tails offer small and unusually wide components for free, so those cost extra.
    pub fn cost(&self, dof: f64) -> f64 {
        const AMPLE_ROWS: f64 = 100.0;
        const SMALLNESS: f64 = 8.0;
        const WIDTH: f64 = 12.0;
        let masses: f64 = self.components.iter().map(|c| c.mass).sum();
        let usual = self.components.iter().map(|c| c.mass * c.variance.ln()).sum::<f64>() / masses;
        let oddity = |c: &Component<T>| {
            SMALLNESS * (AMPLE_ROWS / c.mass.max(1.0)).ln().max(0.0)
                + WIDTH * (c.variance.ln() - usual).abs().min(1.5)
        };
        let heaviness = (3.0 / dof).min(1.0);
        self.mass() + heaviness * self.components.iter().map(oddity).sum::<f64>()
    }

    pub fn mass(&self) -> f64 {
        self.components.iter().map(|component| component.mass).sum::<f64>() + self.background.mass
    }
}
