//! The steps of one series, scalar or joint.

use std::borrow::Cow;
use std::ops::Range;

use super::portfolio::weighted_sum;
use super::{Gaps, History, Past, PrepareOptions, RepeatRule, Repeats, Shape, Skip, Status, Transform};
use crate::data::TimeKind;
use crate::math::{count_where, spread};

/// A series after the transform: one row of `columns.len()` values per step.
#[derive(Clone, Debug, Default)]
pub(crate) struct Observations {
    pub name: String,
    /// The members' names, then those of the `--with` columns.
    pub columns: Vec<String>,
    pub time_kind: TimeKind,
    pub transform: Transform,
    pub times: Vec<i64>,
    /// Row by row. NaN occurs only under `--gaps tick` (the whole row) or [`Shape::partial`].
    pub values: Vec<f64>,
    /// Each step's place among the series' rows as read, from 0.
    pub source_rows: Vec<u32>,
    /// Rows with no observation, between the first value and the last.
    pub missing: usize,
    /// Values taken as missing because they are infinite, or prices of 0 or less.
    pub unusable: usize,
    /// The repeats among all its values so far, and how they are told.
    pub repeats: Repeats,
    pub repeat_rule: RepeatRule,
    /// What came before these steps, in an update. `source_rows` and `missing` count it in.
    pub past: Past,
    /// Only a portfolio has these: what the user should know of its members' rows.
    pub portfolio: Option<Vec<String>>,
}

impl Observations {
    pub fn new(history: &History, time_kind: TimeKind, options: &PrepareOptions, shape: Shape) -> Self {
        let (transform, width) = (options.transform, history.columns.len());
        let repeat_rule = RepeatRule::new(options, if shape.joint { width } else { 1 }, width > 1 && !shape.partial);
        let mut this = Self {
            name: history.name.clone(),
            columns: history.columns.clone(),
            time_kind,
            transform,
            past: history.past,
            unusable: history.values.iter().map(|column| transform.count_unusable(column)).sum(),
            repeats: repeat_rule.count(history, history.times.len()),
            repeat_rule,
            ..Self::default()
        };
        let columns = transformed(repeat_rule.apply(history), &history.levels, transform, shape);
        this.take_steps(&history.times, columns, options.gaps, shape);
        this
    }

    /// The steps of a portfolio, whose history has a column per weight. What lies up to `known_to` was remarked on before.
    pub fn of_portfolio(
        history: &History,
        weights: &[f64],
        time_kind: TimeKind,
        options: &PrepareOptions,
        known_to: Option<i64>,
    ) -> Self {
        let (name, repeat_rule) = (&history.name, RepeatRule::new(options, weights.len(), false));
        let (sums, mut coverage) = weighted_sum(history, &repeat_rule.apply(history), weights, options.transform);
        let mut this =
            Self { name: name.clone(), columns: vec![name.clone()], time_kind, past: history.past, ..Self::default() };
        (this.repeats, this.repeat_rule) = (repeat_rule.count(history, history.times.len()), repeat_rule);
        this.take_steps(&history.times, (vec![sums], usize::MAX), options.gaps, Shape::default());
        known_to.into_iter().for_each(|time| coverage.after(time));
        let portfolio = Some(coverage.remarks(time_kind, options.transform, this.times.last().copied()));
        Self { portfolio, transform: options.transform, ..this }
    }

