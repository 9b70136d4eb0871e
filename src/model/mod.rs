//! What a segment looks like inside. Each model is a file with its kernel, its calibration and its
//! simulator, and a line of the [`registry`].

// What every model is made of.
mod calibration;
mod kernel;
mod matrix;
mod prior;
mod recent_scale;
mod rows;
mod simulator;
mod spec;
mod target;

// The models, and the parts that some of them share.
pub(crate) mod correlation;
mod covariance;
pub(crate) mod exponential;
pub(crate) mod factor;
pub(crate) mod garch;
pub(crate) mod linear;
pub(crate) mod mean;
pub(crate) mod normal;
pub(crate) mod poisson;
mod regression;
pub(crate) mod robust;
mod sde;
pub(crate) mod trend;
mod var;

// What works on any of them.
mod encoded;
mod forecast;
mod options;
mod registry;

pub use calibration::CalibrationWindow;
pub(crate) use calibration::{Calibration, Unit, Window};
pub(crate) use encoded::{Encoded, SegmentPosterior, Stops};
pub(crate) use forecast::Ongoing;
pub(crate) use kernel::{AnyKernel, Context, Kernel, Thresholds, WILD_SHARE};
pub use options::ModelOptions;
pub(crate) use options::lags;
pub use prior::Prior;
pub use registry::ModelKind;
pub(crate) use registry::with_kernel;
pub(crate) use rows::Rows;
pub use simulator::NoiseLaw;
pub(crate) use simulator::{DAILY, Scenario};
pub(crate) use spec::{Columns, Encoder, Model, Reports, Values};
