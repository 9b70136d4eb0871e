//! `--prior`.

use std::collections::BTreeMap;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// Parts of a model's prior, in the data's units. What is not given is calibrated.
///
/// ```
/// let parsed: riftscan::Prior = "mean=0,nu=4".parse()?;
/// assert_eq!(parsed, riftscan::Prior::default().with("mean", 0.0).with("nu", 4.0));
/// # Ok::<(), riftscan::Error>(())
/// ```
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct Prior(BTreeMap<String, f64>);

impl Prior {
    /// Sets one key.
    pub fn with(mut self, key: &str, value: f64) -> Self {
        self.0.insert(key.to_owned(), value);
        self
    }

    pub(super) fn get(&self, key: &str) -> Option<f64> {
        self.0.get(key).copied()
    }

    /// Refuses keys that the model lacks, and values out of range.
    pub(super) fn check(&self, model: &str, keys: &[&str]) -> Result<()> {
        for (key, &value) in &self.0 {
            if !keys.contains(&key.as_str()) {
                let keys = keys.join(", ");
                return Err(Error::usage(format!("--prior: model {model} has no key '{key}'; its keys are {keys}")));
            }
            if !value.is_finite() || (value <= 0.0 && key != "mean") {
                let wanted = if key == "mean" { "finite" } else { "positive and finite" };
                return Err(Error::usage(format!("--prior: {key} must be {wanted}, not {value}")));
            }
        }
        Ok(())
    }
}

impl FromStr for Prior {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.split(',').try_fold(Self::default(), |prior, part| {
            match part.split_once('=').map(|(key, value)| (key.trim(), value.trim().parse())) {
                Some((key, _)) if prior.get(key).is_some() => Err(Error::usage(format!("{key} is given twice"))),
                Some((key, Ok(value))) => Ok(prior.with(key, value)),
                _ => Err(Error::usage(format!("'{part}' is not of the form key=number"))),
            }
        })
    }
}
