//! `normal`: y ~ N(μ, σ²), with μ ~ N(mean, σ² delta2) and σ² ~ InvGamma(nu/2, gamma/2).

use std::f64::consts::FRAC_1_PI;

use super::calibration::{Level, mean_prior, variance_prior};
use super::kernel::{Context, Shader, fields, student_above, student_below, wgsl};
use super::simulator::{NoiseLaw, changing_volatility};
use super::spec::{Columns, Encoder, Spec, Values};
use super::{AnyKernel, Calibration, Kernel, Model, Prior, Thresholds, Window};
use crate::math::lane::Lane;
use crate::prepare::Skip;
use crate::risk::Law;

pub(super) const SPEC: Spec = Spec {
    columns: Columns::One,
    prior_keys: &["mean", "delta2", "nu", "gamma"],
    flags: &[],
    is_conjugate: true,
    has_forecasts: true,
    values: Values::Noise,
    build: |arguments| Ok(Box::new(NormalModel(arguments.prior))),
    simulate: changing_volatility,
    simulated_noise: Some(NoiseLaw::Gaussian),
};

/// Statistics: the posterior's `mean`, `delta2`, `gamma` and `nu`, and (Γ((ν+1)/2) / Γ(ν/2))².
/// The last follows a recurrence, which spares the gamma function.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Normal;

/// The exact law of the sum of a segment's next values.
#[inline(always)]
fn sum_of<L: Lane>(stats: &[L], steps: f64) -> Law<L> {
    let [mean, delta2, gamma, dof] = fields(stats);
    Law::student(mean * steps, gamma / dof * (delta2 * steps + 1.0) * steps, dof)
}

impl Kernel for Normal {
    const TAG: u32 = 1;

    fn with_sizes(_: [usize; 2]) -> Self {
        Self
    }

    #[inline(always)]
    fn fields(&self) -> usize {
        5
    }

    #[inline(always)]
    fn observe<L: Lane>(&self, stats: &mut [L], row: &[f64], _: &mut [L]) -> L {
        let [mean, delta2, gamma, dof, ratio] = fields(stats);
        let error = mean.splat(row[0]) - mean;
        let sharpness = delta2.mul_add(gamma, gamma).recip();
        let shrink = sharpness * gamma;
        let pull = error * shrink;
        stats[0] = pull.mul_add(delta2, mean);
        stats[1] = delta2 * shrink;
        stats[2] = pull.mul_add(error, gamma);
        stats[3] = dof + 1.0;
        stats[4] = dof * dof * 0.25 / ratio;
        let height = (ratio * sharpness * FRAC_1_PI).ln();
        (-stats[3]).mul_add((error * error * sharpness).ln_1p(), height) * 0.5
    }

    #[inline(always)]
    fn moments<L: Lane>(&self, stats: &[L], _: &[f64], _: &mut [L]) -> (L, L) {
        let [mean, _, gamma, dof] = fields(stats);
        (mean, (gamma / dof).sqrt())
    }

    #[inline(always)]
    fn risk<L: Lane>(&self, stats: &[L], _: &[f64], thresholds: Thresholds, _: &mut [L]) -> (L, L) {
        let [mean, delta2, gamma, dof] = fields(stats);
        let variance = gamma / dof;
        (
            student_below(thresholds.below, mean, variance * delta2, dof),
            student_above(thresholds.exceed, mean, variance * (delta2 + 1.0), dof),
        )
    }

    #[inline(always)]
    fn next<L: Lane>(&self, stats: &[L], _: &Context, _: &mut [L]) -> Law<L> {
        sum_of(stats, 1.0)
    }

    fn ahead(&self, stats: &[f64], _: &Context, steps: usize) -> Law<f64> {
        sum_of(stats, steps as f64)
    }

    fn shader(&self) -> Shader {
        Shader { files: vec![wgsl!("normal")], sizes: vec![] }
    }
}

struct NormalModel(Prior);

impl Model for NormalModel {
    fn encoder(&self) -> Option<Encoder> {
        Some(Encoder::Plain)
    }

    fn calibrate(&self, window: &Window) -> Result<Calibration, Skip> {
        let Level { unit, straying, .. } = window.level();
        let delta2 = self.0.get("delta2").unwrap_or(straying.max(1.0));
        let (nu, gamma) = variance_prior(&self.0, unit, 3.0, 1.0);
        let ratio = (2.0 * (nu / 2.0).ln_gamma_ratio(0.5)).exp();
        let constants = vec![mean_prior(&self.0, unit), delta2, gamma, nu, ratio];
        Ok(Calibration { kernel: AnyKernel::of(Normal), units: vec![unit], constants })
    }
}
