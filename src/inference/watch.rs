//! Watches a series step by step: raises an alert once a change is sure, and withdraws one that no longer stands.
//!
//! Nothing here uses a later step, so one run over many rows sees what as many nights would.

use super::alerts::{AlertRow, AlertRows, AlertRule, AlertState, KnownChange, Standing, WithdrawalRow};
use super::evidence::{Contest, Evidence, FEWEST_VALUES, HORIZON, REACH, Running};
use super::{ScanSettings, SeriesPosterior};
use crate::filter::{Particles, Snapshot};

/// An alert stands until its probability falls below this.
const STANDS: f64 = 0.5;

impl AlertRule {
    fn admits(&self, Evidence { before, after, .. }: &Evidence) -> bool {
        let ratio = after.volatility / before.volatility;
        let rises = if ratio.is_nan() || ratio == 1.0 { after.mean > before.mean } else { ratio > 1.0 };
        (rises || !self.only_rises) && self.least_size.is_none_or(|least| ratio.max(ratio.recip()) >= least)
    }
}

impl AlertState {
    /// Knows the best segmentation's changes up to `seen`, as far back as an update can look.
    fn knowing(posterior: &SeriesPosterior, seen: i64) -> Self {
        let links = posterior.best.changes.iter().filter(|link| link.time <= seen);
        let changes = links.map(|link| found(link.time, link.certainty.map_or(0.0, |sure| sure.probability)));
        Self { seen: Some(seen), changes: changes.collect(), ..Self::default() }
    }

    /// The state after a run, and in an update the alerts of its new steps.
    pub(super) fn after(&self, settings: &ScanSettings, posterior: &SeriesPosterior) -> (Self, AlertRows) {
        let prepared = &posterior.prepared;
        let (last, old) = (prepared.time(prepared.end() - 1), prepared.state.watermark.steps);
        let next = posterior.snapshot.as_ref();
        let Some(rule) = settings.alerts else {
            let mut state = Self::knowing(posterior, last);
            let from = next.map_or(i64::MIN, |next| prepared.time(next.slot_table.step));
            state.changes.retain(|change| change.time >= from);
            state.running = next.and_then(|next| running_at(next, posterior));
            return (state, AlertRows::default());
        };
        let earlier = match self.seen {
            Some(_) => self.clone(),
            None if old == 0 => Self::knowing(posterior, rule.since.unwrap_or(last)),
            None => {
                let held = self.indexed.iter().filter(|(index, _)| (prepared.state.origin()..old).contains(index));
                let mut changes: Vec<_> = held.map(|&(index, sure)| found(prepared.time(index), sure)).collect();
                changes.sort_by_key(|change| change.time);
                Self { seen: Some(prepared.time(old - 1)), changes, ..Self::default() }
            }
        };
        Watch::new(settings, rule, posterior, &earlier).run(earlier.seen.unwrap_or(last))
    }
}

fn found(time: i64, probability: f64) -> KnownChange {
    KnownChange { time, rises: false, standing: Standing::Found(probability) }
}

/// The statistics of the particle that stands for the best segmentation at a snapshot.
fn running_at(Snapshot { slot_table, slots }: &Snapshot, posterior: &SeriesPosterior) -> Option<(usize, Vec<f64>)> {
    let starts = posterior.best.changes.iter().map(|link| link.start);
    let start = starts.take_while(|&start| start < slot_table.step).last().unwrap_or(0);
    let nearest = (0..slot_table.slots()).min_by_key(|&slot| (slots.starts[slot] as usize).abs_diff(start))?;
    let stats = slots.stats.chunks(posterior.prepared.encoded.calibration.kernel.fields()).nth(nearest)?;
    Some((slot_table.step, stats.to_vec()))
}

/// An alert of this run, with what it takes to weigh it again at the end.
struct Fresh<'a> {
    evidence: Evidence,
    step: usize,
    running: Running<'a>,
    earlier: Vec<usize>,
}

