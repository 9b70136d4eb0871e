//! `robust`: Student-t values whose mean and scale change.
//!
//! No conjugate prior exists. Each value moves the estimates by a step of Fisher scoring, in which
//! it counts with its EM weight (ν + 1) / (ν + z²): an approximation of the posterior.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::calibration::{mean_prior, variance_prior};
use super::kernel::{Shader, fields, student_above, student_below, wgsl};
use super::lane::Lane;
use super::{AnyKernel, Calibration, Kernel, Model, Prior, Rows, Thresholds, Window};
use crate::prepare::{Observations, Skip};

/// Five degrees of freedom need no log or exp.
pub(super) const DOF: f64 = 5.0;
/// The standard deviation of normal noise over the scale that Student's law fits to it.
pub(super) const SD_PER_SCALE: f64 = 1.167_377_5;
/// The largest EM weight.
pub(super) const FULL_WEIGHT: f64 = (DOF + 1.0) / DOF;
/// What a value tells of the scale, relative to a normal one; and of the mean, per full weight.
const INFORMATION: f64 = DOF / (DOF + 3.0);
/// A new segment expects about the scale of this many last moves.
const RECENT_MOVES: usize = 100;

/// Student's density of an error e, and `width` / (`width` + e²). The width is ν times the squared
/// scale, and `inverse` is 1 / (`width` + e²).
#[inline(always)]
pub(super) fn student<L: Lane>(width: L, inverse: L) -> (L, L) {
    let nearness = width * inverse;
    (nearness * nearness * (inverse * (width.sqrt() * (8.0 / (3.0 * PI)))), nearness)
}

/// The density of an error under Cauchy's law of squared scale `variance`.
#[inline(always)]
pub(super) fn cauchy(error: f64, variance: f64) -> f64 {
    variance.sqrt() / (PI * (variance + error * error))
}

/// Statistics: the mean, the width of the prediction, and the information behind each.
/// A row: the value, and the factor on the prior's scale.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(crate) struct Robust;

impl Kernel for Robust {
    const ROBUST: bool = true;

    #[inline(always)]
    fn fields(&self) -> usize {
        4
    }

    fn row_len(&self) -> usize {
        2
    }

    #[inline(always)]
    fn observe<L: Lane>(&self, stats: &mut [L], row: &[f64], _: &mut [L]) -> L {
        let [mean, width, of_mean, of_width] = fields(stats);
        let (error, of_mean, of_width) = (mean.splat(row[0]) - mean, of_mean + INFORMATION, of_width + INFORMATION);
        // One division gives all three reciprocals.
        let (spread, both) = (error.mul_add(error, width), of_mean * of_width);
        let inverse = (spread * both).recip();
        let ((density, nearness), per_both) = (student(width, inverse * both), inverse * spread);
        let score = nearness.mul_add(mean.splat(-DOF - 1.0), mean.splat(DOF));
        stats[0] = (nearness * error).mul_add(per_both * of_width, mean);
        stats[1] = score.mul_add(per_both * (of_mean * width), width);
        (stats[2], stats[3]) = (of_mean, of_width);
        density
    }

    /// A first value far from the prior mean discounts the prior, so that a jump is one change.
    #[inline(always)]
    fn birth(&self, stats: &mut [f64], row: &[f64], _: &mut [f64]) -> f64 {
        let [mean, width, of_mean, of_width] = fields(stats);
        let (error, width, doubt) = (row[0] - mean, width * row[1] * row[1], 1.0 / (FULL_WEIGHT * of_mean));
        let variance = width * (1.0 + doubt) * (1.0 / DOF);
        let surprise = (error * error / (5.0 * variance)).min(1e6);
        let doubt = doubt + surprise * surprise;
        let keep = 1.0 / (1.0 + doubt);
        let score = DOF - (DOF + 1.0) * width / (width + keep * error * error);
        stats[0] = row[0] - keep * error;
        stats[1] = width * (1.0 + score / (of_width + 1.0));
        stats[2] = (1.0 + 1.0 / doubt) * (1.0 / FULL_WEIGHT);
        stats[3] = of_width + 1.0;
        cauchy(error, variance)
    }