    fn take_steps(&mut self, times: &[i64], (columns, first_row): (Vec<Vec<f64>>, usize), gaps: Gaps, shape: Shape) {
        let seen = |row: usize| {
            let mut present = columns.iter().map(|column| !column[row].is_nan());
            if shape.partial { present.any(|p| p) } else { present.all(|p| p) }
        };
        let (Some(first), Some(last)) = ((0..times.len()).find(|&r| seen(r)), (0..times.len()).rfind(|&r| seen(r)))
        else {
            return;
        };
        self.missing = self.past.missing + first.saturating_sub(first_row);
        // The usual series has no gaps, and its rows are its steps.
        if columns.iter().all(|column| count_values(&column[first..=last]) == last + 1 - first) {
            self.times = times[first..=last].to_vec();
            self.source_rows = ((self.past.rows + first) as u32..(self.past.rows + last + 1) as u32).collect();
            self.values = side_by_side(columns, first..last + 1);
            return;
        }
        self.times.reserve(last + 1 - first);
        self.source_rows.reserve(last + 1 - first);
        self.values.reserve((last + 1 - first) * columns.len());
        for row in first..=last {
            let seen = seen(row);
            self.missing += usize::from(!seen);
            if seen || gaps == Gaps::Tick {
                self.times.push(times[row]);
                self.source_rows.push((self.past.rows + row) as u32);
                self.values.extend(columns.iter().map(|column| if seen { column[row] } else { f64::NAN }));
            }
        }
    }

    /// Its first steps, with these values.
    pub fn with_values(&self, values: Vec<f64>) -> Self {
        let steps = values.len() / self.width().max(1);
        let (times, source_rows) =
            (self.times[..steps].to_vec(), self.source_rows.iter().copied().take(steps).collect());
        let (name, columns, portfolio) = (self.name.clone(), self.columns.clone(), self.portfolio.clone());
        Self { name, columns, portfolio, times, source_rows, values, ..*self }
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
        self.count_from(0)
    }

    fn count_from(&self, step: usize) -> usize {
        match self.width() {
            1 => count_values(&self.values[step..]),
            _ => self.rows().skip(step).filter(|row| holds_a_value(row)).count(),
        }
    }

    /// The step of the `count`th observation before `step`; 0 if there are fewer.
    pub fn observation_before(&self, step: usize, count: usize) -> usize {
        (0..step).rev().filter(|&step| holds_a_value(self.row(step))).nth(count.saturating_sub(1)).unwrap_or(0)
    }

    /// The counts of all that precedes a step that holds an observation.
    pub(super) fn before(&self, step: usize, cut_off: Repeats) -> Past {
        let later = self.count_from(step);
        let later_rows = (self.source_rows[self.len() - 1] + 1 - self.source_rows[step]) as usize;
        Past {
            rows: self.source_rows[step] as usize,
            steps: self.past.steps + step,
            observations: self.past.observations + self.count() - later,
            missing: self.missing - (later_rows - later),
            first_time: self.past.first_time.or(self.times.first().copied()),
            repeats: cut_off.count,
            values: cut_off.values,
        }
    }

    /// The share of its values that repeat the one before.
    pub fn repeat_share(&self) -> f64 {
        self.repeat_rule.share(self.repeats)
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
        spread::median(&mut moves(9)) > 2.0 * spread::median(&mut moves(1))
    }
}

/// Some rows of the columns, row by row.
fn side_by_side(mut columns: Vec<Vec<f64>>, rows: Range<usize>) -> Vec<f64> {
    if let [only] = &mut columns[..] {
        only.truncate(rows.end);
        only.drain(..rows.start);
        return std::mem::take(only);
    }
    let mut values = vec![0.0; rows.len() * columns.len()];
    for (place, column) in columns.iter().enumerate() {
        values.chunks_exact_mut(columns.len()).zip(&column[rows.clone()]).for_each(|(row, &value)| row[place] = value);
    }
    values
}

fn count_values(values: &[f64]) -> usize {
    count_where(values, |value| !value.is_nan())
}

fn holds_a_value(row: &[f64]) -> bool {
    row.iter().any(|value| !value.is_nan())
}

/// The transformed columns, and the first row at which they could have a value.
fn transformed(mut raw: Vec<Cow<[f64]>>, levels: &[f64], transform: Transform, shape: Shape) -> (Vec<Vec<f64>>, usize) {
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
    (raw.iter().zip(levels).map(|(column, &level)| transform.apply(level, column)).collect(), first_row)
}
