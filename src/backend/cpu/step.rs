//! One step of the filter: the passes over all particles, where nearly all of a scan's time goes.
#![allow(clippy::needless_range_loop)]

use super::particle_set::ParticleSet;
use crate::filter::{DEAD, Hazard, Task};
use crate::math::lane::Lane;
use crate::model::{Kernel, WILD_SHARE};

/// A robust kernel's row has no more numbers than this.
const SHORT_ROW: usize = 5;

/// What a step has found.
pub(super) struct Step {
    /// As the kernel gives them: plain if it is robust, and otherwise a log.
    pub density: f64,
    /// What normalises the leaving weights, and the largest product of one with its rank.
    pub scale: f64,
    pub best: f64,
}

/// What leaves the particles just before a step, to become the newborn.
struct Leaving<'a, L> {
    /// Each particle's leaving weight, on any scale.
    history: &'a mut [L],
    /// Their sum, and the largest products of one with its rank.
    total: f64,
    best: L,
    /// The newborn's weight, on the scale on which the old weights add up to 1.
    newborn: f64,
    /// With one hazard for all, the leaving weights are just the weights, and the pass that
    /// observes copies them on its way.
    copying: bool,
}

impl<L: Lane> Leaving<'_, L> {
    #[inline(always)]
    fn pass(&mut self, group: usize, weight: L, rank: L) {
        if self.copying {
            self.history[group] = weight;
            self.best = self.best.max(weight * rank);
        }
    }
}

impl<K: Kernel, L: Lane> ParticleSet<K, L> {
    /// Works out the newborns that fill a lane from slot `birth` on, the first at step `first`. They depend on nothing
    /// but their rows.
    #[inline(always)]
    pub fn init_births(&mut self, task: &Task, first: usize, birth: usize) {
        let (fields, rows, mut lanes) = (self.kernel.fields(), &task.series.rows, [self.zero.splat(1.0); SHORT_ROW]);
        let steps = first - task.origin()..(first + L::WIDTH - birth % L::WIDTH).min(task.end()) - task.origin();
        let (values, offsets) = rows.span(steps);
        for (slot, (row, offset)) in (birth..).zip(values.chunks_exact(self.kernel.row_len()).zip(offsets)) {
            if !offset.is_nan() {
                for column in 0..self.kernel.row_len() {
                    lanes[column].set(slot % L::WIDTH, row[column]);
                }
            }
        }
        for (stat, &prior) in self.newborns.iter_mut().zip(&self.prior) {
            *stat = self.zero.splat(prior);
        }
        self.newborns[fields] = self.kernel.birth(&mut self.newborns, &lanes);
    }

    /// Takes step `index`, whose newborn goes to slot `birth`. Leaves the
    /// leaving weights in `history`.
    #[inline(always)]
    pub fn step(&mut self, task: &Task, index: usize, birth: usize, history: &mut [L]) -> Step {
        let mut leaving = Leaving { history, total: self.total, best: self.zero, newborn: 1.0, copying: true };
        let (mut survival, mut log_survival) = (1.0, 0.0);
        match &*task.hazard {
            _ if index == 0 => leaving.best = self.zero.splat(1.0),
            // The old weights stay as they are, and the newborn gets the odds.
            &Hazard::Geometric { hazard, odds, log_survival: log } => {
                (leaving.newborn, survival, log_survival) = (odds, 1.0 - hazard, log)
            }
            Hazard::Table(hazards) => self.leave_by_age(hazards, index, &mut leaving),
        }
        let (rows, prior) = (&task.series.rows, task.series.calibration.prior());
        let density = match rows.get(index - task.origin()) {
            row if K::ROBUST => survival * self.observe_robust(row, birth, &mut leaving),
            row => log_survival + self.observe_conjugate(row, prior, birth, &mut leaving),
        };
        let best = leaving.best.greatest();
        let (scale, ranks) =
            (if leaving.total > 0.0 { 1.0 / leaving.total } else { 0.0 }, &mut self.rank.0[birth / L::WIDTH]);
        *ranks = ranks.splat(best * scale).blend(1 << (birth % L::WIDTH), *ranks);
        Step { density, scale, best }
    }

    #[inline(always)]
    fn leave_by_age(&mut self, hazards: &[[f64; 2]], index: usize, leaving: &mut Leaving<L>) {
        let mut total = self.zero;
        for group in 0..leaving.history.len() {
            let mut hazard = self.zero;
            for place in 0..L::WIDTH {
                let start = self.start.0[group].get(place) as usize;
                hazard.set(place, hazards[index.saturating_sub(start)][usize::from(start == 0)]);
            }
            let leaves = self.weight.0[group] * (1.0 / self.total) * hazard;
            let leaves = leaves.if_below(L::TINY, self.zero, leaves);
            if K::ROBUST {
                self.weight.0[group] = self.weight.0[group] * (-hazard + 1.0);
            } else {
                self.log_weight.0[group] = self.log_weight.0[group] + (-hazard).ln_1p();
            }
            leaving.history[group] = leaves;
            leaving.best = leaving.best.max(leaves * self.rank.0[group]);
            total = total + leaves;
        }
        (leaving.total, leaving.newborn, leaving.copying) = (total.sum(), total.sum(), false);
    }

