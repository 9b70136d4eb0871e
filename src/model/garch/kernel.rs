//! The arithmetic of `garch`. Twin: `shaders/model/garch.wgsl`.
//!
//! The log of the scale is the segment's level, plus a burst, plus a season. The burst is a score-driven
//! recursion (Creal, Koopman and Lucas 2013; Harvey 2013), so one wild value moves it by a bounded amount.
//! Every parameter learns by a step of Fisher scoring.

use super::state::{FIELDS, FIRST_INFORMATION, LEAN, QUICK, SIGN_DECAY, SIZE_DECAY, SLOW, State, scale_information};
use crate::math::lane::Lane;
use crate::model::kernel::{Context, Shader, wgsl};
use crate::model::recent_scale::{COLLAPSE_MOVES, FORGETTING, MOST_COARSENESS};
use crate::model::{Kernel, Thresholds};
use crate::risk::{Law, Student};

/// The parameters follow about this many last values.
const MEMORY: f64 = 2000.0;
/// What bursts must gain over steady noise each step to be believed, and the log odds' bounds.
const BURST_COST: f64 = 0.004;
const LOG_ODDS: [f64; 2] = [-20.0, 60.0];
/// A first value is at most about this many scales from the level that it sets.
const FAR: f64 = 50.0;
/// The law of a segment's first value has the fattest tails that the model knows.
const FEWEST_DOF: f64 = 3.0;
/// Ties cannot teach the tails. These fit prices that are carried forward on most days.
const COARSE_FATNESS: f64 = 0.24;

/// What a value adds to `signs`, from its side (1 for a fall), its weighted square and its weighted size.
#[inline(always)]
fn signed_score<L: Lane>(side: L, square: L, pull: L) -> L {
    side * square * 0.7 - pull * 0.45
}

/// A row: the value, the log of the recent scale before it and after it, the next value's season, and the
/// signal of `RecentScale`. A gap has all but the first and the last.
#[derive(Clone, Copy)]
pub(crate) struct Garch;

impl Kernel for Garch {
    const TAG: u32 = 10;
    const ROBUST: bool = true;
    const INHERITED: usize = 11;

    fn with_sizes(_: [usize; 2]) -> Self {
        Self
    }

    #[inline(always)]
    fn fields(&self) -> usize {
        FIELDS
    }

    fn row_len(&self) -> usize {
        5
    }

    #[inline(always)]
    fn observe<L: Lane>(&self, stats: &mut [L], row: &[f64], _: &mut [L]) -> L {
        let old = State::read(stats);
        let (Student { location, scale, dof, skew }, fatness) = (old.law(), old.fatness);
        let (error, one) = (-location + row[0], scale.splat(1.0));
        let side = error.if_below(0.0, one, -one);
        let sharpness = (side.mul_add(skew, one) * scale).recip();
        let (z, per_side) = ((error * sharpness).within(-1e6, 1e6), sharpness * scale);
        let (coarseness, mut z2) = (row[4].max(0.0), z * z);
        if coarseness > 0.0 {
            z2 = z2 * (1.0 - coarseness) + one * (coarseness * (2.0 * row[1]).exp()) / (scale * scale);
        }
        let ratio = fatness * z2;
        let (log, weight) = (ratio.ln_1p(), (fatness + 1.0) / (ratio + 1.0));
        let (pull, square, information, burst) = (weight * z, weight * z2, scale_information(fatness), old.burst());
        let log_height = fatness.polynomial([-0.918_938_533, -0.25, 0.0, 1.0 / 24.0, 0.0, -0.04]);
        let density = (log_height - (dof + 1.0) * log * 0.5).exp() / scale;

        // The scale's score, and what it would have been had the burst counted in full.
        let score = square - 1.0;
        let full_score = score - information * burst * (one - old.bursting);
        let tail_score = (log * dof - square) * dof * 0.5 - score / (fatness + 1.0) + fatness * fatness * 0.125 - 0.25;
        let seen = (old.seen + 1.0).at_most(MEMORY);
        let (quick, slow) = ((seen + QUICK).recip(), (seen + SLOW).recip());
        let reach = (old.bursting * old.clustering).mul_add(old.echo, one);
        let known = (information * reach).mul_add(reach, old.information) * (1.0 - FORGETTING * coarseness);
        let shift = (score * reach / known).within(-1.0, 1.0);
        let echo = old.echo * SIZE_DECAY - information * reach;
        let gain = burst * (full_score + information * burst * 0.5) * 2.0 - BURST_COST;
        // Each parameter moves by its score, over the information in all the values that it has seen.
        let mut new = State {
            drift: old.drift + pull * per_side * slow * (1.0 / 0.75),
            clustering: (old.clustering + full_score * old.sizes * slow * 0.08).within(0.0, 0.12),
            leverage: (old.leverage + full_score * old.signs * quick * 0.045).within(-0.06, 0.08),
            seasonality: (old.seasonality + score * old.season * slow * 2.0).within(0.0, 0.5),
            fatness: tail_score.at_most(12.0).mul_add(quick, fatness).within(0.03, 1.0 / FEWEST_DOF),
            skew: (skew + side.mul_add(square, pull * LEAN) * per_side * slow * (1.0 / 0.6)).within(-0.3, 0.3),
            log_odds: (old.log_odds + gain).within(LOG_ODDS[0], LOG_ODDS[1]),
            seen,
            level: old.level + shift,
            information: known,
            sizes: echo.mul_add(shift, old.sizes * SIZE_DECAY + full_score),
            signs: old.signs * SIGN_DECAY + signed_score(side, square, pull),
            echo,
            season: one * row[3],
            ..old
        };
        if coarseness > 0.0 {
            let say = coarseness / MOST_COARSENESS;
            new.fatness = new.fatness + (-new.fatness + COARSE_FATNESS) * (0.2 * say);
            new.skew = new.skew * (1.0 - 0.2 * say);
        } else if row[4] < 0.0 {
            // As in `robust`, a segment that began with the collapse takes its scale at once.
            let young = information * (COLLAPSE_MOVES as f64 + 0.1) + (FIRST_INFORMATION + 1.0);
            let if_young = |collapsed: f64, own: L| (known - young).if_below(0.0, one * collapsed, own);
            new.level = if_young((-row[4]).ln(), new.level);
            (new.sizes, new.signs) = (if_young(0.0, new.sizes), if_young(0.0, new.signs));
        }
        new.settled().write(stats);
        density
    }