struct Watch<'a> {
    rule: AlertRule,
    posterior: &'a SeriesPosterior<'a>,
    lag: usize,
    window: usize,
    particles: Particles,
    /// It trails the watched step by at least `lag`, and no change is looked for before it.
    running: Running<'a>,
    /// About a change after those that are known.
    contest: Option<Contest<'a>>,
    /// The known changes, and their indices.
    changes: Vec<KnownChange>,
    indices: Vec<usize>,
    fresh: Vec<Fresh<'a>>,
    /// The time of each alert that was withdrawn, and the step at which.
    withdrawn: Vec<(i64, usize)>,
}

impl<'a> Watch<'a> {
    fn new(settings: &'a ScanSettings, rule: AlertRule, posterior: &'a SeriesPosterior, earlier: &AlertState) -> Self {
        let (prepared, lag) = (&posterior.prepared, settings.lag.unwrap_or(0));
        // A replay must forget what its nights would have forgotten.
        let lag = if rule.replays { lag } else { lag.max(HORIZON) };
        let (state, fields) = (prepared.state, prepared.encoded.calibration.kernel.fields());
        let fits = |(index, stats): &(usize, Vec<f64>)| {
            state.fit.is_some() && (state.origin()..prepared.end()).contains(index) && stats.len() == fields
        };
        let saved = earlier.running.clone().filter(fits);
        let saved = saved.or_else(|| running_at(&state.checkpoint.as_ref()?.snapshot, posterior));
        let mut running = Running::new(settings, prepared, saved.as_ref().map(|(index, stats)| (*index, &stats[..])));
        if state.fit.is_none() {
            // The series starts over, so the best segmentation stands in for the changes that are no longer watched.
            let starts: Vec<usize> = posterior.best.changes.iter().map(|link| link.start).collect();
            let old = prepared.steps_to(earlier.seen.unwrap_or(i64::MAX));
            let watched = settings.filter.particles.block_start(old.saturating_sub(lag));
            running.advance(watched.min(next_checkpoint(posterior)), &starts);
        }
        let placed = earlier.changes.iter().map(|change| (*change, prepared.steps_to(change.time.saturating_sub(1))));
        let (changes, indices) = placed.filter(|&(_, index)| index >= running.index).unzip();
        let (contest, fresh, withdrawn) = Default::default();
        let (window, particles) = (settings.window, settings.filter.particles);
        Self { rule, posterior, lag, window, particles, running, contest, changes, indices, fresh, withdrawn }
    }

    fn run(mut self, seen: i64) -> (AlertState, AlertRows) {
        let (prepared, estimates) = (&self.posterior.prepared, &self.posterior.estimates);
        let (old, end, state) = (prepared.steps_to(seen), prepared.end(), prepared.state);
        let is_corrected = state.fit.is_none()
            || (1..old).contains(&state.watermark.steps)
            || (old > 0 && prepared.time(old - 1) != seen);
        self.review(old, is_corrected);
        // A correction may make a change sure with no new step.
        let from = if is_corrected && old == end { end - 1 } else { old };
        for (step, estimate) in (end - estimates.len()..end).zip(estimates).filter(|(step, _)| *step >= from) {
            // To where that night's checkpoint would be.
            self.trail(self.particles.block_start(step.saturating_sub(self.lag)));
            self.withdraw(estimate.start as usize, step);
            self.raise(step);
        }
        let rows = self.rows();
        self.trail(end);
        let held = self.changes.iter().zip(&self.indices).filter(|(_, index)| **index >= self.running.index);
        let state = AlertState {
            seen: Some(prepared.time(end - 1)),
            changes: held.map(|(change, _)| *change).collect(),
            running: (self.running.index > 0).then(|| (self.running.index, self.running.stats().to_vec())),
            indexed: Vec::new(),
        };
        (state, rows)
    }

    /// Moves `running` on, but not past where the next update starts.
    fn trail(&mut self, index: usize) {
        self.running.advance(index.min(next_checkpoint(self.posterior)), &self.indices);
    }

