//! The types that every stage shares.

mod parameter;
mod random;
mod time;
mod universe;

pub(crate) use parameter::Parameter;
pub(crate) use random::{Random, mix, stable_hash, stream};
pub(crate) use time::MICROS_PER_DAY;
pub use time::TimeKind;
pub(crate) use universe::{Series, Universe};
