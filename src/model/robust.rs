//! `robust`: Student-t values whose mean and scale change.
//!
//! No conjugate prior exists. Each value moves the estimates by a step of Fisher scoring, in which
//! it counts with its EM weight (ν + 1) / (ν + z²): an approximation of the posterior.

use std::f64::consts::PI;

use super::calibration::{Level, mean_prior, variance_prior};
use super::kernel::{Context, Shader, fields, student_above, student_below, wgsl};
use super::recent_scale::{COLLAPSE_MOVES, FORGETTING, RecentScale};
use super::simulator::{NoiseLaw, changing_volatility};
use super::spec::{Columns, Encoder, Spec, Values};
use super::{AnyKernel, Calibration, Kernel, Model, Prior, Rows, Thresholds, Window};
use crate::math::lane::Lane;
use crate::math::spread;
use crate::prepare::{Observations, Skip};
use crate::risk::{Law, Moments};

pub(super) const SPEC: Spec = Spec {
    columns: Columns::One,
    prior_keys: &["mean", "delta2", "nu", "gamma"],
    flags: &[],
    is_conjugate: false,
    has_forecasts: true,
    values: Values::Noise,
    build: |arguments| Ok(Box::new(RobustModel(arguments.prior))),
    simulate: changing_volatility,
    simulated_noise: Some(NoiseLaw::Student),
};

/// Five degrees of freedom need no log or exp.
pub(super) const DOF: f64 = 5.0;
/// The standard deviation of normal noise over the scale that Student's law fits to it.
pub(super) const SD_PER_SCALE: f64 = 1.167_377_5;
/// The largest EM weight.
pub(super) const FULL_WEIGHT: f64 = (DOF + 1.0) / DOF;
/// What a value tells of the scale, relative to a normal one; and of the mean, per full weight.
const INFORMATION: f64 = DOF / (DOF + 3.0);
/// A segment's first value discounts the prior from about this squared distance on, in its law's variances.
const SURPRISING: f64 = 5.0;
/// A segment that began with a collapse of the scale has less information on it than this when the collapse shows.
const YOUNG: f64 = 2.5 + (COLLAPSE_MOVES as f64 + 0.5) * INFORMATION;
/// The median of so many values tells where a series starts.
const OPENING: usize = 5;

/// Cauchy's law has no variance and no shortfall. In forecasts, Student's law with 3 degrees of
/// freedom stands in for it, and is wider so that it has about as much beyond an ordinary VaR.
pub(super) fn cauchy_stand_in(location: f64, squared_scale: f64) -> Law<f64> {
    Law::student(location, 2.25 * squared_scale, 3.0)
}

/// Student's density of an error e. The width is ν times the squared scale, `inverse` is
/// 1 / (`width` + e²), and `nearness` is their product.
#[inline(always)]
pub(super) fn student<L: Lane>(width: L, inverse: L, nearness: L) -> L {
    nearness * nearness * (inverse * (width.sqrt() * (8.0 / (3.0 * PI))))
}

/// The density of an error under Cauchy's law of squared scale `variance`. `blend` is added to the error's square.
#[inline(always)]
pub(super) fn cauchy<L: Lane>(error: L, blend: L, variance: L) -> L {
    variance.sqrt() / ((error.mul_add(error, variance) + blend) * PI)
}

/// Statistics: the mean, the width of the prediction, and the information behind each.
/// A row: the value, the factor on the prior's scale, and the signal of [`RecentScale`].
/// Extras: the bounds of the series' first value, and the window's share of ties.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Robust;

impl Kernel for Robust {
    const TAG: u32 = 0;
    const ROBUST: bool = true;
    const JUMPS: bool = true;
    const SIGNAL: Option<usize> = Some(2);

    fn with_sizes(_: [usize; 2]) -> Self {
        Self
    }

    #[inline(always)]
    fn fields(&self) -> usize {
        4
    }

