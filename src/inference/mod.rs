//! From one series to its posterior: the best segmentation, how sure each change is, and what to keep.

mod alerts;
mod backpointers;
mod certainty;
mod evidence;
mod forecasts;
mod hindsight;
mod infer;
mod moves;
mod next_state;
mod posterior;
mod prepared;
mod replay;
mod segmentation;
mod settings;
mod state;
mod watch;

pub(crate) use alerts::{AlertRow, AlertRows, AlertRule, AlertState, KnownChange, Level, Standing, WithdrawalRow};
pub(crate) use backpointers::{Backpointers, ChangeCertainty, Link, Stats};
pub(crate) use certainty::worst_error;
pub(crate) use forecasts::Forecasts;
pub(crate) use infer::{Filtered, Outcome, conclude, infer, run_filter};
pub(crate) use moves::{Baseline, Hint, Jump, Moves, SavedMoves, Score, Walk};
pub(crate) use next_state::NextState;
pub(crate) use posterior::SeriesPosterior;
pub(crate) use prepared::PreparedSeries;
pub(crate) use replay::replay_young;
pub(crate) use settings::ScanSettings;
pub(crate) use state::{Checkpoint, SeriesState, Watermark};
