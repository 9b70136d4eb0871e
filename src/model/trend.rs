//! `trend`: a straight line plus Student-t noise, followed as in `robust`.
//!
//! A new line starts near the last value, wherever the series has wandered since calibration.

use serde::{Deserialize, Serialize};

use super::calibration::variance_prior;
use super::kernel::{Shader, fields, student_above, student_below, wgsl};
use super::lane::Lane;
use super::robust::{DOF, EFFICIENCY, SD_PER_SCALE, cauchy, student};
use super::{AnyKernel, Calibration, Kernel, Model, Prior, Rows, Thresholds, Unit, Window};
use crate::data::Parameter;
use crate::prepare::{Observations, Skip, spread};

/// Statistics: the line's level and slope; in squared scales, the level's variance, the slope's
/// regression on the level and its remaining variance; the squared scale and its count.
/// A row: the value, the one before, and the steps between them.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(crate) struct Trend;

/// The level and its three variance terms, `steps` later. This form cannot turn a variance negative.
#[inline(always)]
fn ahead<L: Lane>(stats: &[L], steps: f64) -> [L; 4] {
    let [level, slope, doubt, lean, rest] = fields(stats);
    let stretch = lean * steps + 1.0;
    let later = doubt * stretch * stretch + rest * (steps * steps);
    let inverse = later.recip();
    [level + slope * steps, later, (doubt * stretch * lean + rest * steps) * inverse, rest * doubt * inverse]
}

impl Kernel for Trend {
    const ROBUST: bool = true;

    #[inline(always)]
    fn fields(&self) -> usize {
        7
    }

    fn row_len(&self) -> usize {
        3
    }

    #[inline(always)]
    fn observe<L: Lane>(&self, stats: &mut [L], row: &[f64], _: &mut [L]) -> L {
        let [_, slope, _, _, _, variance, count] = fields(stats);
        let [level, doubt, lean, rest] = ahead(stats, row[2]);
        let error = level.splat(row[0]) - level;
        let (density, weight) = student(error, variance.mul_add(doubt, variance));
        let shrink = (weight * doubt + 1.0).recip();
        let pull = weight * error * shrink;
        stats[0] = pull.mul_add(doubt, level);
        stats[1] = (pull * doubt).mul_add(lean, slope);
        stats[2] = doubt * shrink;
        stats[3] = lean;
        stats[4] = rest;
        stats[6] = count + 1.0;
        stats[5] = variance + pull.mul_add(error, -variance) / stats[6];
        density
    }

    /// The prior's level variance is that of the jump; the first value then places the line alone.
    #[inline(always)]
    fn birth(&self, stats: &mut [f64], row: &[f64], _: &mut [f64]) -> f64 {
        let [_, _, jump, _, _, variance] = fields(stats);
        stats[0] = row[0];
        stats[2] = 1.0;
        cauchy(row[0] - row[1], variance * (1.0 + jump))
    }

    #[inline(always)]
    fn moments<L: Lane>(&self, stats: &[L], _: &[f64], _: &mut [L]) -> (L, L) {
        (stats[0], stats[5].sqrt() * SD_PER_SCALE)
    }

    #[inline(always)]
    fn risk<L: Lane>(&self, stats: &[L], _: &[f64], thresholds: Thresholds, _: &mut [L]) -> (L, L) {
        let [level, _, doubt, _, _, variance, count] = fields(stats);
        let [next, next_doubt, ..] = ahead(stats, 1.0);
        (
            student_below(thresholds.below, level, variance * doubt * (1.0 / EFFICIENCY), count),
            student_above(thresholds.exceed, next, variance * (next_doubt + 1.0), level.splat(DOF)),
        )
    }

    fn shader(&self) -> Shader {
        let files = vec![wgsl!("student"), wgsl!("trend")];
        Shader { files, sizes: vec![] }
    }
}

pub(super) struct TrendModel(pub Prior);

impl Model for TrendModel {
    fn lookback(&self) -> usize {
        1
    }

    fn calibrate(&self, window: &Window) -> Result<Calibration, Skip> {
        let values = window.column(0);
        let centre = spread::mean(&values);
        let unit = Unit::new(centre, spread::deviation(&values, centre));
        let (nu, gamma) = variance_prior(&self.0, unit, 3.0, 0.1);
        let jump2 = self.0.get("jump2").unwrap_or(10.0);
        let slope2 = self.0.get("slope2").unwrap_or(0.01);
        let constants = vec![0.0, 0.0, jump2, 0.0, slope2, gamma / nu, nu];
        Ok(Calibration { kernel: AnyKernel::Trend(Trend), units: vec![unit], constants })
    }

    fn encode(&self, calibration: &Calibration, series: &Observations, rows: &mut Rows) {
        let (unit, log_scale) = (calibration.units[0], calibration.log_scale(0..1));
        let (mut before, mut steps) = (0.0, 1.0);
        for &value in &series.values {
            if value.is_nan() {
                rows.skip();
                steps += 1.0;
            } else {
                let value = unit.standardise(value);
                rows.push([value, before, steps], -log_scale);
                (before, steps) = (value, 1.0);
            }
        }
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::Number("slope".into())]
    }

    fn describe(&self, calibration: &Calibration, stats: &[f64]) -> Vec<Vec<f64>> {
        vec![vec![stats[1] * calibration.units[0].scale]]
    }
}
