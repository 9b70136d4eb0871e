//! From series as read to the steps that a method sees: transforms, gaps and joint series.

mod bundle;
mod observations;
pub(crate) mod spread;
mod status;
mod transform;

pub(crate) use bundle::{Bundle, bundles};
pub(crate) use observations::{Observations, Shape};
pub(crate) use status::{Skip, Status};
pub use transform::{Gaps, PrepareOptions, Transform};