    fn row_len(&self) -> usize {
        3
    }

    #[inline(always)]
    fn observe<L: Lane>(&self, stats: &mut [L], row: &[f64], _: &mut [L]) -> L {
        let [mean, width, of_mean, of_width] = fields(stats);
        let (error, of_mean, mut of_width) = (mean.splat(row[0]) - mean, of_mean + INFORMATION, of_width + INFORMATION);
        let mut square = error * error;
        if row[2] > 0.0 {
            square = square * (1.0 - row[2]) + row[2] * row[1] * row[1];
            of_width = of_width * (1.0 - FORGETTING * row[2]);
        }
        // One division serves all three denominators.
        let both = of_mean * of_width;
        let inverse = ((square + width) * both).recip();
        let step = width * inverse;
        let (mean_step, width_step) = (step * of_width, step * of_mean);
        stats[0] = mean_step.mul_add(error, mean);
        stats[1] = width_step.mul_add(square.mul_add(mean.splat(DOF), -width), width);
        (stats[2], stats[3]) = (of_mean, of_width);
        if row[2] < 0.0 {
            // Scoring would take hundreds of steps to get there, and later starts would overtake this one.
            let collapsed = [row[0], DOF * (row[2] / SD_PER_SCALE).powi(2), 1.0 / FULL_WEIGHT];
            for (stat, collapsed) in stats.iter_mut().zip(collapsed) {
                *stat = of_width.if_below(YOUNG, mean.splat(collapsed), *stat);
            }
        }
        student(width, inverse * both, mean_step * of_mean)
    }

    /// A first value far from the prior mean discounts the prior, so that a jump is one change.
    #[inline(always)]
    fn birth<L: Lane>(&self, stats: &mut [L], row: &[L]) -> L {
        let [mean, width, of_mean, of_width] = fields(stats);
        let (error, width, delta2) = (row[0] - mean, width * row[1] * row[1], (of_mean * FULL_WEIGHT).recip());
        let variance = width * (delta2 + 1.0) * (1.0 / DOF);
        let surprise = (error * error / (variance * SURPRISING)).at_most(1e6);
        let delta2 = surprise.mul_add(surprise, delta2);
        let keep = (delta2 + 1.0).recip();
        let score = -width * (DOF + 1.0) / (width + keep * error * error) + DOF;
        stats[0] = row[0] - keep * error;
        stats[1] = width * (score / (of_width + 1.0) + 1.0);
        stats[2] = (delta2.recip() + 1.0) * (1.0 / FULL_WEIGHT);
        stats[3] = of_width + 1.0;
        cauchy(error, row[2].max(mean.splat(0.0)) * (row[1] * row[1] - error * error), variance)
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

    /// One that has seen only the value of its birth.
    #[inline(always)]
    fn unconfirmed<L: Lane>(&self, stats: &[L], prior: &[f64]) -> L {
        let one = stats[3].splat(1.0);
        (stats[3] - (prior[3] + 1.0)).abs().if_below(0.1, one, one.splat(0.0))
    }

    #[inline(always)]
    fn next<L: Lane>(&self, stats: &[L], _: &Context, _: &mut [L]) -> Law<L> {
        Law::student(stats[0], stats[1] * (1.0 / DOF), stats[0].splat(DOF))
    }

    /// The values to come share the errors of the mean and of the scale.
    fn ahead(&self, stats: &[f64], _: &Context, steps: usize) -> Law<f64> {
        let ([mean, width, of_mean, of_width], steps) = (fields(stats), steps as f64);
        let (noise, shared) =
            (steps * width / (DOF - 2.0), steps * (steps - 1.0) * width / (DOF * FULL_WEIGHT * of_mean));
        let kurtosis = Moments::kurtosis_at(DOF) / steps + (1.0 - 1.0 / steps) / (of_width + 1.0);
        Law::Student(Moments { mean: steps * mean, variance: noise + shared, kurtosis, skewness: 0.0 }.law())
    }

    /// About the current mean and scale, wherever the series has gone since its calibration.
    fn fresh(&self, context: &Context, steps: usize) -> Law<f64> {
        let (steps, delta2) = (steps as f64, 1.0 / (FULL_WEIGHT * context.prior[2]));
        cauchy_stand_in(
            steps * context.mean,
            (context.volatility / SD_PER_SCALE).powi(2) * steps * (1.0 + steps * delta2),
        )
    }

    fn shader(&self) -> Shader {
        let files = vec![wgsl!("student"), wgsl!("robust")];
        Shader { files, sizes: vec![] }
    }
}

struct RobustModel(Prior);

impl Model for RobustModel {
    fn adapts_particles(&self) -> bool {
        true
    }

