//! What a segment looks like inside: a file per model, with its kernel and its calibration.

mod calibration;
mod correlation;
mod covariance;
mod encoded;
mod exponential;
mod factor;
mod kernel;
pub(crate) mod lane;
mod ldl;
mod linear;
mod mean;
mod normal;
mod options;
mod poisson;
mod prior;
mod regression;
mod robust;
mod sde;
mod trend;
mod var;

pub use calibration::CalibrationWindow;
pub(crate) use calibration::{Calibration, Unit, Window};
pub(crate) use encoded::{Encoded, Posterior, Rows};
pub(crate) use kernel::{AnyKernel, Kernel, Thresholds, WILD_SHARE, with_kernel};
pub(crate) use options::lags;
pub use options::{ModelKind, ModelOptions};
pub use prior::Prior;

use crate::data::Parameter;
use crate::prepare::{Observations, Shape, Skip};

/// Which of the common outputs have a meaning under a model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reports {
    pub mean: bool,
    pub volatility: bool,
    pub p_below: bool,
    pub p_exceed: bool,
}

impl Reports {
    const ALL: Self = Self { mean: true, volatility: true, p_below: true, p_exceed: true };
    const NONE: Self = Self { mean: false, volatility: false, p_below: false, p_exceed: false };
}

/// The host's side of a model: it turns a series into a kernel's rows, and statistics into answers.
pub(crate) trait Model: Send + Sync {
    fn shape(&self) -> Shape {
        Shape::default()
    }

    fn reports(&self) -> Reports {
        Reports::ALL
    }

    /// How many earlier observations a step's row depends on.
    fn lookback(&self) -> usize {
        0
    }

    /// Stops the run if the options do not fit a series' columns.
    fn check_columns(&self, _series: &Observations) -> crate::Result<()> {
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
            return rows.extend(&series.values, -log_scale, |value| [unit.standardise(value)]);
        }
        for values in series.rows() {
            if values[0].is_nan() {
                rows.skip();
            } else {
                rows.push(calibration.standardise(values), -log_scale);
            }
        }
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
