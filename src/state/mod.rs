//! What a scan keeps of each series, so that an update can go on from there.
//!
//! These types, and those that they hold, are version 1 of the format. See `docs/format.md`.

mod batch;
mod floats;
mod lineage;
mod watch;

use serde::{Deserialize, Serialize};

pub(crate) use self::batch::{Entry, Terms};
pub(crate) use self::lineage::{Lineage, Link, Odds, Stats};
pub(crate) use self::watch::Watch;
use crate::filter::{Roster, Slots, Snapshot};
use crate::model::Calibration;
use crate::prepare::{History, Skip};

/// One series.
#[derive(Default, Deserialize, Serialize)]
pub(crate) struct Saved<'a> {
    /// From a little before the checkpoint, or whole if there is none.
    pub history: History<'a>,
    /// The time of the last step.
    pub last_step: Option<i64>,
    pub memory: Memory,
}

/// What was worked out of a series. By default nothing, and the series is scanned from its start.
#[derive(Default, Deserialize, Serialize)]
pub(crate) struct Memory {
    /// The calibration and the time of its window's last step, once they are final.
    pub fit: Option<(Calibration, i64)>,
    /// What `--mean-length auto` chose for good.
    pub mean_length: Option<f64>,
    /// Why a series with a final calibration cannot go on.
    pub failure: Option<Skip>,
    pub checkpoint: Option<Checkpoint>,
    pub written: Written,
    pub watch: Watch,
}

/// The filter at the start of a block, at least `--lag` steps back.
#[derive(Deserialize, Serialize)]
pub(crate) struct Checkpoint {
    #[serde(with = "SnapshotLayout")]
    pub snapshot: Snapshot,
    pub lineage: Lineage,
    /// Where earlier values had to be pulled in, for a message.
    pub wild: Vec<String>,
}

/// What the per-step tables hold of a series with a final calibration.
#[derive(Default, Deserialize, Serialize)]
pub(crate) struct Written {
    pub steps: usize,
    pub log_evidence: f64,
    /// The steps whose row of `smoothed` is final.
    pub sealed: usize,
    /// One per step of the history; empty if the scan did not smooth.
    #[serde(with = "floats")]
    pub p_change: Vec<f64>,
}

#[derive(Deserialize, Serialize)]
#[serde(remote = "Snapshot")]
struct SnapshotLayout {
    roster: Roster,
    #[serde(with = "SlotsLayout")]
    slots: Slots,
}

#[derive(Deserialize, Serialize)]
#[serde(remote = "Slots")]
struct SlotsLayout {
    #[serde(with = "floats")]
    weights: Vec<f64>,
    #[serde(with = "floats")]
    ranks: Vec<f64>,
    #[serde(with = "floats")]
    shares: Vec<f64>,
    #[serde(with = "floats")]
    starts: Vec<f64>,
    #[serde(with = "floats")]
    stats: Vec<f64>,
}

impl Memory {
    /// The index of the step at which the filter starts.
    pub fn origin(&self) -> usize {
        self.checkpoint.as_ref().map_or(0, |checkpoint| checkpoint.snapshot.roster.step)
    }
}

impl Saved<'_> {
    /// Whether its parts have the sizes that they expect of each other.
    fn is_sound(&self) -> bool {
        let Self { history, memory, .. } = self;
        let fields = memory.fit.as_ref().map_or(0, |(calibration, _)| calibration.kernel.fields());
        let fits = |Checkpoint { snapshot: Snapshot { roster, slots }, .. }: &Checkpoint| {
            let (count, used) = (roster.slots(), roster.members.iter().map(|member| &member.slot));
            [&slots.weights, &slots.ranks, &slots.shares, &slots.starts].map(Vec::len) == [count; 4]
                && slots.stats.len() == count * fields
                && used.chain(&roster.free).all(|&slot| (slot as usize) < count)
        };
        let marks = [history.past.steps, memory.origin(), memory.written.sealed, memory.written.steps];
        history.is_sound()
            && memory.fit.iter().all(|(calibration, _)| calibration.constants.len() >= fields)
            && memory.checkpoint.iter().all(fits)
            && (marks.is_sorted() || memory.failure.is_some())
    }
}
