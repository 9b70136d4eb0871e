//! Wide tables: one column per series.

use arrow::buffer::ScalarBuffer;
use rayon::prelude::*;

use super::{Identity, Piece, Pile, Request, frozen, grow, pipeline};
use crate::error::Result;
use crate::input::cell::Strays;
use crate::input::layout::{Layout, Plan, WideSeries};

pub(super) fn read(plans: &[(usize, &Plan)], request: &Request, pile: &mut Pile) -> Result<()> {
    for plans in plans.chunks(16 * rayon::current_num_threads()) {
        let tables: Vec<Result<Columns>> = plans.par_iter().map(|(_, plan)| Columns::read(plan, request)).collect();
        for (&(number, plan), columns) in plans.iter().zip(tables) {
            columns?.file(number, plan, request, pile);
        }
    }
    Ok(())
}

/// What was read of one table: the wanted series, then its `--with` columns.
struct Columns<'a> {
    series: Vec<&'a WideSeries>,
    rows: usize,
    times: ScalarBuffer<i64>,
    values: Vec<Values>,
}

#[derive(Clone, Default)]
struct Values {
    numbers: Vec<f64>,
    strays: Strays,
}

impl<'a> Columns<'a> {
    fn read(plan: &'a Plan, request: &Request) -> Result<Self> {
        let (all, named_by_file) = match &plan.layout {
            Layout::Wide { series, named_by_file } => (&series[..], *named_by_file),
            Layout::Long { .. } => (&[][..], false),
        };
        let is_wanted = |series: &&WideSeries| {
            request.wants(&series.name) || (named_by_file && request.partner(&series.name).is_some())
        };
        let series: Vec<_> = all.iter().filter(is_wanted).collect();
        let with = plan.with.iter().flatten().copied().filter(|_| !named_by_file || !series.is_empty());
        let columns: Vec<usize> = series.iter().map(|series| series.column).chain(with).collect();
        let (rows, times, values) = match plan.table.columnar_rows() {
            _ if columns.is_empty() => (0, Vec::new(), Vec::new()),
            Some(rows) if !request.admits(bytes(rows, columns.len() + 1)) => {
                (rows, Vec::new(), vec![Values::default(); columns.len()])
            }
            Some(_) => {
                let (rows, times, _) = read_band(plan, request, true, &[], 0, |_| true)?;
                let width = plan.table.band_width(rows).min(columns.len().div_ceil(rayon::current_num_threads()));
                let bands: Vec<_> = columns
                    .par_chunks(width)
                    .map(|band| read_band(plan, request, false, band, rows, |_| true))
                    .collect();
                let bands = bands.into_iter().collect::<Result<Vec<_>>>()?;
                (rows, times, bands.into_iter().flat_map(|(_, _, values)| values).collect())
            }
            None => read_band(plan, request, true, &columns, 0, |rows| request.admits(bytes(rows, columns.len() + 1)))?,
        };
        Ok(Self { series, rows, times: frozen(times), values })
    }

    fn file(self, number: usize, plan: &Plan, request: &Request, pile: &mut Pile) {
        let mut values = self.values;
        let with = values.split_off(self.series.len());
        let with_places = plan.with.iter().enumerate().filter_map(|(place, column)| Some((place, (*column)?)));
        let mut own = Vec::new();
        for ((place, column), Values { numbers, strays }) in with_places.zip(with) {
            pile.remarks.note(number, column, strays);
            match plan.keeps_with() {
                true => own.push(frozen(numbers)),
                false => pile.add_partner(place, Piece { times: self.times.clone(), columns: vec![frozen(numbers)] }),
            }
        }
        for (series, Values { numbers, strays }) in self.series.into_iter().zip(values) {
            let is_named = plan.table.columns[series.column].is_named();
            let is_doubtful = !series.asked_for && (strays.count > 0 || !is_named) && !request.is_over_budget();
            if is_doubtful && numbers.iter().all(|number| number.is_nan()) {
                pile.remarks.wordy.extend((strays.count > 0).then_some((number, series.column)));
                continue;
            }
            pile.remarks.note(number, series.column, strays);
            let piece = Piece {
                times: self.times.clone(),
                columns: [frozen(numbers)].into_iter().chain(own.clone()).collect(),
            };
            match request.partner(&series.name).filter(|_| plan.keeps_with()) {
                Some(place) => pile.add_partner(place, piece),
                None => pile.add(
                    Identity::of(&series.name, None),
                    piece,
                    bytes(self.rows, 1 + usize::from(plan.keeps_with()) + own.len()),
                ),
            }
        }
    }
}

fn bytes(rows: usize, columns: usize) -> u64 {
    (rows as u64).saturating_mul(8 * columns as u64)
}

/// The number of rows, their times if `timed`, and the values of `columns`, as far as `admits` lets rows in.
fn read_band(
    plan: &Plan,
    request: &Request,
    timed: bool,
    columns: &[usize],
    expected_rows: usize,
    admits: impl Fn(usize) -> bool + Sync,
) -> Result<(usize, Vec<i64>, Vec<Values>)> {
    let leading = if timed { plan.time_columns() } else { Vec::new() };
    let (mut rows, mut times) = (0, Vec::new());
    let fresh = |_| Values { numbers: Vec::with_capacity(expected_rows), strays: Strays::default() };
    let mut values: Vec<Values> = columns.iter().map(fresh).collect();
    let streams = plan.table.streams(&[&leading, columns].concat());
    pipeline::run(streams.into_iter().enumerate(), |batches| {
        (request.proceed)()?;
        for (_, batch) in batches {
            let before = rows as i64;
            rows += batch.len;
            if !admits(batch.len) {
                continue;
            }
            if timed {
                times.extend(plan.times(&batch)?.unwrap_or_else(|| (before..rows as i64).collect()).iter());
            }
            let append = |(place, values): (usize, &mut Values)| {
                grow(&mut values.numbers, batch.len);
                let strays = plan.append_values(&batch, leading.len() + place, columns[place], &mut values.numbers);
                strays.map(|strays| values.strays.add(strays)).err()
            };
            values.par_iter_mut().enumerate().find_map_first(append).map_or(Ok(()), Err)?;
        }
        Ok(())
    })?;
    Ok((rows, times, values))
}
