//! What a backend is asked, and what it answers.

use std::ops::Range;
use std::sync::Arc;

use super::{Hazard, Particles, PruneLog, Resampling, Shuffle, SlotTable};
use crate::model::{Encoded, Thresholds};
use crate::risk::{Forecast, Level};

/// What all series of a run share.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FilterSettings {
    pub particles: Particles,
    pub resampling: Resampling,
    pub rejection_level: f64,
    pub recent: usize,
    pub seed: u64,
}

/// What is worked out beyond the evidence, the best segmentation and the last step's estimate.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct Requested {
    pub estimates: bool,
    pub p_change: bool,
    /// The estimates' `p_below` and `p_exceed`.
    pub risks: bool,
    /// With each estimate, a forecast of the next step at the first level.
    pub forecasts: bool,
    /// And at the other levels too. Only the CPU gives these.
    pub other_levels: bool,
    /// After the last step, a forecast for each horizon and level.
    pub outlook: bool,
    /// Only the CPU gives these.
    pub draws: usize,
    /// What a replay needs.
    pub prune_log: bool,
}

/// What forecasts are wanted, if any are. Neither list is empty.
#[derive(Clone, Debug)]
pub(crate) struct Outlook {
    pub levels: Vec<Level>,
    pub horizons: Vec<usize>,
}

/// One run of the filter over one series.
#[derive(Clone)]
pub(crate) struct Task<'a> {
    /// Keys the random streams.
    pub name: &'a str,
    /// The rows from [`Task::origin`] on.
    pub series: &'a Encoded,
    /// With this, `series` gives only the calibration, and the backend makes the rows.
    pub shuffle: Option<Shuffle<'a>>,
    pub hazard: Arc<Hazard>,
    pub thresholds: Thresholds,
    pub outlook: Arc<Outlook>,
    pub settings: FilterSettings,
    pub requested: Requested,
    /// Go on from here instead of from the series' first step.
    pub resume: Option<&'a Snapshot>,
    /// Keep a snapshot at the start of the block that holds this step.
    pub snapshot_at: Option<usize>,
    /// Make another run's decisions again, with this run's numbers.
    pub replay: Option<&'a Trace>,
}

impl Task<'_> {
    /// The index of the first step to take.
    pub fn origin(&self) -> usize {
        self.resume.map_or(0, |snapshot| snapshot.slot_table.step)
    }

    pub fn steps(&self) -> usize {
        self.shuffle.map_or(self.series.rows.len(), |shuffle| shuffle.series.len())
    }

    /// One past the index of the last.
    pub fn end(&self) -> usize {
        self.origin() + self.steps()
    }

    /// How many blocks it takes. There is at least one step.
    pub fn blocks(&self) -> usize {
        let particles = self.settings.particles;
        1 + self.end().saturating_sub(particles.block_end(self.origin())).div_ceil(particles.block())
    }

    /// The steps of the block with this number.
    pub fn block(&self, number: usize) -> Range<usize> {
        let particles = self.settings.particles;
        let end = particles.block_end(self.origin()) + number * particles.block();
        end.saturating_sub(particles.block()).clamp(self.origin(), self.end())..end.min(self.end())
    }

    /// The number of the block before which the filter is to be kept.
    pub fn snapshot_block(&self) -> Option<usize> {
        let step = self.snapshot_at?;
        (0..self.blocks()).rev().find(|&number| self.block(number).contains(&step))
    }

    /// The rows that a shuffle leaves to the backend. A replay takes the other run's, which are rounded differently.
    pub fn missing_rows(&self) -> Option<Encoded> {
        let mut encoded = self.shuffle?.encode(&self.series.calibration);
        encoded.rows.replace(0, self.replay.map_or(&[], |other| &other.rows));
        Some(encoded)
    }

    /// The same task, given its [missing rows](Task::missing_rows).
    pub fn with_rows<'a>(&'a self, rows: &'a Option<Encoded>) -> Task<'a> {
        Task { series: rows.as_ref().unwrap_or(self.series), shuffle: None, ..self.clone() }
    }

    /// The slot table before the first step.
    pub fn slot_table(&self) -> SlotTable {
        self.resume.map(|snapshot| snapshot.slot_table.clone()).unwrap_or_default()
    }

    /// Conjugate kernels' densities can span more than `f32` does, so their weights are logs.
    pub fn log_weights(&self) -> bool {
        !self.series.calibration.kernel.is_robust()
    }
}

/// The posterior of the current segment at one step, in the kernel's units.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimate {
    /// The most probable start.
    pub start: u32,
    pub p_recent: f64,
    pub mean: f64,
    pub volatility: f64,
    pub p_below: f64,
    pub p_exceed: f64,
}

/// What was expected, just after one step, of the next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NextStep {
    pub forecast: Forecast,
    /// The probability of a value at most the one that came. It has no meaning if none came.
    pub pit: f64,
}

/// What a backend holds of the particles between blocks: a value for each.
#[derive(Clone, Debug, Default)]
pub(crate) struct Slots {
    /// See [`Task::log_weights`].
    pub weights: Vec<f64>,
    pub ranks: Vec<f64>,
    pub shares: Vec<f64>,
    pub starts: Vec<f64>,
    /// The kernel's statistics, slot after slot.
    pub stats: Vec<f64>,
}

/// The filter between two blocks: all that is needed to go on, on either backend.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    pub slot_table: SlotTable,
    pub slots: Slots,
}

/// A finished task. The vectors have an entry per step from [`Task::origin`] on, if wanted.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trace {
    /// In the kernel's units.
    pub log_densities: Vec<f64>,
    /// Given a change at this step, where the best segment before it starts.
    pub previous: Vec<u32>,
    /// Where the best segmentation's last segment starts.
    pub last_start: u32,
    pub estimates: Vec<Estimate>,
    pub last: Estimate,
    pub forecasts: Vec<NextStep>,
    /// Step after step, a forecast per level but the first.
    pub other_levels: Vec<Forecast>,
    /// Horizon after horizon, a forecast per level.
    pub outlook: Vec<Forecast>,
    pub p_change: Vec<f64>,
    /// Each draw's changes, in order.
    pub draws: Vec<Vec<u32>>,
    /// In a replay, the largest share by which the other run's `previous` falls short of the best.
    pub regret: f64,
    pub prune_log: PruneLog,
    /// The rows that a device has made of a shuffle, one after another.
    pub rows: Vec<f64>,
    pub snapshot: Option<Snapshot>,
}

impl Trace {
    /// An empty one, with room for a task's steps.
    pub fn for_task(task: &Task) -> Self {
        let steps = task.steps();
        Self {
            log_densities: Vec::with_capacity(steps),
            previous: Vec::with_capacity(steps),
            estimates: Vec::with_capacity(if task.requested.estimates { steps } else { 0 }),
            forecasts: Vec::with_capacity(if task.requested.forecasts { steps } else { 0 }),
            ..Self::default()
        }
    }
}

/// All that is kept of a trial: a run on a shuffle, or at one mean length of several.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Summary {
    /// The log evidence, in the kernel's units.
    pub evidence: f64,
    /// The largest `p_change`, if that was wanted.
    pub peak: f64,
}

impl Summary {
    pub fn of(trace: &Trace) -> Self {
        Self { evidence: trace.log_densities.iter().sum(), peak: trace.p_change.iter().copied().fold(0.0, f64::max) }
    }
}
