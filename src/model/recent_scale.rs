//! What the last moves say of the scale: what a new segment expects, and when values alone would mislead.
//! Twin: `shaders/encode/robust.wgsl`.

use std::f64::consts::{LN_2, SQRT_2};

use crate::math::spread::{CLIP, COMMON_TIES};
use crate::math::{whole_part, widely};

const MOVES: usize = 100;
/// One over the geometric mean of the moves of standard normal noise.
const PER_MOVE: f64 = 1.3346;
const ONE: i32 = 1f32.to_bits() as i32;
/// A move below this many calibrated scales is rounding, and so a tie.
const ROUNDING: f64 = 1e-9;
/// The scale has collapsed when so many moves in a row are below `TINY` times their usual size.
pub(super) const COLLAPSE_MOVES: usize = 5;
const TINY: f64 = 0.2;
/// At this share of ties, the recent scale has its greatest say in each value.
const FULLY_COARSE: f64 = 0.4;
pub(super) const MOST_COARSENESS: f64 = 0.5;
/// The share of what is known of a segment's scale that each step forgets, per unit of coarseness.
pub(super) const FORGETTING: f64 = 0.035;
/// Fewer stretches of ties are a halt, and not a habit.
const LEAST_STRETCHES: usize = 3;
/// With fewer true moves than this, the calibrated scale counts too.
const ENOUGH_MOVES: f64 = 16.0;

/// What a kernel is told of each value, besides the value.
///
/// The scale is the geometric mean of the last moves' sizes, which a wild value or a step hardly shifts. A float's bits
/// serve as its log. They are cheap, and their rolling sum is exact, so it does not depend on where a run began.
pub(super) struct RecentScale {
    /// The scale that a new segment expects before each value and after the last, and its log to within a few percent.
    pub scales: Vec<f64>,
    pub logs: Vec<f64>,
    /// Above 0 where ties are common: a squared error then gives way to the squared scale by this share. Ties say
    /// little of the scale, and would make a change of every run of them. After a collapse, minus the new scale.
    pub signals: Vec<f64>,
}

impl RecentScale {
    /// How many values it depends on.
    pub const LOOKBACK: usize = MOVES + 1;

    /// `usual_ties` is the calibration window's share of ties. A calibration of format version 1 has none, and knows
    /// neither coarseness nor collapses.
    pub fn new(values: &[f64], usual_ties: Option<f64>) -> Self {
        widely(
            #[inline(always)]
            || {
                let sizes = sizes(values, if usual_ties.is_some() { ROUNDING } else { 0.0 });
                let mut this = Self::of_sums(rolling_sums(&sizes));
                if let Some(usual_ties) = usual_ties {
                    this.signal_collapses(&sizes);
                    this.allow_for_ties(&sizes, usual_ties);
                }
                this
            },
        )
    }

    #[inline(always)]
    fn of_sums(mut logs: Vec<f64>) -> Self {
        let (mut scales, signals) = (vec![0.0; logs.len()], vec![0.0; logs.len() - 1]);
        for (scale, sum) in scales.iter_mut().zip(&mut logs) {
            *scale = of_log(*sum / MOVES as f64);
            *sum *= LN_2 / (MOVES << (f32::MANTISSA_DIGITS - 1)) as f64;
        }
        Self { scales, logs, signals }
    }

    #[inline(always)]
    fn signal_collapses(&mut self, sizes: &[f64]) {
        let windows = sizes[MOVES + 1 - COLLAPSE_MOVES..].array_windows::<COLLAPSE_MOVES>();
        for ((signal, scale), latest) in self.signals.iter_mut().zip(&self.scales).zip(windows) {
            let (mut are_tiny, mut squares) = (true, 0.0);
            for &size in latest.iter().rev() {
                are_tiny &= (size > 0.0) & (size < TINY * SQRT_2 * scale);
                squares += size * size;
            }
            *signal = if are_tiny { -(squares / (2 * COLLAPSE_MOVES) as f64).sqrt().max(1e-6) } else { 0.0 };
        }
    }

