//! One series' particles in lanes, and the passes over them. Its twin is `shaders/filter.wgsl`.
//!
//! The loops count instead of using closures, which would not inherit the instruction set.
#![allow(clippy::needless_range_loop)]

use crate::filter::{Belief, Block, DEAD, Edit, HIGHEST_RANK, Lengths, Slots, Snapshot, Step, Task};
use crate::model::lane::Lane;
use crate::model::{Kernel, WILD_SHARE};

/// A value per slot.
#[derive(Clone)]
pub(super) struct Row<L>(pub Vec<L>);

impl<L: Lane> Row<L> {
    #[inline(always)]
    pub fn get(&self, slot: usize) -> f64 {
        self.0[slot / L::WIDTH].get(slot % L::WIDTH)
    }

    #[inline(always)]
    pub fn set(&mut self, slot: usize, value: f64) {
        self.0[slot / L::WIDTH].set(slot % L::WIDTH, value);
    }
}

/// What leaves the particles just before a step, to become the newborn.
#[derive(Clone, Copy)]
struct Leaving {
    /// The sum of the leaving weights, and the largest of them times its rank.
    total: f64,
    best: f64,
    /// The newborn's weight, on the scale of those that stay, and the log of that scale.
    newborn: f64,
    log_scale: f64,
}

#[derive(Clone)]
pub(super) struct Swarm<K, L> {
    kernel: K,
    zero: L,
    /// The lanes that hold a particle, or have held one.
    pub groups: usize,
    /// [`Kernel::fields`] lanes per group.
    stats: Vec<L>,
    pub weight: Row<L>,
    /// Kept only for conjugate kernels.
    log_weight: Row<L>,
    rank: Row<L>,
    share: Row<L>,
    start: Row<L>,
    /// What normalises `weight` and `log_weight`. It is applied by the next pass that reads them.
    pending: (f64, f64),
    scratch: Vec<L>,
    newborn: Vec<f64>,
}

impl<K: Kernel, L: Lane> Swarm<K, L> {
    pub fn new(kernel: K, zero: L, task: &Task, from: Option<&Snapshot>) -> Self {
        let groups = task.settings.particles.slots(task.end()).div_ceil(L::WIDTH);
        let row = |value| Row(vec![zero.splat(value); groups]);
        let prior: Vec<L> = task.series.calibration.prior().iter().map(|&value| zero.splat(value)).collect();
        let mut this = Self {
            kernel,
            zero,
            groups: 0,
            stats: prior.repeat(groups),
            weight: row(0.0),
            log_weight: row(DEAD),
            rank: row(0.0),
            share: row(0.0),
            start: row(0.0),
            pending: (1.0, 0.0),
            newborn: vec![0.0; 2 * prior.len()],
            scratch: prior,
        };
        let Some(Snapshot { roster, slots }) = from else { return this };
        for (slot, member) in roster.members.iter().enumerate() {
            this.set_stats(slot, &slots.stats[slot * kernel.fields()..]);
            this.set_weight(slot, slots.weights[slot]);
            this.rank.set(slot, member.rank);
            this.share.set(slot, member.share.into());
            this.start.set(slot, member.start.into());
        }
        this.groups = roster.members.len().div_ceil(L::WIDTH);
        this
    }

    /// The weights as the host takes them.
    pub fn host_weights(&self) -> &Row<L> {
        if K::ROBUST { &self.weight } else { &self.log_weight }
    }

    pub fn slots(&self, count: usize) -> Slots {
        let fields = self.kernel.fields();
        let stat = |place: usize| self.stat(place / fields, place % fields);
        let weights = (0..count).map(|slot| self.host_weights().get(slot)).collect();
        Slots { weights, stats: (0..count * fields).map(stat).collect() }
    }

    #[inline(always)]
    fn stat(&self, slot: usize, field: usize) -> f64 {
        self.stats[slot / L::WIDTH * self.kernel.fields() + field].get(slot % L::WIDTH)
    }

    #[inline(always)]
    fn set_stat(&mut self, slot: usize, field: usize, value: f64) {
        self.stats[slot / L::WIDTH * self.kernel.fields() + field].set(slot % L::WIDTH, value);
    }

    #[inline(always)]
    fn set_stats(&mut self, slot: usize, values: &[f64]) {
        for field in 0..self.kernel.fields() {
            self.set_stat(slot, field, values[field]);
        }
    }

    /// Sets a weight given as the host holds it.
    #[inline(always)]
    fn set_weight(&mut self, slot: usize, weight: f64) {
        if K::ROBUST { self.weight.set(slot, weight) } else { self.log_weight.set(slot, weight) }
    }

    #[inline(always)]
    fn edit(&mut self, edit: &Edit) {
        let (slot, source, blend) = (usize::from(edit.slot), usize::from(edit.source), f64::from(edit.blend));
        for field in 0..self.kernel.fields() {
            let (own, other) = (self.stat(slot, field), self.stat(source, field));
            self.set_stat(slot, field, own + blend * (other - own));
        }
        self.set_weight(source, if K::ROBUST { 0.0 } else { DEAD });
        self.set_weight(slot, edit.weight.into());
        self.rank.set(slot, edit.rank.into());
        self.share.set(slot, edit.share.into());
    }

