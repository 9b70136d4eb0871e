//! The tables of a scan.

use super::Plan;
use super::scanned::Scanned;
use crate::data::TimeKind;
use crate::filter::Belief;
use crate::output::{Change, Frame, Header, Table, changes_frame, segments_frame, summary_frame};

/// Every series of a chunk; a skipped one has only its header.
type Rows<'a> = [(&'a Header, Option<&'a Scanned<'a>>)];

pub(super) fn build(table: Table, plan: &Plan, kind: TimeKind, rows: &Rows) -> Frame {
    let scanned: Vec<&Scanned> = rows.iter().filter_map(|row| row.1).collect();
    match table {
        Table::Summary => summary(plan, kind, rows),
        Table::Changes => changes(plan, kind, &scanned),
        Table::Segments => {
            let owned = rows
                .iter()
                .flat_map(|&(header, one)| one.into_iter().flat_map(|one| &one.segments).map(move |s| (header, s)));
            segments_frame(kind, &owned.collect::<Vec<_>>(), &plan.model.parameters())
        }
        Table::Filtered => filtered(plan, kind, &scanned),
        Table::Smoothed => {
            steps(kind, &scanned).number("p_change", column(&scanned, |one| one.p_change.iter().copied()))
        }
        _ => samples(kind, &scanned),
    }
}

fn summary(plan: &Plan, kind: TimeKind, rows: &Rows) -> Frame {
    let all = || rows.iter().map(|row| row.1);
    let numbers = |value: fn(&Scanned) -> f64| all().map(move |one| one.map_or(f64::NAN, value));
    let last_change = |one: &Scanned| one.starts[1..].last().map(|&start| one.candidate.series.times[start]);
    let mut frame = summary_frame(kind, &rows.iter().map(|row| row.0).collect::<Vec<_>>())
        .time("calibrated_to", kind, all().map(|one| one.map(|one| one.candidate.calibrated_to)))
        .number("log_evidence", numbers(|one| one.log_predictive.iter().sum()))
        .count("changes", all().map(|one| one.map(|one| one.starts.len() - 1)))
        .time("last_change", kind, all().map(|one| one.and_then(last_change)))
        .count("run_length", all().map(|one| one.map(|one| one.log_predictive.len() - one.last.start as usize)))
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
        let series = one.candidate.series;
        for (pair, certainty) in one.segments.windows(2).zip(&one.certainties) {
            let interval = Some((series.times[certainty.earliest], series.times[certainty.latest]));
            changes.push(Change {
                series: &series.name,
                before: &pair[0],
                after: &pair[1],
                probability: certainty.probability,
                interval,
            });
            significant.push(certainty.peak > one.candidate.threshold);
        }
    }
    let frame = changes_frame(kind, &changes);
    if plan.permutations > 0 { frame.flag("significant", significant) } else { frame }
}

fn filtered(plan: &Plan, kind: TimeKind, scanned: &[&Scanned]) -> Frame {
    let beliefs = |field: fn(&Belief) -> f64| column(scanned, |one| one.beliefs.iter().map(field));
    let run_length = |(index, belief): (usize, &Belief)| index as i64 + 1 - i64::from(belief.start);
    let frame = steps(kind, scanned)
        .number("value", column(scanned, |one| one.candidate.series.rows().map(|row| row[0])))
        .number("log_predictive", column(scanned, |one| one.log_predictive.iter().copied()))
        .integers("run_length", column(scanned, |one| one.beliefs.iter().enumerate().map(run_length)))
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

fn steps(kind: TimeKind, scanned: &[&Scanned]) -> Frame {
    Frame::steps(
        kind,
        scanned.iter().map(|one| (one.candidate.series.name.as_str(), 0, one.candidate.series.times.as_slice())),
    )
}

/// A column with a value per step.
fn column<'a, T, I: Iterator<Item = T>>(scanned: &[&'a Scanned<'a>], values: impl Fn(&'a Scanned<'a>) -> I) -> Vec<T> {
    let mut column = Vec::with_capacity(scanned.iter().map(|one| one.log_predictive.len()).sum());
    scanned.iter().for_each(|one| column.extend(values(one)));
    column
}
