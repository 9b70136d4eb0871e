//! The columns of `segments` that only some models have.

/// Such a column's name, and what it holds.
#[derive(Clone, Debug)]
pub(crate) enum Parameter {
    Number(String),
    List(String),
}
