//! The first nights of a replay.
//!
//! While a series' calibration is open, each new value revises all its earlier steps. One run would
//! use values that its nights did not have, so those nights are taken one by one.

use super::{AlertRows, NextState, ScanSettings, SeriesState, infer};
use crate::backend::{Executor, Stop};
use crate::error::Result;
use crate::prepare::Observations;

/// Brings each state to the night on which its calibration is final, or to the last night but one.
pub(crate) fn replay_young(
    settings: &ScanSettings,
    executor: &mut Executor,
    series: &[Observations],
    states: &mut [SeriesState],
    stop: Stop,
) -> Result<AlertRows> {
    let mut rows = AlertRows::default();
    let Some(rule) = settings.alerts.filter(|rule| rule.replays) else { return Ok(rows) };
    let seen = |(series, state): (&Observations, &SeriesState)| {
        state.alerts.seen.or(rule.since).map_or(series.len(), |seen| series.times.partition_point(|&time| time <= seen))
    };
    let mut young: Vec<(usize, usize)> = series.iter().zip(&*states).map(seen).enumerate().collect();
    loop {
        young.retain_mut(|(place, steps)| {
            let (series, state) = (&series[*place], &states[*place]);
            *steps = (*steps..series.len())
                .find(|&step| series.row(step).iter().any(|value| !value.is_nan()))
                .map_or(usize::MAX, |step| step + 1);
            state.fit.is_none() && state.failure.is_none() && *steps < series.len()
        });
        if young.is_empty() {
            return Ok(rows);
        }
        let (tonight, earlier): (Vec<_>, Vec<_>) =
            young.iter().map(|&(place, steps)| (first_steps(&series[place], steps), states[place].clone())).unzip();
        for (number, mut outcome) in infer(settings, executor, &tonight, &earlier, stop)?.into_iter().enumerate() {
            let NextState { state: next, alerts, .. } =
                NextState::new(settings, &tonight[number], &earlier[number], &mut outcome);
            let state = &mut states[young[number].0];
            (state.fit, state.mean_length, state.alerts) = (next.fit, next.mean_length, next.alerts);
            rows.append(alerts);
        }
    }
}

fn first_steps(series: &Observations, steps: usize) -> Observations {
    series.with_values(series.values[..steps * series.width()].to_vec())
}
