//! `robust`: Student-t values whose mean and scale change.
//!
//! No conjugate prior exists, so each value enters a normal model's update with its EM weight.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::calibration::{mean_prior, variance_prior};
use super::kernel::{Shader, fields, student_above, student_below, wgsl};
use super::lane::Lane;
use super::{AnyKernel, Calibration, Kernel, Model, Prior, Thresholds, Window};
use crate::prepare::Skip;

/// Five degrees of freedom need no log or exp.
pub(super) const DOF: f64 = 5.0;
/// The standard deviation of normal noise over the scale that Student's law fits to it.
pub(super) const SD_PER_SCALE: f64 = 1.167_377_5;
/// The information about the mean in one value, relative to a normal one: (ν + 1) / (ν + 3).
pub(super) const EFFICIENCY: f64 = 0.75;

/// The density of an error under Student's law of squared scale `variance`, and its EM weight.
#[inline(always)]
pub(super) fn student<L: Lane>(error: L, variance: L) -> (L, L) {
    let width = variance * DOF;
    let inverse = error.mul_add(error, width).recip();
    let nearness = width * inverse;
    (nearness * nearness * (inverse * width.sqrt()) * (8.0 / (3.0 * PI)), nearness * ((DOF + 1.0) / DOF))
}

/// The density of an error under Cauchy's law of squared scale `variance`.
#[inline(always)]
pub(super) fn cauchy(error: f64, variance: f64) -> f64 {
    variance.sqrt() / (PI * (variance + error * error))
}

/// Statistics: the mean, its variance in squared scales, the squared scale, and that one's count.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(crate) struct Robust;

impl Kernel for Robust {
    const ROBUST: bool = true;

    #[inline(always)]
    fn fields(&self) -> usize {
        4
    }

    #[inline(always)]
    fn observe<L: Lane>(&self, stats: &mut [L], row: &[f64], _: &mut [L]) -> L {
        let [mean, doubt, variance, count] = fields(stats);
        let error = mean.splat(row[0]) - mean;
        let (density, weight) = student(error, variance.mul_add(doubt, variance));
        let (growth, count) = (weight.mul_add(doubt, mean.splat(1.0)), count + 1.0);
        // One division serves both 1 / growth and 1 / count.
        let inverse = (growth * count).recip();
        let shrink = inverse * count;
        let pull = weight * error * shrink;
        stats[0] = pull.mul_add(doubt, mean);
        stats[1] = doubt * shrink;
        stats[2] = pull.mul_add(error, -variance).mul_add(inverse * growth, variance);
        stats[3] = count;
        density
    }

    /// A first value far from the prior mean discounts the prior, so that a jump is one change.
    #[inline(always)]
    fn birth(&self, stats: &mut [f64], row: &[f64], _: &mut [f64]) -> f64 {
        let [mean, doubt, variance, count] = fields(stats);
        let (error, width) = (row[0] - mean, variance * (1.0 + doubt));
        let surprise = (error * error / (9.0 * width)).min(1e6);
        let keep = 1.0 / (1.0 + doubt + surprise * surprise);
        stats[0] = row[0] - keep * error;
        stats[1] = 1.0 - keep;
        stats[2] = (count * variance + (keep * error * error).min(4.0 * variance)) / (count + 1.0);
        stats[3] = count + 1.0;
        cauchy(error, width)
    }

    #[inline(always)]
    fn moments<L: Lane>(&self, stats: &[L], _: &[f64], _: &mut [L]) -> (L, L) {
        let [mean, _, variance, _] = fields(stats);
        (mean, variance.sqrt() * SD_PER_SCALE)
    }

    #[inline(always)]
    fn risk<L: Lane>(&self, stats: &[L], _: &[f64], thresholds: Thresholds, _: &mut [L]) -> (L, L) {
        let [mean, doubt, variance, count] = fields(stats);
        (
            student_below(thresholds.below, mean, variance * doubt * (1.0 / EFFICIENCY), count),
            student_above(thresholds.exceed, mean, variance * (doubt + 1.0), mean.splat(DOF)),
        )
    }

    fn shader(&self) -> Shader {
        let files = vec![wgsl!("student"), wgsl!("robust")];
        Shader { files, sizes: vec![] }
    }
}

pub(super) struct RobustModel(pub Prior);

impl Model for RobustModel {
    fn calibrate(&self, window: &Window) -> Result<Calibration, Skip> {
        let (unit, straying) = window.level();
        let delta2 = self.0.get("delta2").unwrap_or((straying - 1.5).max(0.1));
        let (nu, gamma) = variance_prior(&self.0, unit, 3.0, SD_PER_SCALE.powi(-2));
        let constants = vec![mean_prior(&self.0, unit), delta2, gamma / nu, nu];
        Ok(Calibration { kernel: AnyKernel::Robust(Robust), units: vec![unit], constants })
    }
}
