//! A series as a kernel sees it, and single segments of it in `f64`.

use std::ops::Range;

use super::target::Target;
use super::{Calibration, Kernel, Model, Reports, Rows, Thresholds, Window, with_kernel};
use crate::prepare::{Observations, Skip, Status};

/// A calibrated series, ready for a kernel.
#[derive(Clone, Debug)]
pub(crate) struct Encoded {
    pub calibration: Calibration,
    pub rows: Rows,
    pub target: Target,
    /// What a kernel gets besides the prior: the calibration's extras, then the target's.
    pub extras: Vec<f64>,
    /// For each row, the target's value at the step after it; NaN for none. Empty unless asked for.
    pub outcomes: Vec<f64>,
}

impl Encoded {
    /// Screens, calibrates and encodes a series.
    pub fn calibrate(model: &dyn Model, window: &Window) -> Result<Self, Skip> {
        Ok(Self::without_rows(model, window)?.with_rows(model, window.series))
    }

    /// Screens and calibrates it.
    pub fn without_rows(model: &dyn Model, window: &Window) -> Result<Self, Skip> {
        model.check_values(window.series)?;
        window.series.screen(2)?;
        let calibration = model.calibrate(window)?;
        let units = calibration.units.iter().flat_map(|unit| [unit.centre, unit.scale]);
        if !units.chain(calibration.constants.iter().copied()).all(f64::is_finite) {
            return Err(Status::Invalid.because("the values or the prior are too large to compute with"));
        }
        Ok(Self::empty(model, calibration, window.series))
    }

    pub fn new(model: &dyn Model, calibration: Calibration, series: &Observations) -> Self {
        Self::empty(model, calibration, series).with_rows(model, series)
    }

    fn empty(model: &dyn Model, calibration: Calibration, series: &Observations) -> Self {
        let (rows, target) = (Rows::with_capacity(calibration.kernel.row_len(), 0), model.target(&calibration, series));
        let extras = [calibration.extras(), &target.extras].concat();
        Self { calibration, rows, target, extras, outcomes: Vec::new() }
    }

    fn with_rows(mut self, model: &dyn Model, series: &Observations) -> Self {
        self.rows = Rows::with_capacity(self.calibration.kernel.row_len(), series.len());
        model.encode(&self.calibration, series, &mut self.rows);
        self
    }

    /// A segment that has seen nothing yet.
    pub fn segment(&self) -> SegmentPosterior<'_> {
        let stats = self.calibration.prior().to_vec();
        SegmentPosterior { series: self, scratch: stats.clone(), stats, newborn: true }
    }

    /// A segment that goes on from a particle's statistics.
    pub fn segment_from(&self, stats: &[f64]) -> SegmentPosterior<'_> {
        SegmentPosterior { series: self, scratch: stats.to_vec(), stats: stats.to_vec(), newborn: false }
    }
}

/// The steps before which a segment's statistics are wanted, in order.
pub(crate) trait Stops {
    fn next(&self) -> Option<usize>;
    /// Takes those of the next.
    fn take(&mut self, stats: &[f64]);
}

/// What is known of one segment. Under a conjugate model the steps may come in any order, and
/// their log densities add up to the segment's log marginal likelihood.
#[derive(Clone)]
pub(crate) struct SegmentPosterior<'a> {
    series: &'a Encoded,
    stats: Vec<f64>,
    scratch: Vec<f64>,
    newborn: bool,
}

impl SegmentPosterior<'_> {
    /// The segment that would start at the next step, with what it inherits from this one.
    pub fn successor(&self) -> Self {
        let inherited = with_kernel!(self.series.calibration.kernel, kernel => inherited(kernel));
        let mut next = self.series.segment();
        next.stats[..inherited].copy_from_slice(&self.stats[..inherited]);
        next
    }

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

    /// Takes each of one series' segments from a step on, and at each of its `stops` hands its statistics over.
    /// One alone waits for each of its divisions, so they take turns.
    pub fn absorb_together<S: Stops>(mut passes: Vec<(Self, usize, S)>) {
        let Some(kernel) = passes.first().map(|(segment, ..)| segment.series.calibration.kernel) else { return };
        with_kernel!(kernel, kernel => loop {
            passes.retain_mut(|(segment, step, stops)| {
                while stops.next() == Some(*step) {
                    stops.take(&segment.stats);
                }
                stops.next().is_some()
            });
            let Some(steps) = passes.iter().filter_map(|(_, step, stops)| Some(stops.next()? - step)).min() else { return };
            if let [(segment, step, _)] = &mut passes[..] {
                segment.absorb(*step..*step + steps);
                *step += steps;
                continue;
            }
            for _ in 0..steps {
                for (segment, step, _) in &mut passes {
                    segment.update(kernel, *step);
                    *step += 1;
                }
            }
        })
    }

    #[inline(always)]
    fn update<K: Kernel>(&mut self, kernel: K, step: usize) -> f64 {
        let (row, stats) = (self.series.rows.get(step), &mut self.stats[..kernel.fields()]);
        match (row.map(|row| &row[..kernel.row_len()]), std::mem::take(&mut self.newborn)) {
            (Some(row), true) if K::ROBUST => kernel.birth(stats, row),
            (Some(row), _) => kernel.observe(stats, row, &mut self.scratch),
            (None, _) => 1.0,
        }
    }

    pub fn stats(&self) -> &[f64] {
        &self.stats
    }

    /// The mean and the volatility in the data's units; NaN where the model has none.
    pub fn moments(&mut self, reports: Reports) -> (f64, f64) {
        let calibration = &self.series.calibration;
        let extras = &self.series.extras;
        let moments =
            with_kernel!(calibration.kernel, kernel => kernel.lasting_moments(&self.stats, extras, &mut self.scratch));
        calibration.restore_moments(reports, moments)
    }

    /// `p_below` and `p_exceed` for thresholds in the data's units.
    pub fn risk(&mut self, below: f64, exceed: f64) -> (f64, f64) {
        let calibration = &self.series.calibration;
        let (extras, thresholds) = (&self.series.extras, calibration.thresholds(below, Some(exceed)));
        with_kernel!(calibration.kernel, kernel => kernel.risk(&self.stats, extras, thresholds, &mut self.scratch))
    }
}

fn inherited<K: Kernel>(_: K) -> usize {
    K::INHERITED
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
    #[inline]
    pub fn restore_moments(&self, reports: Reports, (mean, volatility): (f64, f64)) -> (f64, f64) {
        let unit = self.units[0];
        let mean = if reports.mean { unit.restore(mean) } else { f64::NAN };
        (mean, if reports.volatility { unit.scale * volatility } else { f64::NAN })
    }

    pub fn thresholds(&self, below: f64, exceed: Option<f64>) -> Thresholds {
        let standardise = |value| self.units[0].standardise(value);
        Thresholds {
            below: standardise(below),
            exceed: standardise(exceed.unwrap_or(0.0)),
            has_exceed: exceed.is_some(),
        }
    }
}