    /// Weighs the known change at `place` on the steps before `end`. One too old to watch has none.
    fn weigh_known(&self, place: usize, end: usize) -> Option<Evidence> {
        self.running.weigh(&self.indices[..place], self.indices[place], REACH, end)
    }

    /// Keeps those of a scan's changes that are sure; and after a correction, the others that still stand.
    fn review(&mut self, end: usize, is_corrected: bool) {
        let mut place = 0;
        while let Some(&KnownChange { standing, .. }) = self.changes.get(place) {
            let least = match standing {
                Standing::Found(probability) if probability >= self.rule.probability => 0.0,
                Standing::Found(_) => self.rule.probability,
                _ if is_corrected => self.least_standing(),
                _ => {
                    place += 1;
                    continue;
                }
            };
            let evidence = self.weigh_known(place, self.indices.get(place + 1).map_or(end, |&next| next.min(end)));
            if evidence.map_or(0.0, |evidence| evidence.probability) < least {
                self.drop(place, end.min(self.posterior.prepared.end() - 1));
                continue;
            }
            if let Standing::Found(_) = standing {
                let rises = evidence.is_some_and(|evidence| evidence.rises());
                self.changes[place] = KnownChange { rises, standing: Standing::Known, ..self.changes[place] };
            }
            place += 1;
        }
    }

    fn least_standing(&self) -> f64 {
        STANDS.min(self.rule.probability / 2.0)
    }

    /// Whether the known change at `place` is still watched.
    fn is_watched(&self, place: usize) -> bool {
        self.indices[place] >= self.running.index
    }

    /// A change is in doubt when the filter's likeliest `start` lies well before it.
    fn withdraw(&mut self, start: usize, step: usize) {
        let mut place = self.indices.partition_point(|&index| index <= start + self.window.min(REACH));
        while place < self.changes.len() {
            let stands = |reach| {
                let evidence = self.running.weigh(&self.indices[..place], self.indices[place], reach, step + 1);
                evidence.is_some_and(|evidence| evidence.probability >= self.least_standing())
            };
            if !self.is_watched(place) || stands(0) || stands(REACH) {
                place += 1;
            } else {
                self.drop(place, step);
            }
        }
    }

    fn drop(&mut self, place: usize, step: usize) {
        self.indices.remove(place);
        self.contest = None;
        let Standing::Alerted(time) = self.changes.remove(place).standing else { return };
        let prepared = &self.posterior.prepared;
        match self.fresh.iter().rposition(|fresh| prepared.time(fresh.evidence.index) == time) {
            // Nobody has heard of it.
            Some(unheard) if !self.rule.replays => drop(self.fresh.remove(unheard)),
            _ => self.withdrawn.push((time, step)),
        }
    }

    fn raise(&mut self, step: usize) {
        let Some(evidence) = self.sure_change(step) else { return self.reconsider(step) };
        self.contest = None;
        let time = self.posterior.prepared.time(evidence.index);
        let mut change = KnownChange { time, rises: evidence.rises(), standing: Standing::Withheld };
        if let Some(last) = self.changes.len().checked_sub(1).filter(|&last| self.is_watched(last)) {
            let (known, gap) = (self.changes[last], evidence.index - self.indices[last]);
            let is_alike = known.rises == change.rises && known.standing != Standing::Withheld;
            let stands = self.weigh_known(last, evidence.index).is_some_and(|old| old.probability >= STANDS);
            if gap < FEWEST_VALUES || (!stands && is_alike && gap <= HORIZON) {
                // It is the known change, dated better.
                (self.changes[last].time, self.indices[last]) = (time, evidence.index);
                return;
            } else if stands && is_alike && gap <= self.window {
                change.standing = Standing::Known;
            }
        }
        self.changes.push(change);
        self.indices.push(evidence.index);
        if change.standing == Standing::Withheld {
            self.tell(evidence, step);
        }
    }

