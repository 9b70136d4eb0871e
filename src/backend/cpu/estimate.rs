//! What the particles say of the current segment.

use super::particle_set::ParticleSet;
use crate::filter::{Estimate, Task};
use crate::math::lane::Lane;
use crate::math::whole_part;
use crate::model::Kernel;

/// Unconfirmed segments count in full while their weight is below the first multiple of the prior's
/// rate of change, and not at all beyond the second. Only a wild value gives them so much.
const SUSPECT: [f64; 2] = [2.5, 5.0];

impl<K: Kernel, L: Lane> ParticleSet<K, L> {
    /// Adds the posterior just after step `index`.
    #[inline(always)]
    pub fn estimate(&mut self, task: &Task, index: usize, risks: bool, estimates: &mut Vec<Estimate>) {
        let (kernel, groups, extras) = (self.kernel, self.groups, &task.series.extras[..]);
        let earliest_recent = (index + 1).saturating_sub(task.settings.recent).max(1) as f64;
        let [mut peak, mut recent, mut mean, mut volatility, mut unconfirmed] = [self.zero; 5];
        let (weights, shares, starts) = (&self.weight.0[..groups], &self.share.0[..groups], &self.start.0[..groups]);
        let prior = &self.prior[..kernel.fields()];
        for (group, stats) in (0..groups).zip(self.stats.chunks_exact(kernel.fields())) {
            let (weight, moments) = (weights[group], kernel.moments(stats, extras, &mut self.scratch));
            peak = peak.max(weight * shares[group]);
            (mean, volatility) = (mean.add_weighted(weight, moments.0), volatility.add_weighted(weight, moments.1));
            if K::JUMPS {
                unconfirmed = weight.mul_add(kernel.unconfirmed(stats, prior), unconfirmed);
            }
        }
        // The recent starts are among the last, and the likeliest start seldom moves.
        for group in groups.saturating_sub(task.settings.recent.div_ceil(L::WIDTH).saturating_add(1))..groups {
            recent = recent + starts[group].if_below(earliest_recent, self.zero, weights[group]);
        }
        let (group, peak, scale) = (self.likeliest / L::WIDTH, peak.greatest(), 1.0 / self.total);
        if (weights[group] * shares[group]).get(self.likeliest % L::WIDTH) != peak {
            self.likeliest = self.share.find(weights, peak);
        }
        let estimate = estimates.push_mut(Estimate {
            start: whole_part(self.start.get(self.likeliest)),
            p_recent: (recent.sum() * scale).min(1.0),
            mean: mean.sum() * scale,
            volatility: volatility.sum() * scale,
            ..Estimate::default()
        });
        if risks || (K::JUMPS && unconfirmed.sum() > SUSPECT[0] * self.total * task.hazard.rate()) {
            self.complete(estimate, task, index, unconfirmed.sum(), risks);
        }
    }

    /// What few steps need: the `risks`, and moments that leave out a suspect part of the `unconfirmed` weight.
    #[inline(never)]
    fn complete(&mut self, estimate: &mut Estimate, task: &Task, index: usize, unconfirmed: f64, risks: bool) {
        self.zero.vectorize(
            #[inline(always)]
            || {
                let (kernel, extras, mut thresholds) = (self.kernel, &task.series.extras[..], task.thresholds);
                let [mut mean, mut volatility, mut below, mut exceed] = [self.zero; 4];
                let (distrust, total) = self.distrust(task, unconfirmed);
                thresholds.exceed -= kernel.next_season(task.series.rows.at(index - task.origin()));
                for (group, stats) in (0..self.groups).zip(self.stats.chunks_exact(kernel.fields())) {
                    let mut weight = self.weight.0[group];
                    if K::JUMPS && distrust > 0.0 {
                        weight = weight * (kernel.unconfirmed(stats, &self.prior) * -distrust + 1.0);
                        let moments = kernel.moments(stats, extras, &mut self.scratch);
                        mean = mean.add_weighted(weight, moments.0);
                        volatility = volatility.add_weighted(weight, moments.1);
                    }
                    if risks {
                        let risk = kernel.risk(stats, extras, thresholds, &mut self.scratch);
                        (below, exceed) = (below.add_weighted(weight, risk.0), exceed.add_weighted(weight, risk.1));
                    }
                }
                let scale = 1.0 / total;
                if distrust > 0.0 {
                    (estimate.mean, estimate.volatility) = (mean.sum() * scale, volatility.sum() * scale);
                }
                estimate.p_below = (below.sum() * scale).clamp(0.0, 1.0);
                estimate.p_exceed = (exceed.sum() * scale).clamp(0.0, 1.0);
            },
        );
    }

    /// The part of the `unconfirmed` weight that the estimates leave out, and the sum of what remains.
    #[inline(always)]
    fn distrust(&self, task: &Task, unconfirmed: f64) -> (f64, f64) {
        let distrust = (unconfirmed / (self.total * task.hazard.rate()) - SUSPECT[0]) / (SUSPECT[1] - SUSPECT[0]);
        match if K::JUMPS && distrust > 0.0 { self.confirmed_weight() } else { 0.0 } {
            confirmed if confirmed > L::TINY => {
                (distrust.min(1.0), confirmed + (1.0 - distrust).max(0.0) * unconfirmed)
            }
            _ => (0.0, self.total),
        }
    }

    #[inline(always)]
    pub fn confirmed_weight(&self) -> f64 {
        let (mut sum, weights) = (self.zero, &self.weight.0[..self.groups]);
        for (&weight, stats) in weights.iter().zip(self.stats.chunks_exact(self.kernel.fields())) {
            sum = weight.mul_add(-self.kernel.unconfirmed(stats, &self.prior) + 1.0, sum);
        }
        sum.sum()
    }

    /// Where the last segment of the best segmentation starts.
    #[inline(always)]
    pub fn best_start(&self) -> u32 {
        let (weights, mut best) = (&self.weight.0[..self.groups], self.zero);
        for (&weight, &rank) in weights.iter().zip(&self.rank.0) {
            best = best.max(weight * rank);
        }
        self.start.get(self.rank.find(weights, best.greatest())) as u32
    }
}
