//! What a backend is asked, and what it answers.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Journal, Lengths, Particles, Resampling, Roster};
use crate::model::{Encoded, Thresholds};

/// What all series of a run share.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub particles: Particles,
    pub resampling: Resampling,
    pub rejection_level: f64,
    pub recent: usize,
    pub seed: u64,
}

/// What is worked out beyond the evidence, the best segmentation and the last step's belief.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct Wants {
    pub beliefs: bool,
    pub p_change: bool,
    /// The beliefs' risks. Only the CPU gives these, and draws.
    pub risks: bool,
    pub draws: usize,
}

/// One run of the filter over one series.
#[derive(Clone)]
pub(crate) struct Task<'a> {
    /// Keys the random streams.
    pub name: &'a str,
    /// The rows from [`Task::origin`] on.
    pub series: &'a Encoded,
    pub lengths: Arc<Lengths>,
    pub thresholds: Thresholds,
    pub settings: Settings,
    pub wants: Wants,
    /// Go on from here instead of from the series' first step.
    pub resume: Option<&'a Snapshot>,
    /// Keep a snapshot at the start of the block that holds this step.
    pub snapshot_at: Option<usize>,
    /// Make another run's decisions again, with this run's numbers.
    pub replay: Option<&'a Journal>,
}

impl Task<'_> {
    /// The index of the first step to take.
    pub fn origin(&self) -> usize {
        self.resume.map_or(0, |snapshot| snapshot.roster.step)
    }

    /// One past the index of the last.
    pub fn end(&self) -> usize {
        self.origin() + self.series.rows.len()
    }

    /// How many blocks it takes. There is at least one step.
    pub fn blocks(&self) -> usize {
        let particles = self.settings.particles;
        1 + self.end().saturating_sub(particles.block_end(self.origin())).div_ceil(particles.block())
    }

    /// Conjugate kernels' densities can span more than `f32` does, so their weights are logs.
    pub fn log_weights(&self) -> bool {
        !self.series.calibration.kernel.is_robust()
    }
}

/// The posterior of the current segment at one step, in the kernel's units.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Belief {
    /// The most probable start: a slot in a [`Step`], and an index in a [`Trace`].
    pub start: u32,
    pub p_recent: f64,
    pub mean: f64,
    pub volatility: f64,
    pub p_below: f64,
    pub p_exceed: f64,
}

/// A backend's report of one step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Step {
    pub log_density: f64,
    /// The slot whose segment best precedes a change here.
    pub leader: u32,
    /// The newborn's rank.
    pub rank: f64,
    /// In a replay, the share by which the other run's leader falls short of this one's.
    pub regret: f64,
}

/// What a backend holds of the particles between blocks.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub(crate) struct Slots {
    /// One per slot in use; see [`Task::log_weights`].
    pub weights: Vec<f64>,
    /// The kernel's statistics, slot after slot.
    pub stats: Vec<f64>,
}

/// The filter between two blocks: all that is needed to go on, on either backend.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub(crate) struct Snapshot {
    pub roster: Roster,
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
    pub beliefs: Vec<Belief>,
    pub last: Belief,
    pub p_change: Vec<f64>,
    /// Each draw's changes, in order.
    pub draws: Vec<Vec<u32>>,
    /// The largest [`Step::regret`].
    pub regret: f64,
    pub journal: Journal,
    pub snapshot: Option<Snapshot>,
}
