//! Long tables: one row per series and time.

use std::collections::HashMap;
use std::ops::Range;

use arrow::buffer::ScalarBuffer;
use rayon::prelude::*;

use super::timeline::Timeline;
use super::{Identity, Piece, Pile, Request, frozen, grow, pipeline};
use crate::error::Result;
use crate::input::cell::{Labels, Strays};
use crate::input::layout::{Layout, Plan};
use crate::input::table::Batch;

pub(super) fn read(plans: &[(usize, &Plan)], request: &Request, pile: &mut Pile) -> Result<()> {
    let streams = plans.iter().flat_map(|&(number, plan)| {
        let columns: Vec<usize> =
            plan.time_columns().into_iter().chain(label_columns(plan)).chain(plan.value_columns()).collect();
        plan.table.streams(&columns).into_iter().map(move |stream| (number, stream))
    });
    let mut tracks = Tracks { request, all: Vec::new(), places: HashMap::new(), calendar: Vec::new() };
    pipeline::run(streams, |batches| {
        let decode = |(number, batch): &(usize, Batch)| Rows::of(&request.plans.all[*number], batch);
        let decoded: Vec<Result<Rows>> = batches.par_iter().map(decode).collect();
        for ((number, _), rows) in batches.iter().zip(decoded) {
            let rows = rows?;
            tracks.add(&rows);
            rows.strays.into_iter().for_each(|(column, strays)| pile.remarks.note(*number, column, strays));
        }
        Ok(())
    })?;
    let calendar = frozen(tracks.calendar);
    for track in tracks.all {
        let bytes = row_bytes(1 + track.with.len()) * track.rows as u64;
        let columns = [track.values].into_iter().chain(track.with).map(frozen).collect();
        let piece = Piece { times: track.times.finish(&calendar), columns };
        match request.partner(&track.identity.name) {
            Some(place) => pile.add_partner(place, piece),
            None => pile.add(*track.identity, piece, bytes),
        }
    }
    Ok(())
}

/// The column of series, then that of groups.
pub(super) fn label_columns(plan: &Plan) -> Vec<usize> {
    match plan.layout {
        Layout::Long { series, group, .. } => [series].into_iter().chain(group).collect(),
        Layout::Wide { .. } => Vec::new(),
    }
}

fn row_bytes(columns: usize) -> u64 {
    8 * (1 + columns as u64)
}

/// A batch with its cells read.
struct Rows {
    /// `None` where a row's time is its place within its series.
    times: Option<ScalarBuffer<i64>>,
    series: Labels,
    groups: Option<Labels>,
    /// The values, then the `--with` columns.
    columns: Vec<Vec<f64>>,
    strays: Vec<(usize, Strays)>,
}

impl Rows {
    fn of(plan: &Plan, batch: &Batch) -> Result<Self> {
        let (first_label, labels) = (plan.time_columns().len(), label_columns(plan));
        let read_labels = |place: usize| {
            Labels::read(&batch.columns[first_label + place])
                .map_err(|fault| plan.table.blame(batch, labels[place], fault))
        };
        let (times, series) = (plan.times(batch)?, read_labels(0)?);
        let groups = (labels.len() > 1).then(|| read_labels(1)).transpose()?;
        let (mut columns, mut strays) = (Vec::new(), Vec::new());
        for (place, column) in (first_label + labels.len()..).zip(plan.value_columns()) {
            let mut values = Vec::with_capacity(batch.len);
            strays.push((column, plan.append_values(batch, place, column, &mut values)?));
            columns.push(values);
        }
        Ok(Self { times, series, groups, columns, strays })
    }
}

/// One series' rows so far.
struct Track {
    rows: usize,
    times: Timeline,
    values: Vec<f64>,
    with: Vec<Vec<f64>>,
    /// Boxed, since a table in date order visits every track for each date.
    identity: Box<Identity>,
}

impl Track {
    #[inline]
    fn extend(&mut self, rows: &Rows, run: Range<usize>, calendar: &mut Vec<i64>) {
        grow(&mut self.values, run.len());
        match &rows.times {
            Some(times) if run.len() == 1 => {
                self.times.push(times[run.start], calendar);
                self.values.push(rows.columns[0][run.start]);
            }
            times => {
                let counted = || (self.rows as i64..).take(run.len()).collect();
                self.times
                    .extend(&times.as_ref().map_or_else(counted, |times| times.slice(run.start, run.len())), calendar);
                self.values.extend(&rows.columns[0][run.clone()]);
            }
        }
        for (own, column) in self.with.iter_mut().zip(&rows.columns[1..]) {
            grow(own, run.len());
            own.extend(&column[run.clone()]);
        }
    }
}

struct Tracks<'a> {
    request: &'a Request<'a>,
    all: Vec<Track>,
    /// By name, the track under each group; `None` for a series that this reading does not want.
    places: HashMap<String, HashMap<Option<String>, Option<u32>>>,
    calendar: Vec<i64>,
}

impl Tracks<'_> {
    fn add(&mut self, rows: &Rows) {
        let (series, groups) = (&rows.series.codes[..], rows.groups.as_ref().map(|groups| &groups.codes[..]));
        let group = |row: usize| groups.map_or(0, |codes| codes[row]);
        let keeping = !self.request.is_over_budget();
        // For each code of a series: the code of the group it was last seen in, and its track there.
        let mut known: Vec<(i32, Option<u32>)> = vec![(-1, None); rows.series.distinct()];
        let (mut start, mut taken) = (0, 0);
        while start < series.len() {
            let code = (series[start], group(start));
            let end = (start + 1..series.len()).find(|&row| (series[row], group(row)) != code).unwrap_or(series.len());
            let known = &mut known[code.0 as usize];
            if known.0 != code.1 {
                *known = (code.1, self.place(rows, start));
            }
            if let Some(place) = known.1 {
                let track = &mut self.all[place as usize];
                if keeping {
                    track.extend(rows, start..end, &mut self.calendar);
                }
                track.rows += end - start;
                taken += end - start;
            }
            start = end;
        }
        self.request.admits(row_bytes(rows.columns.len()) * taken as u64);
    }

    fn place(&mut self, rows: &Rows, row: usize) -> Option<u32> {
        let (name, group) = (rows.series.at(row), rows.groups.as_ref().map(|groups| groups.at(row).to_owned()));
        if let Some(&place) = self.places.get(name).and_then(|groups| groups.get(&group)) {
            return place;
        }
        let identity = Box::new(Identity::of(name, group.as_deref()));
        let is_wanted = self.request.wants(identity.unit()) || self.request.partner(name).is_some();
        let place = is_wanted.then_some(self.all.len() as u32);
        if is_wanted {
            let times = Timeline::starting_at(rows.times.as_ref().map_or(0, |times| times[row]), &self.calendar);
            let with = vec![Vec::new(); rows.columns.len() - 1];
            self.all.push(Track { rows: 0, times, values: Vec::new(), with, identity });
        }
        self.places.entry(name.to_owned()).or_default().insert(group, place);
        place
    }
}
