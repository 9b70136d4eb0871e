//! What the next update needs of each series, and the alerts that this one raises.

use super::Plan;
use super::scanned::Scanned;
use crate::error::Result;
use crate::output::Header;
use crate::prepare::{History, Observations, Transform};
use crate::state::{Checkpoint, Entry, Memory, Saved, Watch, Written};

/// Observations kept before a checkpoint, so that a change just after it still gets its interval.
const LEAST_MARGIN: usize = 64;

/// A row of `alerts`.
pub(crate) struct Raised {
    pub series: String,
    pub time: i64,
    pub detected_at: i64,
    pub probability: f64,
}

/// One series, as read and as scanned.
pub(super) struct Subject<'a> {
    pub history: &'a History<'a>,
    pub series: &'a Observations,
    pub memory: &'a Memory,
    pub header: &'a Header,
}

impl Subject<'_> {
    /// Takes the snapshot and the lineage out of `scanned`.
    pub fn save(
        &self,
        plan: &Plan,
        transform: Transform,
        scanned: Option<&mut Scanned>,
    ) -> Result<(Entry, Vec<Raised>)> {
        let Self { history, series, memory: earlier, header } = *self;
        let mut memory = Memory { mean_length: earlier.mean_length, watch: earlier.watch.clone(), ..Memory::default() };
        let (mut kept_from, mut alerts) = (0, Vec::new());
        match scanned {
            Some(scanned) => {
                alerts = raise(plan, scanned, &mut memory.watch);
                kept_from = remember(plan, scanned, &mut memory);
            }
            // No later row undoes the fault of a series that was under way.
            None if earlier.fit.is_some() || earlier.failure.is_some() => {
                memory.failure = header.skip.clone();
                kept_from = series.observation_before(series.len(), LEAST_MARGIN);
            }
            None => {}
        }
        let history = history.since(kept_from, series, transform, plan.model.shape().partial);
        Ok((Entry::new(&Saved { history, last_step: header.last_time, memory })?, alerts))
    }
}

fn raise(plan: &Plan, scanned: &Scanned, watch: &mut Watch) -> Vec<Raised> {
    let (candidate, links) = (&scanned.candidate, &scanned.best.changes);
    // A scan that did not smooth has no probabilities, and its changes count as known.
    let unknown = if plan.alert_at.is_some() { 0.0 } else { 1.0 };
    let changes: Vec<_> =
        links.iter().map(|link| (link.start, link.odds.map_or(unknown, |odds| odds.probability))).collect();
    let news = match plan.alert_at {
        Some(level) if candidate.end() > candidate.memory.written.steps => watch.news(&changes, level, plan.window),
        Some(_) => Vec::new(),
        None => {
            *watch = Watch::knowing(changes.clone());
            Vec::new()
        }
    };
    watch.forget(candidate.final_steps(plan)[1], plan.window);
    let alert = |place: usize| Raised {
        series: candidate.series.name.clone(),
        time: links[place].time,
        detected_at: candidate.time(candidate.end() - 1),
        probability: changes[place].1,
    };
    news.into_iter().map(alert).collect()
}

/// Fills in the memory, and gives the first step of the series that it still needs.
fn remember(plan: &Plan, scanned: &mut Scanned, memory: &mut Memory) -> usize {
    let (candidate, [first, origin, end]) = (&scanned.candidate, scanned.candidate.bounds());
    if candidate.settled || plan.alert_at.is_none() {
        memory.mean_length = Some(plan.mean_lengths[candidate.length]);
    }
    if !candidate.settled {
        return 0;
    }
    memory.fit = Some((candidate.encoded.calibration.clone(), candidate.calibrated_to));
    memory.checkpoint = scanned.snapshot.take().map(|snapshot| {
        let earlier = candidate.memory.checkpoint.iter().flat_map(|checkpoint| checkpoint.wild.clone());
        let passed = candidate.wild.iter().map(|step| origin + step).filter(|&index| index < snapshot.roster.step);
        let wild = earlier.chain(passed.map(|index| candidate.series.place(index - first))).collect();
        Checkpoint { snapshot, lineage: std::mem::take(&mut scanned.best.lineage), wild }
    });
    let margin = plan.model.lookback().max(plan.window).max(LEAST_MARGIN);
    let kept_from = candidate.series.observation_before(memory.origin() - first, margin);
    let p_change = scanned.p_change.get(kept_from..).unwrap_or_default().to_vec();
    memory.written =
        Written { steps: end, log_evidence: scanned.log_evidence, sealed: candidate.final_steps(plan)[1], p_change };
    kept_from
}
