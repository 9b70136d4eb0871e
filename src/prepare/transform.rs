//! Differences and returns.

use serde::{Deserialize, Serialize};

use crate::math::{count_where, mapped};

/// The relative error of a difference of values that were written with 15 digits.
const ROUNDING: f64 = 2e-14;

/// What is made of the values before any method sees them.
#[derive(Clone, Copy, Debug, Default, clap::ValueEnum, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Transform {
    /// The values as they are
    #[default]
    None,
    /// Each value minus the one before
    Diff,
    /// Each value over the one before, minus 1
    Returns,
    /// The natural log of each value over the one before
    LogReturns,
}

/// What a missing value does to a series' clock.
#[derive(Clone, Copy, Debug, Default, clap::ValueEnum, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Gaps {
    /// It is no step
    #[default]
    Skip,
    /// It is a step with no observation
    Tick,
}

/// What becomes of a value that equals the one before it, ahead of the transform.
#[derive(Clone, Copy, Debug, Default, clap::ValueEnum, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stale {
    /// It counts like any other
    #[default]
    Keep,
    /// It is missing
    Missing,
}

/// How values become steps.
#[derive(Clone, Debug, Default, clap::Args, Deserialize, PartialEq, Serialize)]
#[command(next_help_heading = "Input")]
#[serde(default)]
#[non_exhaustive]
pub struct PrepareOptions {
    /// For prices, give log-returns; it applies to every column that is read
    #[arg(long, value_name = "HOW", value_enum, default_value_t)]
    pub transform: Transform,
    /// Whether a missing value counts as a step
    #[arg(long, value_enum, default_value_t)]
    pub gaps: Gaps,
    /// What to make of a value that equals the one before it, as a price does that was carried forward
    #[arg(long, value_enum, default_value_t)]
    pub stale: Stale,
}

impl Transform {
    /// Whether a value can take part: a return needs a positive price.
    #[inline(always)]
    pub(crate) fn accepts(self, value: f64) -> bool {
        (value > self.floor()) & (value < f64::INFINITY)
    }

    /// Whether only the ratios of values count.
    pub(crate) fn takes_prices(self) -> bool {
        !self.accepts(0.0)
    }

    fn floor(self) -> f64 {
        if matches!(self, Self::None | Self::Diff) { f64::NEG_INFINITY } else { 0.0 }
    }

    /// How many values are there, but cannot take part.
    pub(crate) fn count_unusable(self, values: &[f64]) -> usize {
        let floor = self.floor();
        count_where(values, |value| (value <= floor) | (value == f64::INFINITY))
    }

    /// One output per input, NaN where there is none. A change spans any gap before it, and the
    /// first is from `last`.
    pub(crate) fn apply(self, mut last: f64, values: &[f64]) -> Vec<f64> {
        if self == Self::None {
            return mapped(values, |value| if value.abs() < f64::INFINITY { value } else { f64::NAN });
        }
        let mut previous = 0.0;
        let step = |&value: &f64| {
            if !self.accepts(value) {
                return f64::NAN;
            }
            let before = std::mem::replace(&mut last, value);
            let result = match self {
                Self::None => value,
                Self::Diff => value - before,
                Self::Returns => value / before - 1.0,
                Self::LogReturns => (value / before).ln(),
            };
            // Two changes that differ only by the rounding of their values are the same change.
            let rounding = ROUNDING * if self == Self::Diff { value.abs().max(before.abs()) } else { 1.0 };
            if (result - previous).abs() > rounding.min(1e-6 * result.abs()) {
                previous = result;
            }
            if result.is_finite() { previous } else { f64::NAN }
        };
        values.iter().map(step).collect()
    }
}