    /// Carries out the host's cut.
    #[inline(always)]
    pub fn open(&mut self, block: &Block, task: &Task) {
        for edit in block.edits {
            self.edit(edit);
        }
        self.groups = task.settings.particles.slots(block.start + block.births.len()).div_ceil(L::WIDTH);
        let highest = self.zero.splat(HIGHEST_RANK.into());
        for group in 0..self.groups {
            let rank = self.rank.0[group] * f64::from(block.rank_scale);
            self.rank.0[group] = rank.if_below(HIGHEST_RANK.into(), rank, highest);
        }
        self.renormalise();
    }

    /// Rebuilds the plain weights from the host's, and finds what normalises them.
    #[inline(always)]
    pub fn renormalise(&mut self) {
        let mut total = self.zero;
        for group in 0..self.groups {
            if !K::ROBUST {
                self.weight.0[group] = self.log_weight.0[group].exp();
            }
            total = total + self.weight.0[group];
        }
        let total = if total.sum() > 0.0 { total.sum() } else { 1.0 };
        self.pending = (1.0 / total, -total.ln());
    }

    /// Applies the pending normalisation.
    #[inline(always)]
    pub fn close(&mut self) {
        for group in 0..self.groups {
            self.weight.0[group] = self.weight.0[group] * self.pending.0;
            self.log_weight.0[group] = self.log_weight.0[group] + self.pending.1;
        }
        self.pending = (1.0, 0.0);
    }

    /// Takes step `index`, whose newborn goes to slot `birth`. Leaves the leaving weights in
    /// `history`, and gives their sum beside the report. `leader` is a good guess at the leader.
    #[inline(always)]
    pub fn step(&mut self, task: &Task, index: usize, birth: usize, leader: usize, history: &mut [L]) -> (Step, f64) {
        let history = &mut history[..self.groups];
        let leaving = match &*task.lengths {
            _ if index == 0 => Leaving { total: 1.0, best: 1.0, newborn: 1.0, log_scale: 0.0 },
            &Lengths::Geometric(hazard) => self.leave_alike(hazard, history),
            Lengths::Table(hazards) => self.leave_by_age(hazards, index, history),
        };
        let score = (history[leader / L::WIDTH] * self.rank.0[leader / L::WIDTH]).get(leader % L::WIDTH);
        let regret = if index > 0 && score < leaving.best { 1.0 - score / leaving.best } else { 0.0 };
        let leader = if regret > 0.0 { find(history, &self.rank.0, leaving.best) } else { leader };

        let (row, prior) = (task.series.rows.get(index - task.origin()), task.series.calibration.prior());
        let log_total = match row {
            Some(row) if K::ROBUST => self.observe_robust(row, prior, birth, leaving.newborn),
            None if K::ROBUST => self.pass_over(prior, birth, leaving.newborn),
            _ => self.observe_conjugate(row, prior, birth, leaving.newborn),
        };
        self.rank.set(birth, if leaving.total > 0.0 { leaving.best / leaving.total } else { 0.0 });
        self.share.set(birth, 1.0);
        self.start.set(birth, index as f64);
        let log_density = log_total + leaving.log_scale;
        (Step { log_density, leader: leader as u32, rank: self.rank.get(birth), regret }, leaving.total)
    }

    /// With one hazard for all, the old weights stay as they are and the newborn gets the odds.
    #[inline(always)]
    fn leave_alike(&mut self, hazard: f64, history: &mut [L]) -> Leaving {
        let groups = history.len();
        let (weights, ranks, mut best) = (&mut self.weight.0[..groups], &self.rank.0[..groups], self.zero);
        for group in 0..groups {
            let weight = weights[group] * self.pending.0;
            let weight = weight.if_below(L::TINY, self.zero, weight);
            (weights[group], history[group]) = (weight, weight);
            best = best.max(weight * ranks[group]);
        }
        Leaving { total: 1.0, best: best.greatest(), newborn: hazard / (1.0 - hazard), log_scale: (-hazard).ln_1p() }
    }

    #[inline(always)]
    fn leave_by_age(&mut self, hazards: &[[f64; 2]], index: usize, history: &mut [L]) -> Leaving {
        let (mut total, mut best) = (self.zero, self.zero);
        for group in 0..history.len() {
            let mut hazard = self.zero;
            for place in 0..L::WIDTH {
                let start = self.start.0[group].get(place) as usize;
                hazard.set(place, hazards[index - start][usize::from(start == 0)]);
            }
            let weight = self.weight.0[group] * self.pending.0;
            let leaving = weight * hazard;
            history[group] = leaving.if_below(L::TINY, self.zero, leaving);
            if K::ROBUST {
                self.weight.0[group] = weight.if_below(L::TINY, self.zero, weight - leaving);
            } else {
                self.log_weight.0[group] = self.log_weight.0[group] + (-hazard).ln_1p();
            }
            total = total + history[group];
            best = best.max(history[group] * self.rank.0[group]);
        }
        Leaving { total: total.sum(), best: best.greatest(), newborn: total.sum(), log_scale: 0.0 }
    }

