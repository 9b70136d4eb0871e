//! `filtered`: a row per step, as known at that step.

use rayon::prelude::*;

use super::steps::{Spans, column, local, steps};
use crate::data::TimeKind;
use crate::filter::Estimate;
use crate::inference::ScanSettings;
use crate::output::Frame;
use crate::risk::Forecast;

/// Makes some of the columns.
type Columns<'a> = Box<dyn Fn() -> Frame + Sync + 'a>;

/// Each span holds all the steps that are new to the table.
pub(super) fn of_scan(settings: &ScanSettings, kind: TimeKind, spans: &Spans) -> Frame {
    let run_length = |(index, estimate): (usize, &Estimate)| index as i64 + 1 - i64::from(estimate.start);
    let run_lengths = move || column(spans, |one, span| span.zip(&one.estimates).map(run_length));
    let mut columns: Vec<Columns> = vec![
        Box::new(|| steps(kind, spans)),
        number("value", || {
            column(spans, |one, span| one.prepared.series.rows().skip(local(one, span).start).map(|row| row[0]))
        }),
        number("log_predictive", || column(spans, |one, _| one.log_predictive.iter().copied())),
        Box::new(move || Frame::default().integers("run_length", run_lengths())),
        estimates("p_recent", spans, |estimate| estimate.p_recent),
        estimates("mean", spans, |estimate| estimate.mean),
        estimates("volatility", spans, |estimate| estimate.volatility),
    ];
    if settings.requested.risks {
        columns.push(estimates("p_below", spans, |estimate| estimate.p_below));
        columns.push(estimates("p_exceed", spans, |estimate| estimate.p_exceed));
    }
    if settings.requested.forecasts {
        columns.push(forecasts("next_volatility", spans, |forecast| forecast.volatility));
        columns.push(forecasts("var", spans, |forecast| forecast.var));
        columns.push(forecasts("es", spans, |forecast| forecast.es));
        columns.push(number("pit", || column(spans, |one, _| one.forecasts.pit.iter().copied())));
    }
    // This is the largest table by far, so other threads would wait for it.
    columns.par_iter().with_max_len(1).map(|make| make()).reduce(Frame::default, Frame::beside)
}

fn number<'a>(name: &'a str, values: impl Fn() -> Vec<f64> + Sync + 'a) -> Columns<'a> {
    Box::new(move || Frame::default().number(name, values()))
}

fn estimates<'a>(name: &'a str, spans: &'a Spans, field: impl Fn(&Estimate) -> f64 + Copy + Sync + 'a) -> Columns<'a> {
    number(name, move || column(spans, |one, _| one.estimates.iter().map(field)))
}

fn forecasts<'a>(name: &'a str, spans: &'a Spans, field: impl Fn(&Forecast) -> f64 + Copy + Sync + 'a) -> Columns<'a> {
    number(name, move || column(spans, |one, _| one.forecasts.paths[0].iter().map(field)))
}
