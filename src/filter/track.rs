//! The host's part of one task: plan a block, let a backend run it, take in the report.

use rand::RngExt;

use super::roster::Move;
use super::{Belief, Block, Journal, Particles, Resampling, Roster, Step, Task, Trace, merge, resample};
use crate::data::stream;

pub(crate) struct Track<'a> {
    pub task: &'a Task<'a>,
    pub roster: Roster,
    pub trace: Trace,
    /// The slots' plain weights, normalised.
    weights: Vec<f64>,
    moves: Vec<Move>,
}

impl<'a> Track<'a> {
    pub fn new(task: &'a Task<'a>) -> Self {
        let steps = task.series.rows.len();
        let trace = Trace {
            log_densities: Vec::with_capacity(steps),
            previous: Vec::with_capacity(steps),
            beliefs: Vec::with_capacity(if task.wants.beliefs { steps } else { 0 }),
            journal: Journal::with_capacity(steps),
            ..Trace::default()
        };
        let roster = task.resume.map(|snapshot| snapshot.roster.clone()).unwrap_or_default();
        let mut this = Self { task, roster, trace, weights: Vec::new(), moves: Vec::new() };
        if let Some(snapshot) = task.resume {
            this.weigh(|weights| weights.copy_from_slice(&snapshot.slots.weights));
        }
        this
    }

    pub fn is_done(&self) -> bool {
        self.roster.step >= self.task.end()
    }

    /// Whether the task wants the filter kept as it stands before the next block.
    pub fn wants_snapshot(&self) -> bool {
        let next = self.roster.step..self.task.settings.particles.block_end(self.roster.step);
        !self.is_done() && self.task.snapshot_at.is_some_and(|step| next.contains(&step))
    }

    /// Lets `fill` write the weights of the slots in use, as the backend holds them.
    pub fn weigh(&mut self, fill: impl FnOnce(&mut [f64])) {
        self.weights.resize(self.roster.members.len(), 0.0);
        fill(&mut self.weights);
        if self.task.log_weights() {
            self.weights.iter_mut().for_each(|weight| *weight = if *weight > -700.0 { weight.exp() } else { 0.0 });
        }
    }

    /// Frees slots for a whole block, even if the series ends inside it: a longer series must begin
    /// with the same decisions.
    pub fn plan(&mut self) -> Block<'_> {
        let (task, start) = (self.task, self.roster.step);
        let end = task.settings.particles.block_end(start);
        self.moves.clear();
        let rank_scale = match task.replay.map(|journal| journal.block(self.trace.journal.blocks())) {
            Some(block) => {
                self.moves.extend(block.edits.iter().map(|edit| Move::behind(edit, task.log_weights())));
                block.rank_scale
            }
            None => {
                self.choose_moves(end - start);
                self.roster.rank_scale()
            }
        };
        let journal = &mut self.trace.journal;
        journal.open(start, rank_scale);
        self.roster.apply(&self.moves, &self.weights, task.log_weights(), &mut journal.edits);
        self.roster.scale_ranks(rank_scale);
        journal.births.extend((start..end.min(task.end())).map(|_| self.roster.admit()));
        journal.block(journal.blocks() - 1)
    }

    fn choose_moves(&mut self, births: usize) {
        let (settings, roster) = (self.task.settings, &self.roster);
        let Particles::AtMost(slots) = settings.particles else { return };
        let count = (roster.order.len() + births).saturating_sub(slots);
        let least_level = match settings.resampling {
            _ if count == 0 => return,
            Resampling::Merge => {
                let young = settings.recent.clamp(1, slots / 4);
                return merge::choose(
                    roster,
                    &self.weights,
                    count,
                    young,
                    roster.step / births % 2 == 1,
                    &mut self.moves,
                );
            }
            Resampling::Optimal => 0.0,
            Resampling::Rejection => settings.rejection_level,
        };
        let offset = stream(settings.seed, self.task.name, "resampling", roster.step as u64).random();
        resample::choose(roster, &self.weights, count, least_level, offset, &mut self.moves);
    }

    /// Takes in the report of the next step.
    #[inline]
    pub fn record(&mut self, step: Step) {
        let (trace, members) = (&mut self.trace, &mut self.roster.members);
        let place = trace.previous.len();
        members[trace.journal.births[place] as usize].rank = step.rank;
        trace.log_densities.push(step.log_density);
        trace.previous.push(members.get(step.leader as usize).map_or(0, |member| member.start));
        trace.journal.leaders.push(step.leader);
        trace.regret = trace.regret.max(step.regret);
    }

    pub fn believe(&mut self, belief: Belief) {
        self.trace.beliefs.push(self.with_index(belief));
    }

    fn with_index(&self, belief: Belief) -> Belief {
        Belief { start: self.roster.members.get(belief.start as usize).map_or(0, |member| member.start), ..belief }
    }

    /// The plain weights after the last block.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Closes the trace with the belief at the last step.
    pub fn finish(&mut self, last: Belief) {
        let score = |slot: &u32| self.weights[*slot as usize] * self.roster.members[*slot as usize].rank;
        let best = self.roster.order.iter().rev().max_by(|a, b| score(a).total_cmp(&score(b)));
        self.trace.last_start = best.map_or(0, |&slot| self.roster.members[slot as usize].start);
        self.trace.last = self.with_index(last);
    }
}
