//! Takes some series through the filter.

use rayon::prelude::*;

use super::{PreparedSeries, ScanSettings, SeriesPosterior, SeriesState, hindsight};
use crate::backend::{Executor, Stop};
use crate::error::Result;
use crate::filter::{Task, Trace};
use crate::prepare::{Observations, Skip};

/// A series' posterior, or why it has none.
pub(crate) type Outcome<'a> = std::result::Result<SeriesPosterior<'a>, Skip>;

/// A series that has been through the filter, or why it has not.
pub(crate) type Filtered<'a> = std::result::Result<(PreparedSeries<'a>, Trace), Skip>;

/// Infers each series from where its state ends.
pub(crate) fn infer<'a>(
    settings: &ScanSettings,
    executor: &mut Executor,
    series: &'a [Observations],
    states: &'a [SeriesState],
    stop: Stop,
) -> Result<Vec<Outcome<'a>>> {
    Ok(conclude(settings, run_filter(settings, executor, series, states, stop)?))
}

/// The second half of [`infer`].
pub(crate) fn conclude<'a>(settings: &ScanSettings, filtered: Vec<Filtered<'a>>) -> Vec<Outcome<'a>> {
    let posterior = |(prepared, trace)| SeriesPosterior::new(settings, prepared, trace);
    filtered.into_par_iter().map(|one| one.and_then(posterior)).collect()
}

/// The first half, for which a GPU wants many series at once.
pub(crate) fn run_filter<'a>(
    settings: &ScanSettings,
    executor: &mut Executor,
    series: &'a [Observations],
    states: &'a [SeriesState],
    stop: Stop,
) -> Result<Vec<Filtered<'a>>> {
    series.iter().try_for_each(|series| settings.model.check_columns(series))?;
    let prepare = |(series, state)| PreparedSeries::new(settings, series, state);
    let screened: Vec<_> = series.par_iter().zip(states).map(prepare).collect();
    let skips: Vec<Option<Skip>> = screened.iter().map(|one| one.as_ref().err().cloned()).collect();
    let mut prepared: Vec<PreparedSeries> = screened.into_iter().flatten().collect();

    let hazards = settings.hazards(prepared.iter().map(PreparedSeries::end).max().unwrap_or(0));
    let outline: Vec<Task> = prepared.iter().map(|one| one.task(settings, &hazards[0], settings.requested)).collect();
    executor.choose(&outline, hindsight::trials(settings))?;
    hindsight::choose_lengths(settings, &mut prepared, &hazards, executor, stop)?;
    hindsight::find_thresholds(settings, &mut prepared, &hazards, executor, stop)?;
    let tasks: Vec<Task> = prepared
        .iter()
        .map(|one| Task {
            snapshot_at: one.snapshot_at(settings),
            ..one.task(settings, &hazards[one.length], settings.requested)
        })
        .collect();
    let traces = executor.run(&tasks, stop)?;
    let mut filtered = prepared.into_iter().zip(traces);
    Ok(skips.into_iter().filter_map(|skip| skip.map(Err).or_else(|| filtered.next().map(Ok))).collect())
}
