//! One series, as a scan leaves it for an update.

use crate::filter::Snapshot;
use crate::inference::{AlertRows, Checkpoint, NextState, Outcome, ScanSettings, SeriesState};
use crate::prepare::{History, Observations, Transform};

#[derive(Clone, Default)]
pub(crate) struct SavedSeries<'a> {
    /// From a little before the checkpoint, or whole if there is none.
    pub history: History<'a>,
    /// The time of the last step.
    pub last_step: Option<i64>,
    pub state: SeriesState,
}

impl<'a> SavedSeries<'a> {
    /// What is to be kept once `series`, made of `history`, has been inferred from `earlier` on;
    /// and the alerts that this raises.
    pub fn after(
        settings: &ScanSettings,
        transform: Transform,
        history: &'a History,
        series: &Observations,
        earlier: &SeriesState,
        outcome: &mut Outcome,
    ) -> (Self, AlertRows) {
        let NextState { state, kept_from, alerts } = NextState::new(settings, series, earlier, outcome);
        let history = history.since(kept_from, series, transform, settings.model.shape().partial);
        (Self { history, last_step: series.times.last().copied(), state }, alerts)
    }

    /// Whether its parts have the sizes that they expect of each other.
    pub(super) fn is_sound(&self) -> bool {
        let Self { history, state, .. } = self;
        let fields = state.fit.as_ref().map_or(0, |(calibration, _)| calibration.kernel.fields());
        let fits = |Checkpoint { snapshot: Snapshot { slot_table, slots }, .. }: &Checkpoint| {
            let count = slot_table.slots();
            [&slots.weights, &slots.ranks, &slots.shares, &slots.starts].map(Vec::len) == [count; 4]
                && slots.stats.len() == count * fields
        };
        let marks = [history.past.steps, state.origin(), state.watermark.final_smoothed, state.watermark.steps];
        history.is_sound()
            && state.fit.iter().all(|(calibration, _)| calibration.constants.len() >= fields)
            && state.checkpoint.iter().all(fits)
            && state.moves.iter().all(|moves| moves.times.len() == moves.scores.len())
            && (marks.is_sorted() || state.failure.is_some())
    }
}
