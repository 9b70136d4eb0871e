//! The steps of one series, scalar or joint.

use std::borrow::Cow;

use super::{Bundle, Gaps, PrepareOptions, Skip, Status, Transform};
use crate::data::TimeKind;

/// What a method wants of its input.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shape {
    /// Take all series, or each group, as one vector series.
    pub joint: bool,
    /// Keep a step at which only some columns were seen.
    pub partial: bool,
}

/// A series after the transform: one row of `columns.len()` values per step.
#[derive(Clone, Debug, Default)]
pub(crate) struct Observations {
    pub name: String,
    /// The members' names, then those of the `--with` columns.
    pub columns: Vec<String>,
    pub time_kind: TimeKind,
    pub times: Vec<i64>,
    /// Row by row. NaN occurs only under `--gaps tick` (the whole row) or [`Shape::partial`].
    pub values: Vec<f64>,
    /// Each step's place among the series' rows as read, from 0.
    pub source_rows: Vec<u32>,
    /// Rows with no observation, between the first value and the last.
    pub missing: usize,
    /// Values taken as missing because they are infinite, or prices of 0 or less.
    pub unusable: usize,
}

impl Observations {
    pub fn new(bundle: &Bundle, with: &[String], time_kind: TimeKind, options: &PrepareOptions, shape: Shape) -> Self {
        let times = common_times(bundle);
        let own = bundle.members.iter().map(|series| (&series.times, &series.values));
        let first = bundle.members[0];
        let raw: Vec<Cow<[f64]>> = own
            .chain(first.with.iter().map(|values| (&first.times, values)))
            .map(|(own_times, values)| align(own_times, values, &times))
            .collect();
        let transform = options.transform;
        let unusable = |value: &&f64| !value.is_nan() && !transform.accepts(**value);
        let mut this = Self {
            name: bundle.name.to_owned(),
            columns: bundle.members.iter().map(|series| &series.name).chain(with).cloned().collect(),
            time_kind,
            unusable: raw.iter().map(|column| column.iter().filter(unusable).count()).sum(),
            ..Self::default()
        };
        let columns = transformed(raw, transform, shape);
        this.take_steps(&times, &columns, options.gaps, shape);
        this
    }

    fn take_steps(&mut self, times: &[i64], (columns, first_row): &(Vec<Vec<f64>>, usize), gaps: Gaps, shape: Shape) {
        let seen = |row: usize| {
            let mut present = columns.iter().map(|column| !column[row].is_nan());
            if shape.partial { present.any(|p| p) } else { present.all(|p| p) }
        };
        let (Some(first), Some(last)) = ((0..times.len()).find(|&r| seen(r)), (0..times.len()).rfind(|&r| seen(r)))
        else {
            return;
        };
        self.missing = first.saturating_sub(*first_row);
        self.times.reserve(last + 1 - first);
        self.source_rows.reserve(last + 1 - first);
        self.values.reserve((last + 1 - first) * columns.len());
        for row in first..=last {
            let seen = seen(row);
            self.missing += usize::from(!seen);
            if seen || gaps == Gaps::Tick {
                self.times.push(times[row]);
                self.source_rows.push(row as u32);
                self.values.extend(columns.iter().map(|column| if seen { column[row] } else { f64::NAN }));
            }
        }
    }

