//! The host's side of Fearnhead and Liu's filter over the start of the current segment.
//!
//! A particle is a candidate start. A backend holds the particles in its first slots, in order of start. The filter
//! runs in blocks: the host frees enough slots by merging or resampling, and the backend closes the gaps. It then
//! takes the block's steps, and fills the next slot at each. Both backends share everything here.
//!
//! Besides its weight, a particle has a *rank*: the probability of the best path that leads to its
//! start, over its weight. Data multiplies both alike, so the rank is fixed at birth, and the most
//! probable segmentation costs one product and one maximum per pair. Its *share* is the part of its
//! weight that belongs to its own start, and not to those merged in.

mod adaptive;
mod draws;
mod hazard;
mod merge;
mod particles;
mod prune_log;
mod pruner;
mod resample;
mod shuffle;
mod slot_set;
mod slot_table;
mod task;
mod weights;

pub(crate) use adaptive::merge_tolerance;
pub(crate) use draws::Draws;
pub(crate) use hazard::Hazard;
pub use particles::{Particles, Resampling};
pub(crate) use prune_log::{Block, Edit, PruneLog};
pub(crate) use pruner::Pruner;
pub(crate) use shuffle::Shuffle;
pub(crate) use slot_set::SlotSet;
pub(crate) use slot_table::SlotTable;
pub(crate) use task::{Estimate, FilterSettings, NextStep, Outlook, Requested, Slots, Snapshot, Summary, Task, Trace};
pub(crate) use weights::{DEAD, HIGHEST_RANK, LEAST_SHARE, Weights};