    fn encoder(&self) -> Option<Encoder> {
        self.0.get("gamma").is_none().then_some(Encoder::Robust)
    }

    fn lookback(&self) -> usize {
        RecentScale::LOOKBACK
    }

    fn calibrate(&self, window: &Window) -> Result<Calibration, Skip> {
        let Level { unit, straying, ties } = window.level();
        let delta2 = self.0.get("delta2").unwrap_or((straying - 1.5).max(0.1));
        let (nu, gamma) = variance_prior(&self.0, unit, 1.5, SD_PER_SCALE.powi(-2));
        // With less information than this, one step could take the width below 0.
        let of_width = nu.max(0.5);
        let prior = [mean_prior(&self.0, unit), DOF * gamma / nu, 1.0 / (FULL_WEIGHT * delta2), of_width];
        let seen = window.series.values[..window.steps].iter().filter(|value| !value.is_nan());
        let opening = unit.standardise(spread::median(&mut seen.take(OPENING).copied().collect::<Vec<_>>()));
        let reach = (SURPRISING * birth_variance(&prior)).sqrt();
        let constants = [&prior[..], &[opening.min(prior[0] - reach), opening.max(prior[0] + reach), ties]].concat();
        Ok(Calibration { kernel: AnyKernel::of(Robust), units: vec![unit], constants })
    }

    /// Volatility wanders far from where it was calibrated, so unless `gamma` fixes the prior's
    /// scale, that follows the recent past.
    fn encode(&self, calibration: &Calibration, series: &Observations, rows: &mut Rows) {
        let (unit, log_scale) = (calibration.units[0], calibration.log_scale(0..1));
        let values = unit.standardise_seen(&series.values);
        let [scales, signals] = if self.0.get("gamma").is_none() {
            let recent = RecentScale::new(&values, calibration.extras().get(2).copied());
            [recent.scales, recent.signals]
        } else {
            [1.0, 0.0].map(|fixed| vec![fixed; values.len()])
        };
        rows.extend(&series.values, -log_scale, [&values, &scales, &signals]);
        if series.values.first().is_some_and(|first| !first.is_nan()) {
            let (tamed, log_ratio) = tame(calibration, rows.at(0)[0]);
            rows.replace_first(tamed, log_ratio - log_scale);
        }
    }
}

/// The squared scale of the Cauchy law by which a series' first value is predicted.
fn birth_variance(prior: &[f64]) -> f64 {
    prior[1] * (1.0 + 1.0 / (FULL_WEIGHT * prior[2])) / DOF
}

/// No older segment can outlive a wild first value, so it is pulled in, though no further than the
/// next values bear out. Also gives the log of the true value's density over the tamed one's.
fn tame(calibration: &Calibration, first: f64) -> (f64, f64) {
    let (prior, &[least, most, ..]) = (calibration.prior(), calibration.extras()) else { return (first, 0.0) };
    let log_spread = |value: f64| 2.0 * (value - prior[0]).hypot(birth_variance(prior).sqrt()).ln();
    let tamed = first.max(least).min(most);
    (tamed, log_spread(tamed) - log_spread(first))
}
