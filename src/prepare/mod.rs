//! From series as read to the steps that a method sees: transforms, gaps and joint series.

mod bundle;
mod history;
mod merge;
mod observations;
mod seal;
pub(crate) mod spread;
mod status;
mod transform;

pub(crate) use bundle::{Bundle, bundles};
pub(crate) use history::{History, Past};
pub(crate) use merge::{Doubt, Merged};
pub(crate) use observations::{Observations, Shape};
use seal::Seal;
pub(crate) use status::{Skip, Status};
pub use transform::{Gaps, PrepareOptions, Transform};
