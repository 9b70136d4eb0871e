//! A series' steps as a kernel takes them.

use std::ops::Range;

use crate::math::{count_where, widely};

/// One row of numbers per step.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    row_len: usize,
    values: Vec<f64>,
    /// What turns a row's log density into one in the data's units; NaN where there is no row.
    log_offsets: Vec<f64>,
    /// A number for each of the steps after the last, if the model knows something of them already.
    pub upcoming: Vec<f64>,
}

impl Rows {
    pub fn with_capacity(row_len: usize, steps: usize) -> Self {
        let (values, log_offsets) = (Vec::with_capacity(row_len * steps), Vec::with_capacity(steps));
        Self { row_len, values, log_offsets, upcoming: Vec::new() }
    }

    /// Adds a step with an observation.
    pub fn push(&mut self, row: impl IntoIterator<Item = f64>, log_offset: f64) {
        self.values.extend(row);
        self.log_offsets.push(log_offset);
    }

    /// Adds a step per value, or one with no observation for NaN. The `columns` have a number for each of the others.
    pub fn extend<const N: usize>(&mut self, values: &[f64], log_offset: f64, columns: [&[f64]; N]) {
        let (start, observed) = (self.values.len(), columns[0].len());
        self.values.resize(start + N * values.len(), 0.0);
        let rows = self.values[start..].as_chunks_mut::<N>().0;
        if observed == values.len() {
            let (rows, columns) = (&mut rows[..observed], columns.map(|column| &column[..observed]));
            self.log_offsets.extend(std::iter::repeat_n(log_offset, observed));
            return widely(
                #[inline(always)]
                || {
                    rows.iter_mut()
                        .enumerate()
                        .for_each(|(place, row)| *row = std::array::from_fn(|i| columns[i][place]))
                },
            );
        }
        for (place, (row, _)) in rows.iter_mut().zip(values).filter(|(_, value)| !value.is_nan()).enumerate() {
            *row = columns.map(|column| column[place]);
        }
        self.log_offsets.extend(values.iter().map(|value| if value.is_nan() { f64::NAN } else { log_offset }));
    }

    /// Puts another number at the head of the first row.
    pub fn replace_first(&mut self, value: f64, log_offset: f64) {
        (self.values[0], self.log_offsets[0]) = (value, log_offset);
    }

    /// Puts other numbers in the rows from a step on. That makes no step an observed one.
    pub fn replace(&mut self, step: usize, numbers: &[f64]) {
        self.values[step * self.row_len..][..numbers.len()].copy_from_slice(numbers);
    }

    /// Adds a step with none.
    pub fn skip(&mut self) {
        self.push(std::iter::repeat_n(0.0, self.row_len), f64::NAN);
    }

    /// Adds a step with none, and a row from which the next can be forecast.
    pub fn skip_with(&mut self, row: impl IntoIterator<Item = f64>) {
        self.push(row, f64::NAN);
    }

    pub fn len(&self) -> usize {
        self.log_offsets.len()
    }

    #[inline(always)]
    pub fn get(&self, step: usize) -> Option<&[f64]> {
        if self.log_offsets[step].is_nan() { None } else { Some(self.at(step)) }
    }

    /// A step's row, even if nothing was observed.
    #[inline(always)]
    pub fn at(&self, step: usize) -> &[f64] {
        &self.values[step * self.row_len..][..self.row_len]
    }

    /// The numbers of some steps' rows, and their log offsets.
    pub fn span(&self, steps: Range<usize>) -> (&[f64], &[f64]) {
        (&self.values[steps.start * self.row_len..steps.end * self.row_len], &self.log_offsets[steps])
    }

    /// As [`Rows::in_data_units`], for every step.
    pub fn to_data_units(&self, log_densities: &mut [f64]) {
        for (density, offset) in log_densities.iter_mut().zip(&self.log_offsets) {
            *density = if offset.is_nan() { 0.0 } else { *density + offset };
        }
    }

    /// A kernel's log density at a step, in the data's units; 0 where nothing was observed.
    pub fn in_data_units(&self, step: usize, log_density: f64) -> f64 {
        if self.log_offsets[step].is_nan() { 0.0 } else { log_density + self.log_offsets[step] }
    }

    /// Makes a step one with no observation.
    pub fn leave_out(&mut self, step: usize) {
        self.log_offsets[step] = f64::NAN;
    }

    /// Drops the rows outside `steps`.
    pub fn keep(&mut self, steps: Range<usize>) {
        let (values, log_offsets) = self.span(steps);
        (self.values, self.log_offsets) = (values.to_vec(), log_offsets.to_vec());
    }

    /// Pulls values in to `limit`, so that their squares stay finite, and gives the steps affected.
    pub fn clamp(&mut self, limit: f64) -> Vec<usize> {
        let mut steps = Vec::new();
        if count_where(&self.values, |value| value.abs() > limit) == 0 {
            return steps;
        }
        for (place, value) in self.values.iter_mut().enumerate().filter(|(_, value)| value.abs() > limit) {
            *value = limit.copysign(*value);
            steps.push(place / self.row_len);
        }
        steps.dedup();
        steps.retain(|&step| self.get(step).is_some());
        steps
    }
}
