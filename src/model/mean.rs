//! `mean`: y ~ N(μ, sigma2), with μ ~ N(mean, sigma2 · delta2).

use std::f64::consts::TAU;

use super::calibration::{Level, mean_prior};
use super::kernel::{Context, Shader, fields, student_above, student_below, wgsl};
use super::simulator::{NoiseLaw, Scenario, jump};
use super::spec::{Columns, Encoder, Spec, Values};
use super::{AnyKernel, Calibration, Kernel, Model, Prior, Thresholds, Unit, Window};
use crate::math::lane::{Lane, NORMAL_DOF};
use crate::prepare::Skip;
use crate::risk::Law;

pub(super) const SPEC: Spec = Spec {
    columns: Columns::One,
    prior_keys: &["mean", "delta2", "sigma2"],
    flags: &[],
    is_conjugate: true,
    has_forecasts: true,
    values: Values::Noise,
    build: |arguments| Ok(Box::new(MeanModel(arguments.prior))),
    simulate,
    simulated_noise: Some(NoiseLaw::Gaussian),
};

/// Statistics: the posterior's `mean` and `delta2`. The unit makes the noise's variance 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mean;

/// The exact law of the sum of a segment's next values.
#[inline(always)]
fn sum_of<L: Lane>(stats: &[L], steps: f64) -> Law<L> {
    Law::student(stats[0] * steps, (stats[1] * steps + 1.0) * steps, stats[0].splat(NORMAL_DOF))
}

impl Kernel for Mean {
    const TAG: u32 = 2;

    fn with_sizes(_: [usize; 2]) -> Self {
        Self
    }

    #[inline(always)]
    fn fields(&self) -> usize {
        2
    }

    #[inline(always)]
    fn observe<L: Lane>(&self, stats: &mut [L], row: &[f64], _: &mut [L]) -> L {
        let [mean, delta2] = fields(stats);
        let error = mean.splat(row[0]) - mean;
        let shrink = (delta2 + 1.0).recip();
        let pull = error * shrink;
        stats[0] = pull.mul_add(delta2, mean);
        stats[1] = delta2 * shrink;
        (pull.mul_add(error, delta2.ln_1p()) + TAU.ln()) * -0.5
    }

    #[inline(always)]
    fn moments<L: Lane>(&self, stats: &[L], _: &[f64], _: &mut [L]) -> (L, L) {
        (stats[0], stats[0].splat(1.0))
    }

    #[inline(always)]
    fn risk<L: Lane>(&self, stats: &[L], _: &[f64], thresholds: Thresholds, _: &mut [L]) -> (L, L) {
        let [mean, delta2] = fields(stats);
        let dof = mean.splat(NORMAL_DOF);
        (student_below(thresholds.below, mean, delta2, dof), student_above(thresholds.exceed, mean, delta2 + 1.0, dof))
    }

    #[inline(always)]
    fn next<L: Lane>(&self, stats: &[L], _: &Context, _: &mut [L]) -> Law<L> {
        sum_of(stats, 1.0)
    }

    fn ahead(&self, stats: &[f64], _: &Context, steps: usize) -> Law<f64> {
        sum_of(stats, steps as f64)
    }

    fn shader(&self) -> Shader {
        Shader { files: vec![wgsl!("mean")], sizes: vec![] }
    }
}

struct MeanModel(Prior);

impl Model for MeanModel {
    fn encoder(&self) -> Option<Encoder> {
        Some(Encoder::Plain)
    }

    fn calibrate(&self, window: &Window) -> Result<Calibration, Skip> {
        let Level { unit: found, straying, .. } = window.level();
        let unit = Unit::new(found.centre, self.0.get("sigma2").map_or(found.scale, f64::sqrt));
        // With no variance to absorb a large step, the prior on the mean must be wide.
        let straying = straying * (found.scale / unit.scale).powi(2);
        let delta2 = self.0.get("delta2").unwrap_or(9.0 * straying.max(1.0));
        let constants = vec![mean_prior(&self.0, unit), delta2];
        Ok(Calibration { kernel: AnyKernel::of(Mean), units: vec![unit], constants })
    }
}

fn simulate(scenario: &mut Scenario) -> Vec<Vec<f64>> {
    let mut level = 0.0;
    scenario.column(|scenario, step| {
        if step.is_change {
            level += jump(&mut scenario.random, 1.0, 2.0);
        }
        level + scenario.noise()
    })
}