    #[inline(always)]
    fn allow_for_ties(&mut self, sizes: &[f64], usual_ties: f64) {
        let may_be_coarse = |ties: usize| usual_ties > COMMON_TIES || ties as f64 > COMMON_TIES * MOVES as f64;
        let mut ties = 0;
        if !may_be_coarse(sizes.iter().filter(|&&size| size == 0.0).count()) {
            return;
        }
        for (step, window) in sizes.windows(MOVES).enumerate() {
            ties += usize::from(window[MOVES - 1] == 0.0);
            if let Some((scale, coarseness)) =
                may_be_coarse(ties).then(|| among_ties(window, ties, usual_ties)).flatten()
            {
                (self.scales[step], self.logs[step]) = (scale, scale.ln());
                self.signals.get_mut(step).into_iter().for_each(|signal| *signal = coarseness);
            }
            ties -= usize::from(window[0] == 0.0);
        }
    }
}

/// The size of the move to each value, after those of the `MOVES` before the first: 0 for a tie, and NaN for none.
#[inline(always)]
fn sizes(values: &[f64], rounding: f64) -> Vec<f64> {
    let mut sizes = vec![f64::NAN; MOVES + values.len()];
    for (size, [before, value]) in sizes.iter_mut().skip(MOVES + 1).zip(values.array_windows()) {
        *size = if (value - before).abs() < rounding { 0.0 } else { (value - before).abs() };
    }
    sizes
}

/// The sum of the logs in each window of `MOVES` sizes.
#[inline(always)]
fn rolling_sums(sizes: &[f64]) -> Vec<f64> {
    let (mut sums, mut sum) = (vec![0.0; sizes.len() + 1 - MOVES], 0.0);
    for (change, (&leaving, &coming)) in sums[1..].iter_mut().zip(sizes.iter().zip(&sizes[MOVES..])) {
        *change = f64::from(log(coming) - log(leaving));
    }
    for change in &mut sums {
        sum += *change;
        *change = sum;
    }
    sums
}

/// Among ties, the scale is the moves' root mean square. The calibration stands in for those before the start.
/// Also gives the coarseness; or nothing, if the ties are too few.
#[inline(never)]
fn among_ties(sizes: &[f64], ties: usize, usual_ties: f64) -> Option<(f64, f64)> {
    let true_moves = || sizes.iter().copied().filter(|&size| size > 0.0);
    let (moves, was_coarse) = (true_moves().count(), usual_ties > COMMON_TIES);
    let unseen = (MOVES - moves - ties) as f64;
    let share = (ties as f64 + unseen * usual_ties) / MOVES as f64;
    let stretches = || sizes.array_windows().filter(|&&[size, next]| size == 0.0 && next > 0.0).count();
    // A share can be just that of common ties, and rounding must not decide.
    if share <= COMMON_TIES + 1e-5 || !(was_coarse || stretches() >= LEAST_STRETCHES) {
        return None;
    }
    let logs: i64 = sizes.iter().map(|&size| i64::from(log(size))).sum();
    let limit = CLIP * of_log(logs as f64 / moves.max(1) as f64);
    let squares: f64 = true_moves().map(|size| size.min(limit).powi(2)).sum();
    let least = if was_coarse { 1.0 - moves as f64 / ENOUGH_MOVES } else { 0.0 };
    let scale = ((squares / 2.0 + unseen) / MOVES as f64).max(least).sqrt().clamp(1e-5, 1e6);
    Some((scale, MOST_COARSENESS * ((share - COMMON_TIES) / (FULLY_COARSE - COMMON_TIES)).min(1.0)))
}

/// A tie counts as an ordinary move.
#[inline(always)]
fn log(size: f64) -> i32 {
    if size > 0.0 { ((size * PER_MOVE).clamp(1e-5, 1e6) as f32).to_bits() as i32 - ONE } else { 0 }
}

#[inline(always)]
fn of_log(log: f64) -> f64 {
    f32::from_bits(whole_part(log.trunc() + f64::from(ONE))).into()
}
