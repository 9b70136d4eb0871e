//! What a model's file declares and implements.

use super::matrix::Matrix;
use super::simulator::{NoiseLaw, Scenario};
use super::target::Target;
use super::{Calibration, Prior, Rows, Window};
use crate::data::Parameter;
use crate::prepare::{Observations, Shape, Skip};

/// All that the rest of riftscan knows of a model. It has no defaults, so that a new model states each fact.
pub(crate) struct Spec {
    pub columns: Columns,
    pub prior_keys: &'static [&'static str],
    /// The flags that only some models take, besides `--with`.
    pub flags: &'static [&'static str],
    /// Whether a segment's marginal likelihood is exact, and free of the order of its steps.
    pub is_conjugate: bool,
    /// Whether it says how large the next values will be.
    pub has_forecasts: bool,
    pub values: Values,
    pub build: fn(Arguments) -> crate::error::Result<Box<dyn Model>>,
    /// Makes columns with the model's own kind of change between segments.
    pub simulate: fn(&mut Scenario) -> Vec<Vec<f64>>,
    /// The simulation's default noise; none if `--noise` does not apply.
    pub simulated_noise: Option<NoiseLaw>,
}

/// The columns of one series.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Columns {
    One,
    /// One, and the `--with` columns that explain it.
    Regressed,
    /// Several, as one vector.
    Joint,
}

/// What a model takes its values for.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Values {
    /// Returns or other noise about a level, so prices left untransformed are likely a mistake.
    Noise,
    /// Levels, which may wander.
    Levels,
    /// Counts or waiting times.
    Events,
}

/// The options that a model is built from. Those that it does not take are empty.
pub(crate) struct Arguments<'a> {
    pub prior: Prior,
    pub with: &'a [String],
    pub order: usize,
    pub loadings: Option<Matrix>,
    pub noise: Option<Matrix>,
    pub weights: &'a [f64],
}

/// Which of the common outputs have a meaning under a model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reports {
    pub mean: bool,
    pub volatility: bool,
    pub p_below: bool,
    pub p_exceed: bool,
}

impl Reports {
    pub const ALL: Self = Self { mean: true, volatility: true, p_below: true, p_exceed: true };
    pub const NONE: Self = Self { mean: false, volatility: false, p_below: false, p_exceed: false };
}

/// A twin of [`Model::encode`] in `shaders/encode/`.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Encoder {
    /// That of the default.
    Plain,
    Robust,
}

/// The host's side of a model: it turns a series into a kernel's rows, and statistics into answers.
pub(crate) trait Model: Send + Sync {
    fn shape(&self) -> Shape {
        Shape::default()
    }

    fn reports(&self) -> Reports {
        Reports::ALL
    }

    /// The usual number of particles, where it is fixed.
    fn particles(&self) -> usize {
        256
    }

    /// Whether `--particles auto` suits it, and is its default. Its kernel must be robust, and begin its statistics
    /// with the mean and the width of a Student's law that sums up its prediction.
    fn adapts_particles(&self) -> bool {
        false
    }

    /// How many earlier observations a step's row depends on.
    fn lookback(&self) -> usize {
        0
    }

    /// Stops the run if the options do not fit a series' columns.
    fn check_columns(&self, _series: &Observations) -> crate::error::Result<()> {
        Ok(())
    }

    /// Refuses a series with a value that the model cannot take.
    fn check_values(&self, _series: &Observations) -> Result<(), Skip> {
        Ok(())
    }

    /// Chooses the kernel, the units and the prior.
    fn calibrate(&self, window: &Window) -> Result<Calibration, Skip>;

    /// Adds a row for every step. By default, the step's values in the calibrated units.
    fn encode(&self, calibration: &Calibration, series: &Observations, rows: &mut Rows) {
        let log_scale = calibration.log_scale(0..series.width());
        if let [unit] = calibration.units[..] {
            return rows.extend(&series.values, -log_scale, [&unit.standardise_seen(&series.values)]);
        }
        for values in series.rows() {
            if values[0].is_nan() {
                rows.skip();
            } else {
                rows.push(calibration.standardise(values), -log_scale);
            }
        }
    }

    /// With one, a GPU makes the rows of a series' shuffles itself.
    fn encoder(&self) -> Option<Encoder> {
        None
    }

    /// What the forecasts are about. By default, the first column.
    fn target(&self, calibration: &Calibration, _series: &Observations) -> Target {
        Target::first_column(calibration)
    }

    /// The model's own columns of `segments`.
    fn parameters(&self) -> Vec<Parameter> {
        Vec::new()
    }

    /// Their values for a segment with these statistics, in the data's units.
    fn describe(&self, _calibration: &Calibration, _stats: &[f64]) -> Vec<Vec<f64>> {
        Vec::new()
    }
}
