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
struct Leaving<'a, L> {
    /// Each particle's leaving weight.
    history: &'a mut [L],
    /// Their sum, and the largest products of one with its rank.
    total: f64,
    best: L,
    /// The newborn's weight, on the scale of those that stay.
    newborn: f64,
    /// With one hazard for all, the leaving weights are just the weights, and the pass that
    /// observes copies them on its way.
    copying: bool,
}

impl<L: Lane> Leaving<'_, L> {
    /// Gives a group's weights as they go into the step.
    #[inline(always)]
    fn pass(&mut self, group: usize, weight: L, scale: f64, rank: L) -> L {
        if !self.copying {
            return weight;
        }
        let weight = weight * scale;
        let weight = weight.if_below(L::TINY, weight.splat(0.0), weight);
        self.history[group] = weight;
        self.best = self.best.max(weight * rank);
        weight
    }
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
        let mut leaving = Leaving { history, total: 1.0, best: self.zero, newborn: 1.0, copying: true };
        let mut log_scale = 0.0;
        match &*task.lengths {
            _ if index == 0 => leaving.best = self.zero.splat(1.0),
            // The old weights stay as they are, and the newborn gets the odds.
            &Lengths::Geometric { odds, log_survival, .. } => (leaving.newborn, log_scale) = (odds, log_survival),
            Lengths::Table(hazards) => self.leave_by_age(hazards, index, &mut leaving),
        }
        let (row, prior) = (task.series.rows.get(index - task.origin()), task.series.calibration.prior());
        // A local copy of a short row lets the compiler keep it in registers through the pass.
        let (mut copy, row_len) = ([0.0; 4], self.kernel.row_len());
        let row = match (row, copy.get_mut(..row_len)) {
            (Some(row), Some(copy)) => {
                copy.copy_from_slice(&row[..row_len]);
                Some(&*copy)
            }
            _ => row,
        };
        let log_density = match K::ROBUST {
            true => self.observe_robust(row, prior, birth, &mut leaving),
            false => self.observe_conjugate(row, prior, birth, &mut leaving),
        } + log_scale;

        let (history, best) = (&*leaving.history, leaving.best.greatest());
        let score = (history[leader / L::WIDTH] * self.rank.0[leader / L::WIDTH]).get(leader % L::WIDTH);
        let (leader, regret) = match index > 0 && score < best {
            true => (find(history, &self.rank.0, best), 1.0 - score / best),
            false => (leader, 0.0),
        };
        self.rank.set(birth, if leaving.total > 0.0 { best / leaving.total } else { 0.0 });
        self.share.set(birth, 1.0);
        self.start.set(birth, index as f64);
        (Step { log_density, leader: leader as u32, rank: self.rank.get(birth), regret }, leaving.total)
    }

    #[inline(always)]
    fn leave_by_age(&mut self, hazards: &[[f64; 2]], index: usize, leaving: &mut Leaving<L>) {
        let mut total = self.zero;
        for group in 0..leaving.history.len() {
            let mut hazard = self.zero;
            for place in 0..L::WIDTH {
                let start = self.start.0[group].get(place) as usize;
                hazard.set(place, hazards[index - start][usize::from(start == 0)]);
            }
            let weight = self.weight.0[group] * self.pending.0;
            let leaves = (weight * hazard).if_below(L::TINY, self.zero, weight * hazard);
            if K::ROBUST {
                self.weight.0[group] = weight.if_below(L::TINY, self.zero, weight - leaves);
            } else {
                self.log_weight.0[group] = self.log_weight.0[group] + (-hazard).ln_1p();
            }
            leaving.history[group] = leaves;
            leaving.best = leaving.best.max(leaves * self.rank.0[group]);
            total = total + leaves;
        }
        (leaving.total, leaving.newborn, leaving.copying) = (total.sum(), total.sum(), false);
    }

    /// The log in the lane's own arithmetic: a call to the system's would spill every register.
    #[inline(always)]
    fn ln(&self, value: f64) -> f64 {
        if value > L::TINY * 1e-10 { self.zero.splat(value).ln().get(0) } else { DEAD }
    }

    /// Gives the log of the weights' new sum, as does the next.
    #[inline(always)]
    fn observe_robust(&mut self, row: Option<&[f64]>, prior: &[f64], birth: usize, leaving: &mut Leaving<L>) -> f64 {
        let (kernel, fields, groups) = (self.kernel, self.kernel.fields(), leaving.history.len());
        let (born, scratch) = self.newborn.split_at_mut(fields);
        born.copy_from_slice(&prior[..fields]);
        let density = if let Some(row) = row { kernel.birth(born, row, scratch) } else { 1.0 };
        let (tame, wild) = (self.zero.splat(1.0 - WILD_SHARE), self.zero.splat(WILD_SHARE * density));
        let (weights, ranks, stats) = (&mut self.weight.0[..groups], &self.rank.0[..groups], &mut self.stats[..]);
        let (scale, mut total) = (self.pending.0, self.zero);
        for group in 0..groups {
            let mut weight = leaving.pass(group, weights[group], scale, ranks[group]);
            if let Some(row) = row {
                let own = kernel.observe(&mut stats[group * fields..][..fields], row, &mut self.scratch);
                weight = weight * own.mul_add(tame, wild);
            }
            (weights[group], total) = (weight, total + weight);
        }
        for field in 0..fields {
            self.set_stat(birth, field, self.newborn[field]);
        }
        self.weight.set(birth, leaving.newborn * density);
        let total = total.sum() + leaving.newborn * density;
        self.pending = (1.0 / total, 0.0);
        self.ln(total)
    }

    #[inline(always)]
    fn observe_conjugate(&mut self, row: Option<&[f64]>, prior: &[f64], birth: usize, leaving: &mut Leaving<L>) -> f64 {
        let (kernel, fields, groups) = (self.kernel, self.kernel.fields(), leaving.history.len());
        let ((scale, log_scale), dead) = (self.pending, self.zero.splat(DEAD));
        self.set_stats(birth, prior);
        self.log_weight.set(birth, self.ln(leaving.newborn) - log_scale);
        let (logs, weights) = (&mut self.log_weight.0[..groups], &mut self.weight.0[..groups]);
        let (ranks, stats, mut highest) = (&self.rank.0[..groups], &mut self.stats[..], dead);
        for group in 0..groups {
            let mut log = logs[group] + log_scale;
            if let Some(row) = row {
                let own = kernel.observe(&mut stats[group * fields..][..fields], row, &mut self.scratch);
                // A wild value can overflow the statistics of a particle that it has killed anyway.
                log = own.abs().if_below(-DEAD, log + own, dead);
            }
            (logs[group], highest) = (log, highest.max(log));
        }
        let (highest, mut total) = (highest.greatest(), self.zero);
        for group in 0..groups {
            leaving.pass(group, weights[group], scale, ranks[group]);
            logs[group] = logs[group] - highest;
            weights[group] = logs[group].exp();
            total = total + weights[group];
        }
        self.pending = (1.0 / total.sum(), -self.ln(total.sum()));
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
