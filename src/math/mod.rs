//! Arithmetic that knows nothing of series or models.

pub(crate) mod lane;
pub(crate) mod ldl;
pub(crate) mod spread;
mod widely;

pub(crate) use widely::{count_where, mapped, whole_part, widely};
