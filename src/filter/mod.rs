//! The host's side of Fearnhead and Liu's filter over the start of the current segment.
//!
//! A particle is a candidate start, and lives in a slot of a backend. The filter runs in blocks:
//! the host frees enough slots by merging or resampling, then the backend takes the block's steps
//! and fills one free slot at each. Both backends share everything here.
//!
//! Besides its weight, a particle has a *rank*: the probability of the best path that leads to its
//! start, over its weight. Data multiplies both alike, so the rank is fixed at birth, and the most
//! probable segmentation costs one product and one maximum per pair.

mod draws;
mod journal;
mod lengths;
mod merge;
mod particles;
mod resample;
mod roster;
mod task;
mod track;

pub(crate) use draws::Draws;
pub(crate) use journal::{Block, DEAD, Edit, Journal};
pub(crate) use lengths::Lengths;
pub use particles::{Particles, Resampling};
pub(crate) use roster::{HIGHEST_RANK, Roster};
pub(crate) use task::{Belief, Settings, Slots, Snapshot, Step, Task, Trace, Wants};
pub(crate) use track::Track;