    /// Gives the log of the weights' new sum, as do the two below.
    #[inline(always)]
    fn observe_robust(&mut self, row: &[f64], prior: &[f64], birth: usize, newborn: f64) -> f64 {
        let (kernel, fields) = (self.kernel, self.kernel.fields());
        let (born, scratch) = self.newborn.split_at_mut(fields);
        born.copy_from_slice(&prior[..fields]);
        let density = kernel.birth(born, row, scratch);
        let (tame, wild) = (self.zero.splat(1.0 - WILD_SHARE), self.zero.splat(WILD_SHARE * density));
        let (weights, mut total) = (&mut self.weight.0[..self.groups], self.zero);
        for group in 0..weights.len() {
            let own = kernel.observe(&mut self.stats[group * fields..][..fields], row, &mut self.scratch);
            weights[group] = weights[group] * own.mul_add(tame, wild);
            total = total + weights[group];
        }
        for field in 0..fields {
            self.set_stat(birth, field, self.newborn[field]);
        }
        self.weight.set(birth, newborn * density);
        let total = total.sum() + newborn * density;
        self.pending = (1.0 / total, 0.0);
        total.ln()
    }

    /// A robust kernel's step with no observation.
    #[inline(always)]
    fn pass_over(&mut self, prior: &[f64], birth: usize, newborn: f64) -> f64 {
        self.set_stats(birth, prior);
        self.weight.set(birth, newborn);
        self.renormalise();
        -self.pending.1
    }

    #[inline(always)]
    fn observe_conjugate(&mut self, row: Option<&[f64]>, prior: &[f64], birth: usize, newborn: f64) -> f64 {
        let (kernel, fields) = (self.kernel, self.kernel.fields());
        self.set_stats(birth, prior);
        self.log_weight.set(birth, newborn.ln().max(DEAD) - self.pending.1);
        let (logs, mut highest) = (&mut self.log_weight.0[..self.groups], self.zero.splat(DEAD));
        for group in 0..logs.len() {
            logs[group] = logs[group] + self.pending.1;
            if let Some(row) = row {
                let own = kernel.observe(&mut self.stats[group * fields..][..fields], row, &mut self.scratch);
                // A wild value can overflow the statistics of a particle that it has killed anyway.
                logs[group] = own.abs().if_below(-DEAD, logs[group] + own, self.zero.splat(DEAD));
            }
            highest = highest.max(logs[group]);
        }
        let (weights, highest, mut total) = (&mut self.weight.0[..logs.len()], highest.greatest(), self.zero);
        for group in 0..logs.len() {
            logs[group] = logs[group] - highest;
            weights[group] = logs[group].exp();
            total = total + weights[group];
        }
        let total = total.sum();
        self.pending = (1.0 / total, -total.ln());
        highest - self.pending.1
    }

    /// The posterior just after step `index`.
    #[inline(always)]
    pub fn belief(&mut self, task: &Task, index: usize, risks: bool) -> Belief {
        let (kernel, fields, extras) = (self.kernel, self.kernel.fields(), task.series.calibration.extras());
        let earliest_recent = (index + 1).saturating_sub(task.settings.recent).max(1) as f64;
        let [mut peak, mut recent, mut mean, mut volatility, mut below, mut exceed] = [self.zero; 6];
        for group in 0..self.groups {
            let (stats, weight) = (&self.stats[group * fields..][..fields], self.weight.0[group]);
            peak = peak.max(weight * self.share.0[group]);
            recent = recent + self.start.0[group].if_below(earliest_recent, self.zero, weight);
            let moments = kernel.moments(stats, extras, &mut self.scratch);
            mean = add_weighted(mean, weight, moments.0);
            volatility = add_weighted(volatility, weight, moments.1);
            if risks {
                let risk = kernel.risk(stats, extras, task.thresholds, &mut self.scratch);
                (below, exceed) = (add_weighted(below, weight, risk.0), add_weighted(exceed, weight, risk.1));
            }
        }
        let scale = self.pending.0;
        Belief {
            start: find(&self.weight.0[..self.groups], &self.share.0, peak.greatest()) as u32,
            p_recent: (recent.sum() * scale).min(1.0),
            mean: mean.sum() * scale,
            volatility: volatility.sum() * scale,
            p_below: (below.sum() * scale).clamp(0.0, 1.0),
            p_exceed: (exceed.sum() * scale).clamp(0.0, 1.0),
        }
    }
}

/// `sum + weight * value`, whatever a dead particle's value is.
#[inline(always)]
fn add_weighted<L: Lane>(sum: L, weight: L, value: L) -> L {
    weight.if_below(f32::MIN_POSITIVE.into(), sum, weight.mul_add(value, sum))
}

/// The first slot whose product of `a` and `b` is `product`.
#[inline(always)]
fn find<L: Lane>(a: &[L], b: &[L], product: f64) -> usize {
    for group in 0..a.len() {
        if let Some(place) = (a[group] * b[group]).find(product) {
            return group * L::WIDTH + place;
        }
    }
    0
}