    pub fn len(&self) -> usize {
        self.times.len()
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn row(&self, step: usize) -> &[f64] {
        &self.values[step * self.width()..][..self.width()]
    }

    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.width().max(1))
    }

    /// The steps that hold an observation.
    pub fn count(&self) -> usize {
        self.rows().filter(|row| row.iter().any(|value| !value.is_nan())).count()
    }

    /// Where a step is, for a message.
    pub fn place(&self, step: usize) -> String {
        format!("row {} (time {})", self.source_rows[step] + 1, self.time_kind.show(self.times[step]))
    }

    /// Refuses a series that is empty, has fewer than `least` observations, or never moves.
    pub fn screen(&self, least: usize) -> Result<(), Skip> {
        let count = self.count();
        if count == 0 {
            return Err(Status::Empty.because("no observations"));
        }
        if count < least {
            return Err(Status::TooShort.because(format!("needs {least} observations and has {count}")));
        }
        if !(0..self.width()).any(|column| self.first_move(column).is_some()) {
            return Err(Status::Constant.because("every observation is the same"));
        }
        Ok(())
    }

    /// Refuses a series with a value that breaks `rule`, and names its row.
    pub fn require(&self, rule: &str, holds: impl Fn(f64) -> bool) -> Result<(), Skip> {
        let Some(place) = self.values.iter().position(|&value| !value.is_nan() && !holds(value)) else { return Ok(()) };
        let (value, row) = (self.values[place], self.place(place / self.width()));
        Err(Status::Invalid.because(format!("series '{}' has {value} in {row}, but {rule}", self.name)))
    }

    /// The first step at which a column differs from its first value.
    pub fn first_move(&self, column: usize) -> Option<usize> {
        let mut seen = self.rows().map(|row| row[column]).enumerate().filter(|(_, value)| !value.is_nan());
        let (_, first) = seen.next()?;
        seen.find(|&(_, value)| value != first).map(|(step, _)| step)
    }

    /// Whether the first column is positive and moves little from step to step, as prices do.
    pub fn looks_like_prices(&self) -> bool {
        const LEAST: usize = 30;
        const SAMPLE: usize = 250;
        let values: Vec<f64> = self.rows().map(|row| row[0]).filter(|v| !v.is_nan()).take(SAMPLE).collect();
        if values.len() < LEAST || values.iter().any(|&value| value <= 0.0) {
            return false;
        }
        let moves = |lag: usize| values.windows(lag + 1).map(|w| (w[lag] - w[0]).abs()).collect::<Vec<f64>>();
        // A random walk strays three times as far in nine steps as in one; noise strays no further.
        super::spread::median(&mut moves(9)) > 2.0 * super::spread::median(&mut moves(1))
    }
}

/// The transformed columns, and the first row at which they could have a value.
fn transformed(mut raw: Vec<Cow<[f64]>>, transform: Transform, shape: Shape) -> (Vec<Vec<f64>>, usize) {
    // Changes must span the same rows in every column, so an incomplete row goes before the transform.
    if raw.len() > 1 && !shape.partial && transform != Transform::None {
        for row in 0..raw[0].len() {
            if !raw.iter().all(|column| transform.accepts(column[row])) {
                raw.iter_mut().for_each(|column| column.to_mut()[row] = f64::NAN);
            }
        }
    }
    let first_value = (0..raw[0].len()).find(|&row| raw.iter().any(|column| !column[row].is_nan()));
    let first_row = match transform {
        Transform::None if raw.len() > 1 => usize::MAX,
        Transform::None => first_value.unwrap_or(0),
        _ => first_value.unwrap_or(0) + 1,
    };
    (raw.iter().map(|column| transform.apply(column)).collect(), first_row)
}

/// Every time at which some member has a row.
fn common_times<'a>(bundle: &Bundle<'a>) -> Cow<'a, [i64]> {
    let first = &bundle.members[0].times;
    if bundle.members.iter().all(|series| series.times.ptr_eq(first) || series.times == *first) {
        return Cow::Borrowed(first);
    }
    let mut times: Vec<i64> = bundle.members.iter().flat_map(|series| series.times.iter().copied()).collect();
    times.sort_unstable();
    times.dedup();
    Cow::Owned(times)
}

/// Spreads values over a wider set of times.
fn align<'a>(own_times: &[i64], values: &'a [f64], times: &[i64]) -> Cow<'a, [f64]> {
    if own_times.len() == times.len() {
        return Cow::Borrowed(values);
    }
    let mut own = own_times.iter().zip(values).peekable();
    times.iter().map(|time| own.next_if(|(t, _)| *t == time).map_or(f64::NAN, |(_, &value)| value)).collect()
}
