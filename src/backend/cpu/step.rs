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
    /// The sum of the leaving weights, and the largest product of one with its rank.
    pub leaving: f64,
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
    /// Works out the newborns of a lane's worth of steps from `first` on, which depend on nothing but their rows.
    #[inline(always)]
    pub fn init_births(&mut self, task: &Task, first: usize) {
        let (fields, rows, mut lanes) = (self.kernel.fields(), &task.series.rows, [self.zero.splat(1.0); SHORT_ROW]);
        let steps = first - task.origin()..(first + L::WIDTH).min(task.end()) - task.origin();
        let (values, offsets) = rows.span(steps);
        for (place, (row, offset)) in values.chunks_exact(self.kernel.row_len()).zip(offsets).enumerate() {
            if !offset.is_nan() {
                for column in 0..self.kernel.row_len() {
                    lanes[column].set(place % L::WIDTH, row[column]);
                }
            }
        }
        for (stat, &prior) in self.newborns.iter_mut().zip(&self.prior) {
            *stat = self.zero.splat(prior);
        }
        self.newborns[fields] = self.kernel.birth(&mut self.newborns, &lanes);
    }

    /// Takes step `index`, the block's `place`th, whose newborn goes to slot `birth`. Leaves the
    /// leaving weights in `history`.
    #[inline(always)]
    pub fn step(&mut self, task: &Task, index: usize, place: usize, birth: usize, history: &mut [L]) -> Step {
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
        let (rows, prior, place) = (&task.series.rows, task.series.calibration.prior(), place % L::WIDTH);
        let density = match rows.get(index - task.origin()) {
            row if K::ROBUST => survival * self.observe_robust(row, place, birth, &mut leaving),
            row => log_survival + self.observe_conjugate(row, prior, birth, &mut leaving),
        };
        let best = leaving.best.greatest();
        self.rank.set(birth, if leaving.total > 0.0 { best / leaving.total } else { 0.0 });
        Step { density, leaving: leaving.total, best }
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

    /// Gives the weights' new sum. The newborn is at `place` in `newborns`.
    ///
    /// The statistics have a pass of their own, since they need not wait for the last step's sum.
    #[inline(always)]
    fn observe_robust(&mut self, row: Option<&[f64]>, place: usize, birth: usize, leaving: &mut Leaving<L>) -> f64 {
        let (fields, groups) = (self.kernel.fields(), leaving.history.len());
        let (mut density, mut wild_share) = (1.0, 0.0);
        if let Some(row) = row {
            // A local copy of the row lets the compiler keep it in registers through the pass.
            let mut copy = [0.0; SHORT_ROW];
            copy[..self.kernel.row_len()].copy_from_slice(&row[..self.kernel.row_len()]);
            match K::SIGNAL {
                // The constant frees this copy of the pass from the signal's branches.
                Some(signal) if copy[signal] == 0.0 => {
                    copy[signal] = 0.0;
                    self.update_stats(&copy, groups);
                }
                _ => self.update_stats(&copy, groups),
            }
            for field in 0..fields {
                self.set_stat(birth, field, self.newborns[field].get(place));
            }
            (density, wild_share) = (self.newborns[fields].get(place), WILD_SHARE);
        } else {
            self.densities.fill(self.zero.splat(1.0));
            for field in 0..fields {
                self.set_stat(birth, field, self.prior[field]);
            }
        }
        let (scale, least, mut total) = (1.0 / self.total, L::TINY * self.total, self.zero);
        let (tame, wild) = (self.zero.splat((1.0 - wild_share) * scale), self.zero.splat(wild_share * density * scale));
        let (weights, ranks, densities) =
            (&mut self.weight.0[..groups], &self.rank.0[..groups], &self.densities[..groups]);
        let (zero, mut best) = (tame.splat(0.0), leaving.best);
        // Two loops, since the compiler leaves the test for copying inside one.
        if leaving.copying {
            for (group, leaves) in leaving.history.iter_mut().enumerate() {
                *leaves = weights[group].if_below(least, zero, weights[group]);
                best = best.max(*leaves * ranks[group]);
                weights[group] = *leaves * densities[group].mul_add(tame, wild);
                total = total + weights[group];
            }
        } else {
            for group in 0..groups {
                weights[group] =
                    weights[group].if_below(least, zero, weights[group]) * densities[group].mul_add(tame, wild);
                total = total + weights[group];
            }
        }
        leaving.best = best;
        self.weight.set(birth, leaving.newborn * density);
        self.total = total.sum() + leaving.newborn * density;
        self.total
    }

    #[inline(always)]
    fn update_stats(&mut self, row: &[f64], groups: usize) {
        let kernel = self.kernel;
        for (density, stats) in self.densities[..groups].iter_mut().zip(self.stats.chunks_exact_mut(kernel.fields())) {
            *density = kernel.observe(stats, row, &mut self.scratch);
        }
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
