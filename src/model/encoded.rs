//! A series as a kernel sees it, and single segments of it in `f64`.

use std::ops::Range;

use super::{Calibration, Kernel, Model, Reports, Thresholds, Window, with_kernel};
use crate::prepare::{Observations, Skip, Status};

/// One row of numbers per step.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    row_len: usize,
    values: Vec<f64>,
    /// What turns a row's log density into one in the data's units; NaN where there is no row.
    log_offsets: Vec<f64>,
}

impl Rows {
    /// Adds a step with an observation.
    pub fn push(&mut self, row: impl IntoIterator<Item = f64>, log_offset: f64) {
        self.values.extend(row);
        self.log_offsets.push(log_offset);
    }

    /// Adds a step per value, with the row that `encode` makes of it; or none, for NaN.
    #[inline]
    pub fn extend<const N: usize>(&mut self, values: &[f64], log_offset: f64, mut encode: impl FnMut(f64) -> [f64; N]) {
        let start = self.values.len();
        self.values.resize(start + N * values.len(), 0.0);
        for (row, &value) in self.values[start..].as_chunks_mut().0.iter_mut().zip(values) {
            if !value.is_nan() {
                *row = encode(value);
            }
        }
        self.log_offsets.extend(values.iter().map(|value| if value.is_nan() { f64::NAN } else { log_offset }));
    }

    /// Adds a step with none.
    pub fn skip(&mut self) {
        self.push(std::iter::repeat_n(0.0, self.row_len), f64::NAN);
    }

    pub fn len(&self) -> usize {
        self.log_offsets.len()
    }

    #[inline(always)]
    pub fn get(&self, step: usize) -> Option<&[f64]> {
        if self.log_offsets[step].is_nan() { None } else { Some(&self.values[step * self.row_len..][..self.row_len]) }
    }

    /// The numbers of some steps' rows, and their log offsets.
    pub fn span(&self, steps: Range<usize>) -> (&[f64], &[f64]) {
        (&self.values[steps.start * self.row_len..steps.end * self.row_len], &self.log_offsets[steps])
    }

    /// A kernel's log density at a step, in the data's units; 0 where nothing was observed.
    pub fn in_data_units(&self, step: usize, log_density: f64) -> f64 {
        if self.log_offsets[step].is_nan() { 0.0 } else { log_density + self.log_offsets[step] }
    }

    /// Drops the rows outside `steps`.
    pub fn keep(&mut self, steps: Range<usize>) {
        let (values, log_offsets) = self.span(steps);
        (self.values, self.log_offsets) = (values.to_vec(), log_offsets.to_vec());
    }
}

/// A calibrated series, ready for a kernel.
#[derive(Clone, Debug)]
pub(crate) struct Encoded {
    pub calibration: Calibration,
    pub rows: Rows,
}

impl Encoded {
    /// Screens, calibrates and encodes a series.
    pub fn calibrate(model: &dyn Model, window: &Window) -> Result<Self, Skip> {
        model.check_values(window.series)?;
        window.series.screen(2)?;
        let calibration = model.calibrate(window)?;
        let units = calibration.units.iter().flat_map(|unit| [unit.centre, unit.scale]);
        if !units.chain(calibration.constants.iter().copied()).all(f64::is_finite) {
            return Err(Status::Invalid.because("the values or the prior are too large to compute with"));
        }
        Ok(Self::new(model, calibration, window.series))
    }

    pub fn new(model: &dyn Model, calibration: Calibration, series: &Observations) -> Self {
        let row_len = calibration.kernel.row_len();
        let values = Vec::with_capacity(row_len * series.len());
        let mut rows = Rows { row_len, values, log_offsets: Vec::with_capacity(series.len()) };
        model.encode(&calibration, series, &mut rows);
        Self { calibration, rows }
    }

    /// Pulls values in to `limit`, so that their squares stay finite, and gives the steps affected.
    pub fn clamp(&mut self, limit: f64) -> Vec<usize> {
        let mut steps = Vec::new();
        // Looking first is quicker, since it need not branch.
        if !self.rows.values.iter().fold(false, |any, value| any | (value.abs() > limit)) {
            return steps;
        }
        for (place, value) in self.rows.values.iter_mut().enumerate().filter(|(_, value)| value.abs() > limit) {
            *value = limit.copysign(*value);
            steps.push(place / self.rows.row_len);
        }
        steps.dedup();
        steps
    }

