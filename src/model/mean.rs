//! `mean`: y ~ N(μ, sigma2), with μ ~ N(mean, sigma2 · delta2).

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::calibration::mean_prior;
use super::kernel::{NORMAL_DOF, Shader, fields, student_above, student_below, wgsl};
use super::lane::Lane;
use super::{AnyKernel, Calibration, Kernel, Model, Prior, Thresholds, Unit, Window};
use crate::prepare::Skip;

/// Statistics: the posterior's `mean` and `delta2`. The unit makes the noise's variance 1.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(crate) struct Mean;

impl Kernel for Mean {
    #[inline(always)]
    fn fields(&self) -> usize {
        2
    }

    #[inline(always)]
    fn observe<L: Lane>(&self, stats: &mut [L], row: &[f64], _: &mut [L]) -> L {
        let [mean, doubt] = fields(stats);
        let error = mean.splat(row[0]) - mean;
        let shrink = (doubt + 1.0).recip();
        let pull = error * shrink;
        stats[0] = pull.mul_add(doubt, mean);
        stats[1] = doubt * shrink;
        (pull.mul_add(error, doubt.ln_1p()) + TAU.ln()) * -0.5
    }

    #[inline(always)]
    fn moments<L: Lane>(&self, stats: &[L], _: &[f64], _: &mut [L]) -> (L, L) {
        (stats[0], stats[0].splat(1.0))
    }

    #[inline(always)]
    fn risk<L: Lane>(&self, stats: &[L], _: &[f64], thresholds: Thresholds, _: &mut [L]) -> (L, L) {
        let [mean, doubt] = fields(stats);
        let dof = mean.splat(NORMAL_DOF);
        (student_below(thresholds.below, mean, doubt, dof), student_above(thresholds.exceed, mean, doubt + 1.0, dof))
    }

    fn shader(&self) -> Shader {
        Shader { files: vec![wgsl!("mean")], sizes: vec![] }
    }
}

pub(super) struct MeanModel(pub Prior);

impl Model for MeanModel {
    fn calibrate(&self, window: &Window) -> Result<Calibration, Skip> {
        let (found, straying) = window.level();
        let unit = Unit::new(found.centre, self.0.get("sigma2").map_or(found.scale, f64::sqrt));
        // With no variance to absorb a large step, the prior on the mean must be wide.
        let straying = straying * (found.scale / unit.scale).powi(2);
        let delta2 = self.0.get("delta2").unwrap_or(9.0 * straying.max(1.0));
        let constants = vec![mean_prior(&self.0, unit), delta2];
        Ok(Calibration { kernel: AnyKernel::Mean(Mean), units: vec![unit], constants })
    }
}
