//! A series' leading window sets its units and its prior, so that no row depends on a later one.

use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{AnyKernel, Prior};
use crate::error::{Error, Result};
use crate::math::{count_where, mapped, spread};
use crate::prepare::Observations;

/// Which observations set the prior.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CalibrationWindow {
    /// The whole series, which uses hindsight.
    All,
    /// So many from the start, or more until they differ.
    #[serde(untagged)]
    Leading(usize),
}

impl Default for CalibrationWindow {
    fn default() -> Self {
        Self::Leading(250)
    }
}

impl FromStr for CalibrationWindow {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "all" => Ok(Self::All),
            _ => text.parse().map(Self::Leading).map_err(|_| Error::usage("expected a count or 'all'")),
        }
    }
}

/// The steps that calibrate a series.
pub(crate) struct Window<'a> {
    pub series: &'a Observations,
    pub steps: usize,
    /// Whether it is as long as it will ever be, however the series goes on.
    pub settled: bool,
}

impl<'a> Window<'a> {
    /// A window must hold a move of the first column, or of any where columns may be missing.
    pub fn new(series: &'a Observations, wanted: CalibrationWindow, partial: bool) -> Self {
        let CalibrationWindow::Leading(count) = wanted else {
            return Self { series, steps: series.len(), settled: true };
        };
        let mut seen = series.rows().enumerate().filter(|(_, row)| row.iter().any(|value| !value.is_nan()));
        let full = seen.nth(count.saturating_sub(1)).map(|(step, _)| step);
        let moves = (0..series.width()).map(|column| series.first_move(column));
        let moved = if partial { moves.flatten().min() } else { moves.take(1).flatten().next() };
        match full.zip(moved) {
            Some((full, moved)) => Self { series, steps: full.max(moved) + 1, settled: true },
            None => Self { series, steps: series.len(), settled: false },
        }
    }

    /// The values that were seen in one column.
    pub fn column(&self, column: usize) -> Vec<f64> {
        let mut values: Vec<f64> = self.series.rows().take(self.steps).map(|row| row[column]).collect();
        values.retain(|value| !value.is_nan());
        values
    }

    /// Each column's mean and standard deviation, or its root mean square if not `centred`.
    pub fn units(&self, centred: bool) -> Vec<Unit> {
        let unit = |values: Vec<f64>| {
            let centre = if centred { spread::mean(&values) } else { 0.0 };
            // The mean of equal values may differ from them by rounding.
            let flat = centred && values.iter().all(|&value| value == values[0]);
            Unit::new(centre, if flat { centre.abs() } else { spread::deviation(&values, centre) })
        };
        (0..self.series.width()).map(|column| unit(self.column(column))).collect()
    }

    /// Of the first column.
    pub fn level(&self) -> Level {
        let mut values = self.column(0);
        let (noise, ties) = spread::noise_and_ties(&values);
        let unit = Unit::new(spread::median(&mut values), noise);
        values.iter_mut().for_each(|value| *value = unit.standardise(*value).abs());
        Level { unit, straying: spread::typical_size(&mut values).powi(2), ties }
    }
}

/// Where a window's values lie.
pub(crate) struct Level {
    /// Their median and their noise.
    pub unit: Unit,
    /// The square of how widely their level strays, in noises.
    pub straying: f64,
    /// The share of them that repeat the one before.
    pub ties: f64,
}

/// The centre and scale that bring a column near 0 and 1, where `f32` serves it best.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    pub centre: f64,
    pub scale: f64,
}

impl Unit {
    pub const PLAIN: Self = Self { centre: 0.0, scale: 1.0 };

    /// A scale of 0, from a column that never moves, becomes 1.
    pub fn new(centre: f64, scale: f64) -> Self {
        Self { centre, scale: if scale > 0.0 { scale } else { 1.0 } }
    }

    pub fn standardise(self, value: f64) -> f64 {
        (value - self.centre) / self.scale
    }

    /// Those that are not NaN.
    pub fn standardise_seen(self, values: &[f64]) -> Vec<f64> {
        match count_where(values, f64::is_nan) {
            0 => mapped(values, |value| self.standardise(value)),
            _ => values.iter().filter(|value| !value.is_nan()).map(|&value| self.standardise(value)).collect(),
        }
    }

    pub fn restore(self, standardised: f64) -> f64 {
        self.centre + self.scale * standardised
    }

    /// A variance or a sum of squares in these units.
    pub fn standardise_square(self, square: f64) -> f64 {
        square / self.scale / self.scale
    }
}

/// All that a model keeps of a series' window.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Calibration {
    pub kernel: AnyKernel,
    /// One per column. Means, volatilities and thresholds are in the first.
    pub units: Vec<Unit>,
    /// The prior's statistics, then any extras that the kernel wants.
    pub constants: Vec<f64>,
}

impl Calibration {
    pub fn prior(&self) -> &[f64] {
        &self.constants[..self.kernel.fields()]
    }

    pub fn extras(&self) -> &[f64] {
        &self.constants[self.kernel.fields()..]
    }

    pub fn standardise(&self, values: &[f64]) -> impl Iterator<Item = f64> {
        self.units.iter().zip(values).map(|(unit, &value)| unit.standardise(value))
    }

    /// The log of the volume that these columns' units span.
    pub fn log_scale(&self, columns: Range<usize>) -> f64 {
        self.units[columns].iter().map(|unit| unit.scale.ln()).sum()
    }
}

/// `nu` and `gamma` of σ² ~ InvGamma(nu/2, gamma/2), in `unit`. Left to itself, `gamma` puts the
/// prior's weight at `variance`.
pub(super) fn variance_prior(prior: &Prior, unit: Unit, nu: f64, variance: f64) -> (f64, f64) {
    let nu = prior.get("nu").unwrap_or(nu);
    (nu, prior.get("gamma").map_or(nu * variance, |gamma| unit.standardise_square(gamma)))
}

/// The prior's `mean` in `unit`; by default the unit's centre.
pub(super) fn mean_prior(prior: &Prior, unit: Unit) -> f64 {
    prior.get("mean").map_or(0.0, |mean| unit.standardise(mean))
}