    /// A new level starts at the recent scale, or near the value if that is far larger.
    #[inline(always)]
    fn birth<L: Lane>(&self, stats: &mut [L], row: &[L]) -> L {
        let (value, level, one) = (row[0], row[1], row[0].splat(1.0));
        let sharpness = (-level).exp();
        let z = (value * sharpness).within(-1e6, 1e6);
        let z2 = row[4].max(one * 0.0).mul_add(one - z * z, z * z);
        let weight = (z2 + FEWEST_DOF).recip() * (FEWEST_DOF + 1.0);
        let (pull, square, information) = (weight * z, weight * z2, FIRST_INFORMATION + 1.0);
        let shift = (square - 1.0) * (1.0 / information);
        let born = State {
            level: level + z.abs().if_below(FAR, shift, (z.abs().max(one) * (1.0 / FAR)).ln() + shift),
            information: one * information,
            sizes: square - 1.0 - shift,
            signs: signed_score(z.if_below(0.0, one, -one), square, pull),
            echo: -one,
            season: row[3],
            ..State::read(stats)
        };
        born.settled().write(stats);
        // The floor keeps the weights' sum within `f32`.
        (weight * weight * sharpness * (27f64.sqrt() / (8.0 * std::f64::consts::PI))).max(one * 1e-17)
    }

    /// Of the next value, with the burst.
    #[inline(always)]
    fn moments<L: Lane>(&self, stats: &[L], _: &[f64], _: &mut [L]) -> (L, L) {
        let state = State::read(stats);
        (state.drift * state.scale, state.scale * state.deviation_per_scale())
    }

    /// Over bursts and calm alike.
    fn lasting_moments(&self, stats: &[f64], _: &[f64], _: &mut [f64]) -> (f64, f64) {
        State::read(stats).lasting_moments()
    }

    #[inline(always)]
    fn risk<L: Lane>(&self, stats: &[L], _: &[f64], thresholds: Thresholds, _: &mut [L]) -> (L, L) {
        let state = State::read(stats);
        let (mean, doubt) = (state.drift * state.scale, state.variance_of_mean());
        let below = ((-mean + thresholds.below) / doubt.sqrt()).normal_cdf();
        if !thresholds.has_exceed {
            return (below, mean.splat(f64::NAN));
        }
        (below, -state.law().curve().tail(thresholds.exceed).below + 1.0)
    }

    #[inline(always)]
    fn next<L: Lane>(&self, stats: &[L], _: &Context, _: &mut [L]) -> Law<L> {
        Law::Student(State::read(stats).law())
    }

    fn ahead(&self, stats: &[f64], context: &Context, steps: usize) -> Law<f64> {
        Law::Student(State::read(stats).sum_ahead(context.upcoming, steps).law())
    }

    /// The level is as uncertain for all of a new segment's values as for its first.
    fn fresh(&self, context: &Context, steps: usize) -> Law<f64> {
        let scale = context.row[2].exp() * (steps as f64).sqrt();
        Law::Student(Student { location: 0.0, scale, dof: FEWEST_DOF, skew: 0.0 })
    }

    fn shader(&self) -> Shader {
        Shader { files: vec![wgsl!("garch")], sizes: vec![] }
    }
}
