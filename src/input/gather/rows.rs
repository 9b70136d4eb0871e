//! A batch of a long table, with its cells read and each series' rows together.

use std::collections::HashMap;
use std::ops::Range;

use arrow::buffer::ScalarBuffer;

use super::{Identity, kept};
use crate::error::Result;
use crate::input::cell::{Labels, Strays};
use crate::input::layout::{InputPlan, Layout, TablePlan};
use crate::input::table::Batch;

/// The column of series, then that of groups.
pub(super) fn label_columns(plan: &TablePlan) -> Vec<usize> {
    match plan.layout {
        Layout::Long { series, group, .. } => [series].into_iter().chain(group).collect(),
        Layout::Wide { .. } => Vec::new(),
    }
}

pub(super) struct Rows {
    /// Each series' rows, in the order in which the series first appear.
    pub runs: Vec<(Identity, Range<usize>)>,
    /// `None` where a row's time is its place within its series.
    pub times: Option<ScalarBuffer<i64>>,
    /// The distinct times, if the batch came in their order.
    pub dates: Vec<i64>,
    /// The values, then the `--with` columns.
    pub columns: Vec<Vec<f64>>,
    pub strays: Vec<(usize, Strays)>,
}

impl Rows {
    /// The batch holds the plan's time, label and value columns.
    pub fn of(plans: &InputPlan, plan: &TablePlan, batch: &Batch) -> Result<Self> {
        let times = plan.times(batch)?;
        match plans.admitted(times.as_deref()) {
            Some(admitted) => Self::at(times.map(|times| kept(&times, &admitted)), plan, &batch.filtered(&admitted)?),
            None => Self::at(times, plan, batch),
        }
    }

    fn at(times: Option<ScalarBuffer<i64>>, plan: &TablePlan, batch: &Batch) -> Result<Self> {
        let (first_label, labels) = (plan.time_columns().len(), label_columns(plan));
        let read_labels = |place: usize| {
            Labels::read(&batch.columns[first_label + place])
                .map_err(|fault| plan.table.blame(batch, labels[place], fault))
        };
        let mut rows = Self { runs: Vec::new(), times, dates: Vec::new(), columns: Vec::new(), strays: Vec::new() };
        let series = read_labels(0)?;
        let groups = (labels.len() > 1).then(|| read_labels(1)).transpose()?;
        for (place, column) in (first_label + labels.len()..).zip(plan.value_columns()) {
            let mut values = Vec::with_capacity(batch.len);
            rows.strays.push((column, plan.append_values(batch, place, column, &mut values)?));
            rows.columns.push(values);
        }
        if let Some(times) = rows.times.as_ref().filter(|times| times.is_sorted()) {
            rows.dates = times.chunk_by(|a, b| a == b).map(|same| same[0]).collect();
        }
        let identity = |row| Identity::of(series.at(row), groups.as_ref().map(|groups| groups.at(row)));
        match &groups {
            None => rows.sort_by(&series.codes, series.distinct(), identity),
            Some(groups) => {
                // A series seldom has more than one group, so its last pair spares nearly every look-up.
                let (mut pairs, mut latest) = (HashMap::new(), vec![None; series.distinct()]);
                let code = |(&series, &group): (&i32, &i32)| match latest[series as usize] {
                    Some((known, code)) if known == group => code,
                    _ => {
                        let fresh = pairs.len() as i32;
                        let code = *pairs.entry((series, group)).or_insert(fresh);
                        latest[series as usize] = Some((group, code));
                        code
                    }
                };
                let codes: Vec<i32> = series.codes.iter().zip(&groups.codes).map(code).collect();
                rows.sort_by(&codes, pairs.len(), identity);
            }
        }
        Ok(rows)
    }

    /// A stable counting sort. Filing a table in date order row by row would miss the cache at every row.
    fn sort_by(&mut self, codes: &[i32], distinct: usize, identity: impl Fn(usize) -> Identity) {
        let (mut counts, mut first_rows, mut stretches, mut row) = (vec![0; distinct], Vec::new(), 0, 0);
        for same in codes.chunk_by(|a, b| a == b) {
            let count = &mut counts[same[0] as usize];
            first_rows.extend((*count == 0).then_some(row));
            *count += same.len();
            (stretches, row) = (stretches + 1, row + same.len());
        }
        let (mut starts, mut start) = (vec![0; distinct], 0);
        for row in first_rows {
            let code = codes[row] as usize;
            self.runs.push((identity(row), start..start + counts[code]));
            (starts[code], start) = (start as u32, start + counts[code]);
        }
        if stretches > self.runs.len() {
            let mut order = vec![0u32; codes.len()];
            for (&code, row) in codes.iter().zip(0..) {
                order[starts[code as usize] as usize] = row;
                starts[code as usize] += 1;
            }
            self.times = self.times.take().map(|times| taken(&times, &order).into());
            self.columns.iter_mut().for_each(|column| *column = taken(column, &order));
        }
    }
}

fn taken<T: Copy>(values: &[T], order: &[u32]) -> Vec<T> {
    order.iter().map(|&row| values[row as usize]).collect()
}
