//! What takes further runs of the filter: `--mean-length auto` and `--permutations`. These trials are
//! more tasks for the backend, which gives back only their summaries.

use std::sync::Arc;

use rayon::prelude::*;

use super::PreparedSeries;
use super::ScanSettings;
use super::settings::WILDEST;
use crate::backend::{Executor, Purpose, Stop};
use crate::error::Result;
use crate::filter::{Hazard, Requested, Shuffle, Task};
use crate::model::{CalibrationWindow, Encoded, Unit};
use crate::prepare::Observations;

/// Shuffled values per batch.
const BATCH_CELLS: usize = 1 << 20;
const CONFIDENCE: f64 = 0.95;

/// How many trials a series has at most.
pub(super) fn trials(settings: &ScanSettings) -> usize {
    settings.permutations + Some(settings.mean_lengths.len()).filter(|&lengths| lengths > 1).unwrap_or(0)
}

/// Gives each series the mean length with the highest evidence, unless an earlier run has.
pub(super) fn choose_lengths(
    settings: &ScanSettings,
    universe: &mut [PreparedSeries],
    hazards: &[Arc<Hazard>],
    executor: &mut Executor,
    stop: Stop,
) -> Result<()> {
    if hazards.len() == 1 {
        return Ok(());
    }
    let mut universe: Vec<_> = universe.iter_mut().filter(|one| one.state.mean_length.is_none()).collect();
    // A series' trials come together, so that a GPU gets its rows once.
    let tasks: Vec<Task> = (universe.iter())
        .flat_map(|one| hazards.iter().map(move |hazard| one.task(settings, hazard, Requested::default())))
        .collect();
    let summaries = executor.run_trials(Purpose::ChoosingLengths, &tasks, stop)?;
    for (prepared, summaries) in universe.iter_mut().zip(summaries.chunks(hazards.len())) {
        let mut highest = f64::NEG_INFINITY;
        for (place, summary) in summaries.iter().enumerate() {
            if summary.evidence > highest {
                (prepared.length, highest) = (place, summary.evidence);
            }
        }
    }
    Ok(())
}

/// Gives each series the level that the largest `p_change` of a shuffle passes one time in twenty.
pub(super) fn find_thresholds(
    settings: &ScanSettings,
    universe: &mut [PreparedSeries],
    hazards: &[Arc<Hazard>],
    executor: &mut Executor,
    stop: Stop,
) -> Result<()> {
    let mut peaks = vec![Vec::new(); universe.len()];
    let cells: usize = universe.iter().map(|one| one.series.values.len()).sum();
    let per_batch = (BATCH_CELLS / cells.max(1)).max(1);
    let ranges: Vec<_> =
        universe.par_iter().filter(|_| settings.permutations > 0).map(|one| ranges(one.series)).collect();
    for first in (0..settings.permutations).step_by(per_batch) {
        let count = per_batch.min(settings.permutations - first);
        let shuffle = |lane: usize| {
            let (owner, number) = (lane / count, first + lane % count);
            let shuffle = Shuffle::new(&*settings.model, universe[owner].series, settings.filter.seed, number);
            match ranges[owner].as_ref().and_then(|ranges| calibrate_only(settings, &shuffle, ranges)) {
                Some(opening) => Some((owner, opening, Some(shuffle))),
                None => Some((
                    owner,
                    settings.encode(&settings.window_of(&shuffle.first(shuffle.series.len()))).ok()?,
                    None,
                )),
            }
        };
        let shuffles: Vec<_> = (0..universe.len() * count).into_par_iter().filter_map(shuffle).collect();
        let requested = Requested { p_change: true, ..Requested::default() };
        let tasks = shuffles.iter().map(|&(owner, ref encoded, shuffle)| {
            let owner = &universe[owner];
            Task { shuffle, ..settings.task(&owner.series.name, encoded, &hazards[owner.length], requested) }
        });
        let summaries = executor.run_trials(Purpose::Shuffles, &tasks.collect::<Vec<_>>(), stop)?;
        shuffles.iter().zip(summaries).for_each(|((owner, ..), summary)| peaks[*owner].push(summary.peak));
    }
    for (prepared, mut peaks) in universe.iter_mut().zip(peaks).filter(|(_, peaks)| !peaks.is_empty()) {
        peaks.sort_by(f64::total_cmp);
        // The series itself counts as one of the orders.
        let rank = (CONFIDENCE * (peaks.len() + 1) as f64).ceil() as usize;
        // Where too few shuffles could be scanned, no peak is significant.
        prepared.threshold = peaks.get(rank - 1).copied().unwrap_or(1.0);
    }
    Ok(())
}

/// Each column's least and greatest value; none if the series has a gap.
fn ranges(series: &Observations) -> Option<Vec<[f64; 2]>> {
    let range = |column: usize| {
        let widen = |[low, high]: [f64; 2], value: f64| (!value.is_nan()).then(|| [low.min(value), high.max(value)]);
        series.rows().map(|row| row[column]).try_fold([f64::MAX, f64::MIN], widen)
    };
    (0..series.width()).map(range).collect()
}

/// A shuffle's calibration, if the backend can be left to make its rows: none of them may need pulling in.
fn calibrate_only(settings: &ScanSettings, shuffle: &Shuffle, ranges: &[[f64; 2]]) -> Option<Encoded> {
    settings.model.encoder()?;
    let steps = shuffle.series.len();
    let opening = match settings.calibration {
        CalibrationWindow::Leading(count) => shuffle.first(count.min(steps)),
        CalibrationWindow::All => shuffle.first(steps),
    };
    let window = Some(settings.window_of(&opening)).filter(|window| window.settled || opening.len() == steps)?;
    let encoded = Encoded::without_rows(&*settings.model, &window).ok()?;
    let is_tame = |(unit, range): (&Unit, &[f64; 2])| range.iter().all(|&end| unit.standardise(end).abs() <= WILDEST);
    encoded.calibration.units.iter().zip(ranges).all(is_tame).then_some(encoded)
}