    /// A segment that has seen nothing yet.
    pub fn segment(&self) -> Posterior<'_> {
        let stats = self.calibration.prior().to_vec();
        Posterior { series: self, scratch: stats.clone(), stats, newborn: true }
    }

    /// A segment that goes on from a particle's statistics.
    pub fn segment_from(&self, stats: &[f64]) -> Posterior<'_> {
        Posterior { series: self, scratch: stats.to_vec(), stats: stats.to_vec(), newborn: false }
    }
}

/// What is known of one segment. Under a conjugate model the steps may come in any order, and
/// their log densities add up to the segment's log marginal likelihood.
#[derive(Clone)]
pub(crate) struct Posterior<'a> {
    series: &'a Encoded,
    stats: Vec<f64>,
    scratch: Vec<f64>,
    newborn: bool,
}

impl Posterior<'_> {
    /// Takes in a step, and gives its log predictive density in the data's units.
    pub fn observe(&mut self, step: usize) -> f64 {
        let kernel = self.series.calibration.kernel;
        let density = with_kernel!(kernel, kernel => self.update(kernel, step));
        self.series.rows.in_data_units(step, if kernel.is_robust() { density.ln() } else { density })
    }

    /// Takes in steps without working out their densities.
    pub fn absorb(&mut self, steps: Range<usize>) {
        let Some(first) = steps.clone().next() else { return };
        with_kernel!(self.series.calibration.kernel, kernel => {
            self.update(kernel, first);
            absorb(kernel, &self.series.rows, first + 1..steps.end, &mut self.stats, &mut self.scratch);
        });
    }

    #[inline(always)]
    fn update<K: Kernel>(&mut self, kernel: K, step: usize) -> f64 {
        match (self.series.rows.get(step), std::mem::take(&mut self.newborn)) {
            (Some(row), true) if K::ROBUST => kernel.birth(&mut self.stats, row),
            (Some(row), _) => kernel.observe(&mut self.stats, row, &mut self.scratch),
            (None, _) => 1.0,
        }
    }

    pub fn stats(&self) -> &[f64] {
        &self.stats
    }

    /// The mean and the volatility in the data's units; NaN where the model has none.
    pub fn moments(&mut self, reports: Reports) -> (f64, f64) {
        let calibration = &self.series.calibration;
        let extras = calibration.extras();
        let moments =
            with_kernel!(calibration.kernel, kernel => kernel.moments(&self.stats, extras, &mut self.scratch));
        calibration.restore_moments(reports, moments)
    }

    /// `p_below` and `p_exceed` for thresholds in the data's units.
    pub fn risk(&mut self, below: f64, exceed: f64) -> (f64, f64) {
        let calibration = &self.series.calibration;
        let (extras, thresholds) = (calibration.extras(), calibration.thresholds(below, exceed));
        with_kernel!(calibration.kernel, kernel => kernel.risk(&self.stats, extras, thresholds, &mut self.scratch))
    }
}

/// A function of its own, so that the compiler knows that the statistics can stay in registers.
#[inline(never)]
fn absorb(kernel: impl Kernel, rows: &Rows, steps: Range<usize>, stats: &mut [f64], scratch: &mut [f64]) {
    let ((values, offsets), stats) = (rows.span(steps), &mut stats[..kernel.fields()]);
    for (row, _) in values.chunks_exact(kernel.row_len()).zip(offsets).filter(|(_, offset)| !offset.is_nan()) {
        kernel.observe(stats, row, scratch);
    }
}

impl Calibration {
    /// A kernel's mean and volatility in the data's units; NaN where the model has none.
    pub fn restore_moments(&self, reports: Reports, (mean, volatility): (f64, f64)) -> (f64, f64) {
        let unit = self.units[0];
        let mean = if reports.mean { unit.restore(mean) } else { f64::NAN };
        (mean, if reports.volatility { unit.scale * volatility } else { f64::NAN })
    }

    pub fn thresholds(&self, below: f64, exceed: f64) -> Thresholds {
        Thresholds { below: self.units[0].standardise(below), exceed: self.units[0].standardise(exceed) }
    }
}
