//! `exponential`: waiting times whose rate is Gamma(alpha, beta).

use rand::RngExt;
use statrs::function::gamma::checked_gamma_lr;

use super::kernel::{Context, Shader, fields, wgsl};
use super::simulator::Scenario;
use super::spec::{Columns, Encoder, Spec, Values};
use super::{AnyKernel, Calibration, Kernel, Model, Prior, Thresholds, Unit, Window};
use crate::data::Parameter;
use crate::math::lane::Lane;
use crate::math::spread;
use crate::prepare::{Observations, Skip};
use crate::risk::{Law, Waits};

pub(super) const SPEC: Spec = Spec {
    columns: Columns::One,
    prior_keys: &["alpha", "beta"],
    flags: &[],
    is_conjugate: true,
    has_forecasts: true,
    values: Values::Events,
    build: |arguments| Ok(Box::new(ExponentialModel(arguments.prior))),
    simulate,
    simulated_noise: None,
};

/// The probability that Gamma(`shape`, 1) lies below `x`.
pub(super) fn gamma_below(shape: f64, x: f64) -> f64 {
    match x {
        ..=0.0 => 0.0,
        f64::INFINITY => 1.0,
        _ => checked_gamma_lr(shape, x).unwrap_or(f64::NAN),
    }
}

/// Statistics: the posterior's `alpha` and `beta`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exponential;

/// The exact law of the sum of a segment's next values.
#[inline(always)]
fn sum_of<L: Lane>(stats: &[L], steps: f64) -> Law<L> {
    Law::Waits(Waits { waits: stats[0].splat(steps), shape: stats[0], time: stats[1] })
}

impl Kernel for Exponential {
    const TAG: u32 = 8;
    const RISKS_IN_SHADER: bool = false;

    fn with_sizes(_: [usize; 2]) -> Self {
        Self
    }

    #[inline(always)]
    fn fields(&self) -> usize {
        2
    }

    #[inline(always)]
    fn observe<L: Lane>(&self, stats: &mut [L], row: &[f64], _: &mut [L]) -> L {
        let [count, time] = fields(stats);
        let inverse = time.recip();
        stats[0] = count + 1.0;
        stats[1] = time + row[0];
        (-stats[0]).mul_add((inverse * row[0]).ln_1p(), (count * inverse).ln())
    }

    /// Until `alpha` passes 1 the mean is infinite, and one over the mean rate stands in.
    #[inline(always)]
    fn moments<L: Lane>(&self, stats: &[L], _: &[f64], _: &mut [L]) -> (L, L) {
        let [count, time] = fields(stats);
        let mean = time / count.if_below(1.0001, count, count - 1.0);
        (mean, mean)
    }

    #[inline(always)]
    fn risk<L: Lane>(&self, stats: &[L], _: &[f64], thresholds: Thresholds, _: &mut [L]) -> (L, L) {
        let [count, time] = fields(stats);
        let below = count.map_with(time, |count, time| 1.0 - gamma_below(count, time / thresholds.below.max(0.0)));
        (below, (-count * (time.splat(thresholds.exceed.clamp(0.0, 1e25)) / time).ln_1p()).exp())
    }

    #[inline(always)]
    fn next<L: Lane>(&self, stats: &[L], _: &Context, _: &mut [L]) -> Law<L> {
        sum_of(stats, 1.0)
    }

    fn ahead(&self, stats: &[f64], _: &Context, steps: usize) -> Law<f64> {
        sum_of(stats, steps as f64)
    }

    fn shader(&self) -> Shader {
        Shader { files: vec![wgsl!("exponential")], sizes: vec![] }
    }
}

struct ExponentialModel(Prior);

impl Model for ExponentialModel {
    fn encoder(&self) -> Option<Encoder> {
        Some(Encoder::Plain)
    }

    fn check_values(&self, series: &Observations) -> Result<(), Skip> {
        series.require("a waiting time cannot be negative", |value| value >= 0.0)
    }

    fn calibrate(&self, window: &Window) -> Result<Calibration, Skip> {
        let unit = Unit::new(0.0, spread::mean(&window.column(0)));
        let alpha = self.0.get("alpha").unwrap_or(2.0);
        let beta = self.0.get("beta").map_or(alpha, |beta| beta / unit.scale);
        Ok(Calibration { kernel: AnyKernel::of(Exponential), units: vec![unit], constants: vec![alpha, beta] })
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::Number("rate".into())]
    }

    fn describe(&self, calibration: &Calibration, stats: &[f64]) -> Vec<Vec<f64>> {
        vec![vec![stats[0] / stats[1] / calibration.units[0].scale]]
    }
}

fn simulate(scenario: &mut Scenario) -> Vec<Vec<f64>> {
    scenario.column(|scenario, step| step.scale * scenario.random.sample::<f64, _>(rand_distr::Exp1))
}
