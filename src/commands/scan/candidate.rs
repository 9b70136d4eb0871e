//! One series on its way to the filter: from its first step, or from a checkpoint.

use std::sync::Arc;

use super::Plan;
use crate::filter::{Lengths, Task, Wants};
use crate::model::{CalibrationWindow, Encoded};
use crate::prepare::{Observations, Skip};
use crate::state::Memory;

/// What hindsight chooses for a series that an update has started stays open until it is this long.
const LEAST_FOR_HINDSIGHT: usize = 250;

/// A series that can be scanned.
pub(super) struct Candidate<'a> {
    pub series: &'a Observations,
    pub memory: &'a Memory,
    /// The rows from the memory's origin on, and those of them that had to be pulled in.
    pub encoded: Encoded,
    pub wild: Vec<usize>,
    /// The time of the calibration window's last step.
    pub calibrated_to: i64,
    /// Whether the calibration is final.
    pub settled: bool,
    /// Its place in [`Plan::mean_lengths`].
    pub length: usize,
    /// NaN without `--permutations`.
    pub threshold: f64,
}

impl<'a> Candidate<'a> {
    pub fn new(plan: &Plan, series: &'a Observations, memory: &'a Memory) -> Result<Self, Skip> {
        memory.failure.clone().map_or(Ok(()), Err)?;
        let skipped = memory.origin() - series.past.steps;
        let (mut encoded, calibrated_to, settled) = match &memory.fit {
            Some((calibration, calibrated_to)) => {
                plan.model.check_values(series)?;
                let mut encoded = Encoded::new(&*plan.model, calibration.clone(), series);
                encoded.rows.keep(skipped..series.len());
                (encoded, *calibrated_to, true)
            }
            None => {
                let window = plan.window_of(series);
                let has_hindsight = plan.calibration == CalibrationWindow::All || plan.mean_lengths.len() > 1;
                let is_young = plan.alert_at.is_some() && has_hindsight && series.count() < LEAST_FOR_HINDSIGHT;
                (
                    Encoded::calibrate(&*plan.model, &window)?,
                    series.times[window.steps - 1],
                    window.settled && !is_young,
                )
            }
        };
        let earlier = memory.checkpoint.as_ref().map_or(&[][..], |checkpoint| &checkpoint.wild);
        let wild = plan.tame(&mut encoded, series, earlier)?;
        let chosen = |chosen: f64| plan.mean_lengths.iter().position(|&length| length >= chosen);
        let length = memory.mean_length.and_then(chosen).unwrap_or(0);
        Ok(Self { series, memory, encoded, wild, calibrated_to, settled, length, threshold: f64::NAN })
    }

    pub fn task(&self, plan: &Plan, lengths: &Arc<Lengths>, wants: Wants) -> Task<'_> {
        let resume = self.memory.checkpoint.as_ref().map(|checkpoint| &checkpoint.snapshot);
        Task { resume, ..plan.task(&self.series.name, &self.encoded, lengths, wants) }
    }

    /// The index of the series' first step here, of the filter's first, and one past the last.
    pub fn bounds(&self) -> [usize; 3] {
        [self.series.past.steps, self.memory.origin(), self.end()]
    }

    pub fn end(&self) -> usize {
        self.series.past.steps + self.series.len()
    }

    pub fn time(&self, index: usize) -> i64 {
        self.series.times[index.saturating_sub(self.series.past.steps)]
    }

    /// The steps whose rows of `filtered`, and of `smoothed`, no update will revise.
    pub fn final_steps(&self, plan: &Plan) -> [usize; 2] {
        match plan.lag {
            None => [self.end(); 2],
            Some(_) if !self.settled => [0; 2],
            Some(lag) => [self.end(), self.end().saturating_sub(lag).max(self.memory.written.sealed)],
        }
    }

    /// The step whose block the next update starts from, unless that is the first.
    pub fn snapshot_at(&self, plan: &Plan) -> Option<usize> {
        let step = self.final_steps(plan)[1].min(self.end() - 1);
        (plan.lag.is_some() && step >= plan.settings.particles.block_end(0)).then_some(step)
    }
}
