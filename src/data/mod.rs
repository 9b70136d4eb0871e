//! The types that every stage shares.

mod parameter;
mod random;
mod time;
mod universe;

pub(crate) use parameter::Parameter;
pub(crate) use random::{Random, mix, stable_hash, stream};
pub use time::TimeKind;
pub(crate) use universe::{Series, Universe};
