//! How many particles there are, and how they are kept to that number.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The most candidates for the current segment's start that are alive at once.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Particles {
    /// All of them, in `f64` on the CPU. Time grows with the square of a series' length.
    Exact,
    /// As many as the series needs at each step, up to 256, in `f32`. This is for the `robust` model under
    /// [`Resampling::Merge`]; elsewhere it stands for the model's usual count.
    Auto,
    /// So many, in `f32`.
    #[serde(untagged)]
    AtMost(usize),
}

impl Default for Particles {
    fn default() -> Self {
        Self::AtMost(256)
    }
}

impl FromStr for Particles {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "exact" => Ok(Self::Exact),
            "auto" => Ok(Self::Auto),
            _ => text.parse().map(Self::AtMost).map_err(|_| Error::usage("expected a count, 'auto' or 'exact'")),
        }
    }
}

impl Particles {
    pub(crate) const RANGE: std::ops::RangeInclusive<usize> = 8..=32_768;
    pub(crate) const LONGEST_BLOCK: usize = 64;
    /// The most particles of [`Particles::Auto`], and its most merges before one block.
    pub(crate) const MOST_AUTO: usize = 256;
    pub(crate) const MOST_AUTO_MERGES: usize = 96;

    /// The number of slots, if there is a limit.
    pub(crate) fn most(self) -> Option<usize> {
        match self {
            Self::Exact => None,
            Self::Auto => Some(Self::MOST_AUTO),
            Self::AtMost(count) => Some(count),
        }
    }

    /// The steps between two cuts.
    pub(crate) fn block(self) -> usize {
        self.most().map_or(Self::LONGEST_BLOCK, |count| (count / 4).clamp(1, Self::LONGEST_BLOCK))
    }

    /// Where the block that holds `step` ends. Blocks are counted from the series' own first step,
    /// and one ends exactly when the slots are first full, so a shorter series is never cut.
    pub(crate) fn block_end(self, step: usize) -> usize {
        let block = self.block();
        let phase = self.most().map_or(0, |count| count % block);
        step + block - (step + block - phase) % block
    }

    /// Where the block that holds `step` starts.
    pub(crate) fn block_start(self, step: usize) -> usize {
        self.block_end(step).saturating_sub(self.block())
    }

    /// The most slots in use after so many steps.
    pub(crate) fn slots(self, steps: usize) -> usize {
        self.most().map_or(steps, |count| count.min(steps))
    }
}

/// How slots are freed for new candidates.
#[derive(Clone, Copy, Debug, Default, clap::ValueEnum, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Resampling {
    /// Merge the neighbours that differ least; no randomness
    #[default]
    Merge,
    /// Fearnhead and Liu's stratified optimal resampling
    Optimal,
    /// Their stratified rejection control, at --rejection-level
    Rejection,
}
