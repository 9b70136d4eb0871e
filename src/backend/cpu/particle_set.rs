//! One series' particles in lanes, and what is done to them between blocks. With `step.rs` and
//! `estimate.rs`, it is the twin of `shaders/filter.wgsl`.
//!
//! The loops count instead of using closures, which would not inherit the instruction set.
#![allow(clippy::needless_range_loop)]

use super::compaction::Shift;
use super::row::Row;
use crate::filter::{Block, DEAD, Edit, HIGHEST_RANK, LEAST_SHARE, Slots, Snapshot, Task};
use crate::math::lane::Lane;
use crate::model::Kernel;

#[derive(Clone)]
pub(super) struct ParticleSet<K, L> {
    pub kernel: K,
    pub zero: L,
    /// The lanes in use. No later one has any weight.
    pub groups: usize,
    /// [`Kernel::fields`] lanes per group.
    pub stats: Vec<L>,
    pub weight: Row<L>,
    /// Kept only for conjugate kernels.
    pub log_weight: Row<L>,
    pub rank: Row<L>,
    pub share: Row<L>,
    pub start: Row<L>,
    /// The sum of `weight` and its log. Dividing by it is left to the next pass.
    pub total: f64,
    pub log_total: f64,
    /// The slot that the block's last estimate found likeliest.
    pub likeliest: usize,
    pub scratch: Vec<L>,
    /// The statistics that a newborn starts from. See [`Kernel::INHERITED`].
    pub prior: Vec<f64>,
    /// A robust kernel's next newborns, one in each place: their statistics, then their density.
    pub newborns: Vec<L>,
    /// And room for leaving weights that no history needs.
    pub unread: Vec<L>,
}

