//! The one number a step that a model's forecasts are about.

use super::{Calibration, Unit};
use crate::error::{Error, Result};
use crate::prepare::Observations;

/// A weighted sum of a series' columns.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// One for each of the leading columns, in the data's units.
    pub weights: Vec<f64>,
    /// Its scale is that of the calibration's first unit.
    pub unit: Unit,
    /// What the kernel needs to know of the sum. They follow the calibration's extras.
    pub extras: Vec<f64>,
}

impl Target {
    pub(super) fn first_column(calibration: &Calibration) -> Self {
        Self { weights: vec![1.0], unit: calibration.units[0], extras: Vec::new() }
    }

    /// For a calibration with a unit per column. The extras are the weights of the standardised columns.
    pub(super) fn of_members(calibration: &Calibration, weights: &Weights) -> Self {
        let (units, scale) = (&calibration.units, calibration.units[0].scale);
        let weights = weights.or_equal(units.len());
        let centre = units.iter().zip(&weights).map(|(unit, weight)| weight * unit.centre).sum();
        let extras = units.iter().zip(&weights).map(|(unit, weight)| weight * (unit.scale / scale)).collect();
        Self { weights, unit: Unit { centre, scale }, extras }
    }

    /// Its value at a step, in its unit; NaN if a column that counts is missing.
    #[inline]
    pub fn value(&self, columns: &[f64]) -> f64 {
        let terms = self.weights.iter().zip(columns).filter(|(weight, _)| **weight != 0.0);
        self.unit.standardise(terms.map(|(weight, value)| weight * value).sum())
    }
}

/// `--weights`, which may be empty.
pub(super) struct Weights(Vec<f64>);

impl Weights {
    pub fn new(weights: &[f64]) -> Result<Self> {
        if !weights.iter().all(|w| w.is_finite()) || (!weights.is_empty() && weights.iter().all(|&w| w == 0.0)) {
            return Err(Error::usage("--weights must be finite, and not all 0"));
        }
        Ok(Self(weights.to_vec()))
    }

    pub fn are_given(&self) -> bool {
        !self.0.is_empty()
    }

    /// Refuses a series that has another `count` of what they weigh.
    pub fn check(&self, series: &Observations, count: usize, what: &str) -> Result<()> {
        let (given, name) = (self.0.len(), &series.name);
        if self.are_given() && given != count {
            return Err(Error::input(format!("--weights has {given} numbers, but '{name}' has {count} {what}")));
        }
        Ok(())
    }

    /// Equal ones add up to 1.
    pub fn or_equal(&self, count: usize) -> Vec<f64> {
        if self.are_given() { self.0.clone() } else { vec![1.0 / count as f64; count] }
    }
}