    /// A recent change, after all that are known.
    fn sure_change(&mut self, step: usize) -> Option<Evidence> {
        let contest = self.running.recent(self.contest.take(), &self.indices, step + 1);
        let (probability, near) =
            self.contest.insert(contest).outcome().filter(|&(probability, _)| probability >= self.rule.probability)?;
        Some(Evidence { probability, ..self.running.weigh(&self.indices, near, REACH, step + 1)? })
    }

    /// A change that was too small to tell of may have grown.
    fn reconsider(&mut self, step: usize) {
        let Some(last) = self.changes.len().checked_sub(1) else { return };
        if self.changes[last].standing == Standing::Withheld && self.is_watched(last) {
            let rough = self.running.weigh(&self.indices[..last], self.indices[last], 0, step + 1);
            let evidence = rough.filter(|rough| self.rule.admits(rough)).and_then(|_| self.weigh_known(last, step + 1));
            if let Some(evidence) = evidence.filter(|evidence| evidence.probability >= self.rule.probability) {
                self.tell(evidence, step);
            }
        }
    }

    /// Raises an alert for the last known change, if the rule admits it.
    fn tell(&mut self, evidence: Evidence, step: usize) {
        let Some(last) = self.changes.len().checked_sub(1).filter(|_| self.rule.admits(&evidence)) else { return };
        self.changes[last].standing = Standing::Alerted(self.posterior.prepared.time(evidence.index));
        self.fresh.push(Fresh {
            evidence,
            step,
            running: self.running.clone(),
            earlier: self.indices[..last].to_vec(),
        });
    }

    fn rows(&mut self) -> AlertRows {
        let (prepared, replays) = (&self.posterior.prepared, self.rule.replays);
        let when = |step: usize| prepared.time(if replays { step } else { prepared.end() - 1 });
        let series = || prepared.series.name.clone();
        let mut raised = Vec::new();
        for fresh in std::mem::take(&mut self.fresh) {
            let Evidence { index, probability, before, after } =
                if replays { fresh.evidence } else { self.revise(&fresh) };
            let (time, detected_at) = (prepared.time(index), when(fresh.step));
            raised.push(AlertRow { series: series(), time, detected_at, probability, before, after });
        }
        let withdrawal =
            |&(time, step): &(i64, usize)| WithdrawalRow { series: series(), time, withdrawn_at: when(step) };
        AlertRows { raised, withdrawn: self.withdrawn.iter().map(withdrawal).collect() }
    }

    /// An update of many rows tells of a change as it looks after all of them.
    fn revise(&mut self, Fresh { evidence, step, running, earlier }: &Fresh) -> Evidence {
        let prepared = &self.posterior.prepared;
        let told = Standing::Alerted(prepared.time(evidence.index));
        let Some(place) = self.changes.iter().position(|change| change.standing == told) else { return *evidence };
        let next = self.indices.get(place + 1).copied().unwrap_or(prepared.end());
        let end = next.min(evidence.index.saturating_add(self.lag));
        let later = (end > step + 1).then(|| running.weigh(earlier, self.indices[place], REACH, end)).flatten();
        let later = later.filter(|later| later.probability >= self.rule.probability && self.rule.admits(later));
        // It takes the date that `changes` gives, where that is near.
        let dated = later.and_then(|later| {
            let starts = self.posterior.best.changes.iter().map(|link| link.start);
            let start = starts
                .min_by_key(|start| start.abs_diff(later.index))
                .filter(|start| start.abs_diff(later.index) <= REACH)?;
            Some(Evidence { probability: later.probability, ..running.weigh(earlier, start, 0, end)? })
        });
        let evidence = dated.filter(|dated| self.rule.admits(dated)).or(later).unwrap_or(*evidence);
        self.changes[place].standing = Standing::Alerted(prepared.time(evidence.index));
        evidence
    }
}

/// The index at which the next update starts.
fn next_checkpoint(posterior: &SeriesPosterior) -> usize {
    posterior.snapshot.as_ref().map_or(0, |snapshot| snapshot.slot_table.step)
}