    #[inline(always)]
    fn moments<L: Lane>(&self, stats: &[L], _: &[f64], _: &mut [L]) -> (L, L) {
        (stats[0], stats[1].sqrt() * (SD_PER_SCALE / DOF.sqrt()))
    }

    #[inline(always)]
    fn risk<L: Lane>(&self, stats: &[L], _: &[f64], thresholds: Thresholds, _: &mut [L]) -> (L, L) {
        let [mean, width, of_mean, of_width] = fields(stats);
        (
            student_below(thresholds.below, mean, width / (of_mean * (DOF * FULL_WEIGHT)), of_width + 1.0),
            student_above(thresholds.exceed, mean, width * (1.0 / DOF), mean.splat(DOF)),
        )
    }

    fn shader(&self) -> Shader {
        let files = vec![wgsl!("student"), wgsl!("robust")];
        Shader { files, sizes: vec![] }
    }
}

pub(super) struct RobustModel(pub Prior);

impl Model for RobustModel {
    fn lookback(&self) -> usize {
        RECENT_MOVES + 1
    }

    fn calibrate(&self, window: &Window) -> Result<Calibration, Skip> {
        let (unit, straying) = window.level();
        let delta2 = self.0.get("delta2").unwrap_or((straying - 1.5).max(0.1));
        let (nu, gamma) = variance_prior(&self.0, unit, 1.5, SD_PER_SCALE.powi(-2));
        // With less information than this, one step could take the width below 0.
        let of_width = nu.max(0.5);
        let constants = vec![mean_prior(&self.0, unit), DOF * gamma / nu, 1.0 / (FULL_WEIGHT * delta2), of_width];
        Ok(Calibration { kernel: AnyKernel::Robust(Robust), units: vec![unit], constants })
    }

    /// Volatility wanders far from where it was calibrated, so unless `gamma` fixes the prior's
    /// scale, that follows the recent past.
    fn encode(&self, calibration: &Calibration, series: &Observations, rows: &mut Rows) {
        let (unit, log_scale) = (calibration.units[0], calibration.log_scale(0..1));
        let (follows, mut recent) = (self.0.get("gamma").is_none(), RecentScale::default());
        for &value in &series.values {
            if value.is_nan() {
                rows.skip();
            } else {
                let value = unit.standardise(value);
                rows.push([value, if follows { recent.before(value) } else { 1.0 }], -log_scale);
            }
        }
    }
}

/// The geometric mean of the last moves' sizes, which a wild value or a step hardly shifts.
///
/// A float's bits serve as its log. They are cheap, and their rolling sum is exact, so it does not
/// depend on where a run began.
struct RecentScale {
    logs: [i64; RECENT_MOVES],
    sum: i64,
    oldest: usize,
    last: f64,
}

impl Default for RecentScale {
    fn default() -> Self {
        Self { logs: [0; RECENT_MOVES], sum: 0, oldest: 0, last: f64::NAN }
    }
}

impl RecentScale {
    /// One over the geometric mean of the moves of standard normal noise.
    const PER_MOVE: f64 = 1.3346;

    /// The scale before `value`, which is then taken in. A tie counts as an ordinary move.
    fn before(&mut self, value: f64) -> f64 {
        let one = i64::from(1f32.to_bits());
        let scale = f32::from_bits((one + self.sum / RECENT_MOVES as i64) as u32);
        let size = (value - std::mem::replace(&mut self.last, value)).abs() * Self::PER_MOVE;
        let log = if size > 0.0 { i64::from((size.clamp(1e-5, 1e6) as f32).to_bits()) - one } else { 0 };
        self.sum += log - std::mem::replace(&mut self.logs[self.oldest], log);
        self.oldest = (self.oldest + 1) % RECENT_MOVES;
        scale.into()
    }
}