    /// Gives the weights' new sum, which is the step's density.
    #[inline(always)]
    fn observe_robust(&mut self, row: Option<&[f64]>, birth: usize, leaving: &mut Leaving<L>) -> f64 {
        let (fields, scale, mut density) = (self.kernel.fields(), 1.0 / self.total, 1.0);
        let others = if let Some(row) = row {
            density = self.newborns[fields].get(birth % L::WIDTH);
            let factors = [(1.0 - WILD_SHARE) * scale, WILD_SHARE * density * scale];
            // A local copy of the row lets the compiler keep it in registers through the pass.
            let mut copy = [0.0; SHORT_ROW];
            copy[..self.kernel.row_len()].copy_from_slice(&row[..self.kernel.row_len()]);
            let others = match K::SIGNAL {
                // The constant frees this copy of the pass from the signal's branches.
                Some(signal) if copy[signal] == 0.0 => {
                    copy[signal] = 0.0;
                    self.reweigh(Some(&copy), factors, leaving)
                }
                _ => self.reweigh(Some(&copy), factors, leaving),
            };
            let stats = &mut self.stats[birth / L::WIDTH * fields..][..fields];
            for (stat, newborn) in stats.iter_mut().zip(&self.newborns[..fields]) {
                *stat = newborn.blend(1 << (birth % L::WIDTH), *stat);
            }
            others
        } else {
            for field in 0..fields {
                self.set_stat(birth, field, self.prior[field]);
            }
            self.reweigh(None, [scale, 0.0], leaving)
        };
        let (newborn, weights) = (leaving.newborn * density, &mut self.weight.0[birth / L::WIDTH]);
        *weights = weights.splat(newborn).blend(1 << (birth % L::WIDTH), *weights);
        self.total = others.sum() + newborn;
        self.total
    }

    /// Multiplies each weight by `tame` times its particle's density, plus `wild`. Gives their sums.
    #[inline(always)]
    fn reweigh(&mut self, row: Option<&[f64]>, [tame, wild]: [f64; 2], leaving: &mut Leaving<L>) -> L {
        let (kernel, groups, zero, least) =
            (self.kernel, leaving.history.len(), self.zero.splat(0.0), L::TINY * self.total);
        let (tame, wild, mut total, mut best) = (zero.splat(tame), zero.splat(wild), zero, leaving.best);
        // A test for copying would cost the pass more than a copy that nothing reads.
        let history = if leaving.copying { &mut *leaving.history } else { &mut self.unread[..groups] };
        let (weights, ranks) = (&mut self.weight.0[..groups], &self.rank.0[..groups]);
        for (group, stats) in (0..groups).zip(self.stats.chunks_exact_mut(kernel.fields())) {
            let density = if let Some(row) = row { kernel.observe(stats, row, &mut self.scratch) } else { zero + 1.0 };
            let weight = weights[group].if_below(least, zero, weights[group]);
            (history[group], best) = (weight, best.max(weight * ranks[group]));
            weights[group] = weight * density.mul_add(tame, wild);
            total = total + weights[group];
        }
        leaving.best = if leaving.copying { best } else { leaving.best };
        total
    }

    /// Gives the log of the weights' new sum.
    #[inline(always)]
    fn observe_conjugate(&mut self, row: Option<&[f64]>, prior: &[f64], birth: usize, leaving: &mut Leaving<L>) -> f64 {
        let (kernel, fields, groups) = (self.kernel, self.kernel.fields(), leaving.history.len());
        let (log_total, dead) = (self.log_total, self.zero.splat(DEAD));
        self.set_stats(birth, prior);
        self.log_weight.set(birth, self.ln(leaving.newborn) + log_total);
        let (logs, weights) = (&mut self.log_weight.0[..groups], &mut self.weight.0[..groups]);
        let (ranks, mut highest) = (&self.rank.0[..groups], dead);
        for (group, stats) in (0..groups).zip(self.stats.chunks_exact_mut(fields)) {
            let mut log = logs[group];
            if let Some(row) = row {
                let own = kernel.observe(stats, row, &mut self.scratch);
                // A wild value can overflow the statistics of a particle that it has killed anyway.
                log = own.abs().if_below(-DEAD, log + own, dead);
            }
            (logs[group], highest) = (log, highest.max(log));
        }
        let (highest, mut total) = (highest.greatest(), self.zero);
        for group in 0..groups {
            leaving.pass(group, weights[group], ranks[group]);
            logs[group] = logs[group] - highest;
            weights[group] = logs[group].exp();
            total = total + weights[group];
        }
        (self.total, self.log_total) = (total.sum(), self.ln(total.sum()));
        highest + self.log_total - log_total
    }
}
