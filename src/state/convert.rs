//! Between the types that we compute with and those of the present format.

use super::{SavedSeries, v2};
use crate::filter::{SlotTable, Slots, Snapshot};
use crate::inference::{
    AlertState, Backpointers, Baseline, ChangeCertainty, Checkpoint, Hint, Jump, KnownChange, Link, SavedMoves, Score,
    SeriesState, Standing, Walk, Watermark,
};
use crate::model::{AnyKernel, Calibration, Unit};
use crate::prepare::{History, Past, RowChecksum, Skip, Status};

/// Converts both ways between a type and its namesake in the format. `field: how` converts a field.
macro_rules! namesakes {
    ($($name:ident $(<$life:lifetime>)? { $($field:ident $(: $how:path)?),* })*) => {$(
        impl$(<$life>)? From<$name$(<$life>)?> for v2::$name$(<$life>)? {
            fn from($name { $($field),* }: $name$(<$life>)?) -> Self {
                Self { $($field $(: $how($field))?),* }
            }
        }

        impl$(<$life>)? From<v2::$name$(<$life>)?> for $name$(<$life>)? {
            fn from(v2::$name { $($field),* }: v2::$name$(<$life>)?) -> Self {
                Self { $($field $(: $how($field))?),* }
            }
        }
    )*};
}

namesakes! {
    History<'a> { name, columns, times, values, past: From::from, levels, checksums: each, restated }
    Past { rows, steps, observations, missing, first_time, repeats, values }
    RowChecksum { first_time, last_time, rows, sum, totals, is_rescaled }
    Unit { centre, scale }
    Skip { status: From::from, message }
    Slots { weights, ranks, shares, starts, stats }
    Backpointers { links: each, open }
    Link { start, previous, time, time_before, stats, certainty: optional }
    ChangeCertainty { probability, earliest, latest }
    Watermark { steps, log_evidence, origin_evidence, final_smoothed, p_change }
    AlertState { seen, changes: each, running, indexed }
    KnownChange { time, rises, standing: From::from }
    SavedMoves { walk: From::from, jumps: each, is_whole, has_older, times, scores: each }
    Walk { baseline: From::from, last, calm, burst, wait }
    Baseline { centre, size, pace, swell, seen }
    Jump { index, time, value, size, hint: optional, is_left_out }
}

/// Likewise for an enum.
macro_rules! variants {
    ($($name:ident { $($variant:ident $(($value:ident))?),* })*) => {$(
        impl From<$name> for v2::$name {
            fn from(ours: $name) -> Self {
                match ours { $($name::$variant $(($value))? => Self::$variant $(($value))?),* }
            }
        }

        impl From<v2::$name> for $name {
            fn from(stored: v2::$name) -> Self {
                match stored { $(v2::$name::$variant $(($value))? => Self::$variant $(($value))?),* }
            }
        }
    )*};
}

variants! {
    Status { Empty, TooShort, Constant, Invalid }
    Standing { Found(probability), Known, Withheld, Alerted(time) }
    Hint { Split, SmallSplit, Units, Reversed, Reversal }
}

fn each<A, B: From<A>>(items: Vec<A>) -> Vec<B> {
    items.into_iter().map(B::from).collect()
}

fn optional<A, B: From<A>>(item: Option<A>) -> Option<B> {
    item.map(B::from)
}

impl From<Score> for u8 {
    fn from(score: Score) -> Self {
        score.0
    }
}

impl From<u8> for Score {
    fn from(byte: u8) -> Self {
        Self(byte)
    }
}

impl From<Checkpoint> for v2::Checkpoint {
    fn from(Checkpoint { snapshot: Snapshot { slot_table, slots }, backpointers, wild }: Checkpoint) -> Self {
        let live = (0..).zip(slot_table.earliest).map(|(slot, earliest)| v2::LiveSlot { slot, earliest }).collect();
        let slot_table = v2::SlotTable { step: slot_table.step, live, free: Vec::new() };
        Self { slot_table, slots: slots.into(), backpointers: backpointers.into(), wild }
    }
}

/// The format lets a particle be in any slot. None if it names one that it lacks.
fn checkpoint_from(v2::Checkpoint { slot_table, slots, backpointers, wild }: v2::Checkpoint) -> Option<Checkpoint> {
    let (live, count, mut slots) =
        (&slot_table.live, slot_table.live.len() + slot_table.free.len(), Slots::from(slots));
    if live.len() < count || (0..).zip(live).any(|(place, particle)| particle.slot != place) {
        for values in [&mut slots.weights, &mut slots.ranks, &mut slots.shares, &mut slots.starts, &mut slots.stats] {
            let width = Some(values.len() / count).filter(|width| width * count == values.len())?;
            let own = |particle: &v2::LiveSlot| values.get(particle.slot as usize * width..)?.get(..width);
            *values = live.iter().map(own).collect::<Option<Vec<_>>>()?.concat();
        }
    }
    let slot_table = SlotTable { step: slot_table.step, earliest: live.iter().map(|one| one.earliest).collect() };
    Some(Checkpoint { snapshot: Snapshot { slot_table, slots }, backpointers: backpointers.into(), wild })
}

pub(super) fn to_wire(SavedSeries { history, last_step, state }: SavedSeries) -> v2::Series {
    let SeriesState { fit, mean_length, failure, checkpoint, watermark, alerts, moves } = state;
    let fit = fit.map(|(Calibration { kernel, units, constants }, calibrated_to)| v2::Fit {
        tag: kernel.tag,
        sizes: kernel.sizes,
        units: each(units),
        constants,
        calibrated_to,
    });
    v2::Series {
        history: history.into(),
        last_step,
        fit,
        mean_length,
        failure: optional(failure),
        checkpoint: optional(checkpoint),
        watermark: watermark.into(),
        alerts: alerts.into(),
        moves: optional(moves),
    }
}

/// None if it names a kernel or a slot that does not exist.
pub(super) fn from_wire(series: v2::Series) -> Option<SavedSeries> {
    let v2::Series { history, last_step, fit, mean_length, failure, checkpoint, watermark, alerts, moves } = series;
    let fit = match fit {
        Some(v2::Fit { tag, sizes, units, constants, calibrated_to }) => {
            Some((Calibration { kernel: AnyKernel::named(tag, sizes)?, units: each(units), constants }, calibrated_to))
        }
        None => None,
    };
    let state = SeriesState {
        fit,
        mean_length,
        failure: optional(failure),
        checkpoint: checkpoint.map_or(Some(None), |stored| checkpoint_from(stored).map(Some))?,
        watermark: watermark.into(),
        alerts: alerts.into(),
        moves: optional(moves),
    };
    Some(SavedSeries { history: history.into(), last_step, state })
}
