//! The tables of a scan.

use std::ops::Range;

use super::Plan;
use super::scanned::Scanned;
use crate::data::TimeKind;
use crate::filter::Belief;
use crate::output::{Change, Frame, Header, Shelf, Table, changes_frame, segments_frame, summary_frame};

/// Every series of a chunk; a skipped one has only its header.
type Rows<'a> = [(&'a Header, Option<&'a Scanned<'a>>)];

/// Some series, each with the indices of some of its steps.
type Spans<'a> = [(&'a Scanned<'a>, Range<usize>)];

/// The rows that an update may revise are kept apart, so that it need not touch the others.
pub(super) fn shelves(plan: &Plan) -> impl Iterator<Item = Shelf> {
    let per_step = plan.tables.iter().filter(|table| matches!(table, Table::Filtered | Table::Smoothed));
    plan.tables.iter().copied().map(Shelf::Part).chain(per_step.copied().map(Shelf::Tail))
}

pub(super) fn build(shelf: &Shelf, plan: &Plan, kind: TimeKind, rows: &Rows) -> Frame {
    let scanned: Vec<&Scanned> = rows.iter().filter_map(|row| row.1).collect();
    let spans = |which: usize| {
        let span = |one: &Scanned| {
            let (written, final_steps) = (&one.candidate.memory.written, one.candidate.final_steps(plan)[which]);
            match shelf {
                Shelf::Tail(_) => final_steps..one.candidate.end(),
                _ => [written.steps, written.sealed][which]..final_steps,
            }
        };
        scanned.iter().map(|&one| (one, span(one))).filter(|(_, span)| !span.is_empty()).collect::<Vec<_>>()
    };
    match shelf.table() {
        Some(Table::Summary) => summary(plan, kind, rows),
        Some(Table::Changes) => changes(plan, kind, &scanned),
        Some(Table::Segments) => {
            let owned = rows
                .iter()
                .flat_map(|&(header, one)| one.into_iter().flat_map(|one| &one.segments).map(move |s| (header, s)));
            segments_frame(kind, &owned.collect::<Vec<_>>(), &plan.model.parameters())
        }
        Some(Table::Filtered) => filtered(plan, kind, &spans(0)),
        Some(Table::Smoothed) => smoothed(kind, &spans(1)),
        _ => samples(kind, &scanned),
    }
}

fn summary(plan: &Plan, kind: TimeKind, rows: &Rows) -> Frame {
    let all = || rows.iter().map(|row| row.1);
    let numbers = |value: fn(&Scanned) -> f64| all().map(move |one| one.map_or(f64::NAN, value));
    let last_change = |one: &Scanned| one.best.changes.last().map(|link| link.time);
    let mut frame = summary_frame(kind, &rows.iter().map(|row| row.0).collect::<Vec<_>>())
        .time("calibrated_to", kind, all().map(|one| one.map(|one| one.candidate.calibrated_to)))
        .number("log_evidence", numbers(|one| one.log_evidence))
        .count("changes", all().map(|one| one.map(|one| one.best.changes.len())))
        .time("last_change", kind, all().map(|one| one.and_then(last_change)))
        .count("run_length", all().map(|one| one.map(|one| one.candidate.end() - one.last.start as usize)))
        .number("p_recent", numbers(|one| one.last.p_recent))
        .number("mean", numbers(|one| one.last.mean))
        .number("volatility", numbers(|one| one.last.volatility))
        .number("p_below", numbers(|one| one.last.p_below))
        .number("p_exceed", numbers(|one| one.last.p_exceed));
    if plan.permutations > 0 {
        frame = frame.number("threshold", numbers(|one| one.candidate.threshold));
    }
    if plan.mean_lengths.len() > 1 {
        frame = frame.number(
            "mean_length",
            all().map(|one| one.map_or(f64::NAN, |one| plan.mean_lengths[one.candidate.length])),
        );
    }
    frame
}

fn changes(plan: &Plan, kind: TimeKind, scanned: &[&Scanned]) -> Frame {
    let (mut changes, mut significant) = (Vec::new(), Vec::new());
    for one in scanned {
        changes.extend(one.segments.windows(2).zip(&one.best.changes).map(|(pair, link)| Change {
            series: &one.candidate.series.name,
            before: &pair[0],
            after: &pair[1],
            probability: link.odds.map_or(f64::NAN, |odds| odds.probability),
            interval: link.odds.map(|odds| (odds.earliest, odds.latest)),
        }));
        significant.extend(one.best.peaks.iter().map(|&peak| peak > one.candidate.threshold));
    }
    let frame = changes_frame(kind, &changes);
    if plan.permutations > 0 { frame.flag("significant", significant) } else { frame }
}

/// Each span holds all the steps that are new to the table.
fn filtered(plan: &Plan, kind: TimeKind, spans: &Spans) -> Frame {
    let beliefs = |field: fn(&Belief) -> f64| column(spans, |one, _| one.beliefs.iter().map(field));
    let run_length = |(index, belief): (usize, &Belief)| index as i64 + 1 - i64::from(belief.start);
    let values = column(spans, |one, span| one.candidate.series.rows().skip(local(one, span).start).map(|row| row[0]));
    let frame = steps(kind, spans)
        .number("value", values)
        .number("log_predictive", column(spans, |one, _| one.log_predictive.iter().copied()))
        .integers("run_length", column(spans, |one, span| span.zip(&one.beliefs).map(run_length)))
        .number("p_recent", beliefs(|belief| belief.p_recent))
        .number("mean", beliefs(|belief| belief.mean))
        .number("volatility", beliefs(|belief| belief.volatility));
    match plan.wants.risks {
        true => frame
            .number("p_below", beliefs(|belief| belief.p_below))
            .number("p_exceed", beliefs(|belief| belief.p_exceed)),
        false => frame,
    }
}

fn samples(kind: TimeKind, scanned: &[&Scanned]) -> Frame {
    let mut rows = Vec::new();
    for one in scanned {
        for (draw, changes) in one.draws.iter().enumerate() {
            rows.extend(changes.iter().map(|&index| (one.candidate.series, draw, index as usize)));
        }
    }
    Frame::default()
        .text("series", rows.iter().map(|row| row.0.name.as_str()))
        .count("draw", rows.iter().map(|row| row.1))
        .count("index", rows.iter().map(|row| row.2))
        .time("time", kind, rows.iter().map(|row| row.0.times[row.2]))
}

fn smoothed(kind: TimeKind, spans: &Spans) -> Frame {
    steps(kind, spans).number("p_change", column(spans, |one, span| one.p_change[local(one, span)].iter().copied()))
}

fn steps(kind: TimeKind, spans: &Spans) -> Frame {
    Frame::steps(
        kind,
        spans.iter().map(|(one, span)| {
            let series = one.candidate.series;
            (series.name.as_str(), span.start, &series.times[local(one, span.clone())])
        }),
    )
}

/// Indices as places among the steps at hand.
fn local(one: &Scanned, span: Range<usize>) -> Range<usize> {
    let first = one.candidate.series.past.steps;
    span.start - first..span.end - first
}

/// A column with a value per step.
fn column<'a, T, I: Iterator<Item = T>>(
    spans: &Spans<'a>,
    values: impl Fn(&'a Scanned<'a>, Range<usize>) -> I,
) -> Vec<T> {
    let mut column = Vec::with_capacity(spans.iter().map(|(_, span)| span.len()).sum());
    spans.iter().for_each(|(one, span)| column.extend(values(one, span.clone())));
    column
}