impl<K: Kernel, L: Lane> ParticleSet<K, L> {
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
            total: 1.0,
            log_total: 0.0,
            likeliest: 0,
            newborns: vec![zero; if K::ROBUST { prior.len() + 1 } else { 0 }],
            unread: vec![zero; if K::ROBUST { groups } else { 0 }],
            scratch: prior,
            prior: task.series.calibration.prior().to_vec(),
        };
        let Some(Snapshot { slots, .. }) = from else { return this };
        for (slot, stats) in slots.stats.chunks(kernel.fields()).enumerate() {
            this.set_stats(slot, stats);
            this.set_weight(slot, slots.weights[slot]);
            this.rank.set(slot, slots.ranks[slot]);
            this.share.set(slot, slots.shares[slot]);
            this.start.set(slot, slots.starts[slot]);
        }
        this.groups = slots.weights.len().div_ceil(L::WIDTH);
        this
    }

    /// The weights as the host takes them.
    #[inline(always)]
    pub fn host_weights(&self) -> &Row<L> {
        if K::ROBUST { &self.weight } else { &self.log_weight }
    }

    pub fn slots(&self, count: usize) -> Slots {
        let fields = self.kernel.fields();
        let [weights, ranks, shares, starts] =
            [self.host_weights(), &self.rank, &self.share, &self.start].map(|row| row.values(count));
        let stats = (0..count * fields).map(|place| self.stat(place / fields, place % fields)).collect();
        Slots { weights, ranks, shares, starts, stats }
    }

    #[inline(always)]
    pub fn stat(&self, slot: usize, field: usize) -> f64 {
        self.stats[slot / L::WIDTH * self.kernel.fields() + field].get(slot % L::WIDTH)
    }

    #[inline(always)]
    pub fn set_stat(&mut self, slot: usize, field: usize, value: f64) {
        self.stats[slot / L::WIDTH * self.kernel.fields() + field].set(slot % L::WIDTH, value);
    }

    #[inline(always)]
    pub fn set_stats(&mut self, slot: usize, values: &[f64]) {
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
    fn edit(&mut self, edits: &[Edit]) {
        // Slices, unlike vectors, are not read again after every write.
        let (fields, stats, groups) = (self.kernel.fields(), &mut self.stats[..], self.groups);
        let weights = if K::ROBUST { &mut self.weight.0[..groups] } else { &mut self.log_weight.0[..groups] };
        let (ranks, shares) = (&mut self.rank.0[..groups], &mut self.share.0[..groups]);
        for edit in edits {
            let (slot, source, kept) = (usize::from(edit.slot), usize::from(edit.source), f64::from(edit.kept));
            let (group, place, others) = (slot / L::WIDTH, slot % L::WIDTH, source / L::WIDTH * fields);
            for field in 0..fields {
                let (own, other) =
                    (stats[group * fields + field].get(place), stats[others + field].get(source % L::WIDTH));
                stats[group * fields + field].set(place, own + (1.0 - kept) * (other - own));
            }
            let (rank, share) = (ranks[group].get(place) * kept, shares[group].get(place) * kept);
            weights[group].set(place, edit.weight.into());
            ranks[group].set(place, rank);
            shares[group].set(place, share.if_below(LEAST_SHARE, LEAST_SHARE, share));
        }
    }

    #[inline(always)]
    fn close_up(&mut self, block: &Block) {
        let (fields, empty) = (self.kernel.fields(), self.zero.splat(if K::ROBUST { 0.0 } else { DEAD }));
        let weights = if K::ROBUST { &mut self.weight.0 } else { &mut self.log_weight.0 };
        let mut survivors = 0;
        for group in 0..self.groups {
            let shift = Shift::<L>::new(block, group, survivors);
            for field in 0..fields {
                shift.forwards(&mut self.stats[field..], fields);
            }
            for row in [&mut *weights, &mut self.rank.0, &mut self.share.0, &mut self.start.0] {
                shift.forwards(row, 1);
            }
            survivors += shift.count;
        }
        for group in block.survivors / L::WIDTH..self.groups {
            weights[group] = empty.blend(u64::MAX << block.survivors.saturating_sub(group * L::WIDTH), weights[group]);
        }
    }

    /// Carries out the host's cut, and gives the block's newborns their starts. Until its birth, a
    /// slot has no weight.
    #[inline(always)]
    pub fn open(&mut self, block: &Block) {
        if !block.edits.is_empty() {
            self.edit(block.edits);
            self.close_up(block);
        }
        let mut places = self.zero;
        for place in 0..L::WIDTH {
            places.set(place, place as f64);
        }
        for group in block.survivors / L::WIDTH..=block.birth(block.steps - 1) / L::WIDTH {
            let unborn = u64::MAX << block.survivors.saturating_sub(group * L::WIDTH);
            let starts = places + ((block.start + group * L::WIDTH) as f64 - block.survivors as f64);
            self.share.0[group] = starts.splat(1.0).blend(unborn, self.share.0[group]);
            self.start.0[group] = starts.blend(unborn, self.start.0[group]);
        }
        self.likeliest = 0;
        self.add_up();
        if K::INHERITED > 0 && block.start > 0 {
            self.inherit();
        }
    }

    #[inline(always)]
    fn inherit(&mut self) {
        for field in 0..K::INHERITED {
            let mut sum = self.zero;
            for group in 0..self.groups {
                sum = sum.add_weighted(self.weight.0[group], self.stats[group * self.kernel.fields() + field]);
            }
            self.prior[field] = sum.sum() / self.total;
        }
    }

    /// Rebuilds the plain weights from the host's, and finds their sum.
    #[inline(always)]
    pub fn add_up(&mut self) {
        let mut total = self.zero;
        for group in 0..self.groups {
            if !K::ROBUST {
                self.weight.0[group] = self.log_weight.0[group].exp();
            }
            total = total + self.weight.0[group];
        }
        self.total = if total.sum() > 0.0 { total.sum() } else { 1.0 };
        self.log_total = self.ln(self.total);
    }

    /// Normalises the weights. The last newborn's rank is the best score, which the ranks bring back to 1.
    #[inline(always)]
    pub fn close(&mut self, block: &Block) {
        let best = self.rank.get(block.birth(block.steps - 1));
        let (scale, rank_scale) = (1.0 / self.total, if best > 0.0 { 1.0 / best.clamp(1e-7, 1e7) } else { 1.0 });
        for group in 0..self.groups {
            self.weight.0[group] = self.weight.0[group] * scale;
            self.log_weight.0[group] = self.log_weight.0[group] - self.log_total;
            self.rank.0[group] = (self.rank.0[group] * rank_scale).at_most(HIGHEST_RANK);
        }
        (self.total, self.log_total) = (1.0, 0.0);
    }

    /// The log in the lane's own arithmetic: a call to the system's would spill every register.
    #[inline(always)]
    pub fn ln(&self, value: f64) -> f64 {
        ln_or_dead(self.zero.splat(value)).get(0)
    }
}

#[inline(always)]
pub(super) fn ln_or_dead<L: Lane>(value: L) -> L {
    (-value).if_below(-L::TINY * 1e-10, value.ln(), value.splat(DEAD))
}
