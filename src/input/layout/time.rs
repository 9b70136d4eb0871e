//! How the time column is written.

use arrow::buffer::ScalarBuffer;

use super::sample::{Kind, Sample};
use super::time_choice::choose;
use crate::data::{MICROS_PER_DAY, TimeKind};
use crate::error::{Error, Result};
use crate::input::cell::date::{self, Order};
use crate::input::cell::{TimeFormat, TimeReader, quoted, texts, trimmed};
use crate::input::names;
use crate::input::table::{Batch, Table};

pub struct TimeColumn {
    pub column: usize,
    /// A second column with the time of day.
    pub clock: Option<usize>,
    pub reader: TimeReader,
    /// The reading of the dates that their own column settled.
    pub order: Option<Order>,
    /// The error to give unless another file settles whether the day or the month comes first.
    pub doubt: Option<Error>,
    pub warning: Option<String>,
}

impl TimeColumn {
    /// `free` says whether no other flag has claimed a column.
    pub(super) fn find(
        table: &Table,
        sample: &Sample,
        named: Option<usize>,
        format: Option<&TimeFormat>,
        free: impl Fn(&usize) -> bool,
    ) -> Result<Option<Self>> {
        let chosen = if named.is_some() { named } else { choose(table, sample, format, &free)? };
        let Some(column) = chosen else { return Ok(None) };
        let mut time = match TimeReader::kind_of(&table.columns[column].data_type) {
            Some(kind) => Self::new(column, TimeFormat::Typed, kind),
            None => Self::of_text(table, sample, column, format)?,
        };
        let mut clocks = sample.columns_of(Kind::TimeOfDay).filter(free);
        if time.reader.kind == TimeKind::Date {
            time.clock = clocks.find(|&clock| clock == column + 1 || names::is_time(&table.columns[clock].name));
            time.reader.kind = time.clock.map_or(TimeKind::Date, |_| TimeKind::Timestamp);
        }
        Ok(Some(time))
    }

    fn new(column: usize, format: TimeFormat, kind: TimeKind) -> Self {
        Self { column, clock: None, reader: TimeReader { format, kind }, order: None, doubt: None, warning: None }
    }

    fn of_text(table: &Table, sample: &Sample, column: usize, given: Option<&TimeFormat>) -> Result<Self> {
        let name = &table.columns[column].name;
        let cells = sample.cells(column);
        let fit = |format: TimeFormat| cells.clone().filter(|cell| format.parse(cell).is_some()).count();
        let mut time = Self::new(column, TimeFormat::Integer, TimeKind::Integer);
        let wholes = fit(TimeFormat::Integer);
        let compact_dates = fit(TimeFormat::Digits);
        match given {
            Some(format) => time.reader.format = format.clone(),
            // A column called "date" stays one though a cell is spoilt, so that the cell gets named.
            None if compact_dates > 0
                && (compact_dates == wholes || (names::is_date(name) && 2 * compact_dates > wholes))
                && !names::is_counter(name) =>
            {
                time.reader.format = TimeFormat::Digits;
            }
            None if 2 * wholes > cells.clone().count() => {
                let is_serial = |cell: &str| cell.parse().is_ok_and(|days: f64| (10_000.0..80_000.0).contains(&days));
                time.warning = (names::is_date(name) && cells.clone().all(is_serial)).then(|| {
                    format!(
                        "{} was read as plain integers; --date-format excel reads them as a spreadsheet's dates",
                        quoted(name)
                    )
                });
            }
            None => time.settle_order(table, sample)?,
        }
        let moments = cells.filter_map(|cell| time.reader.format.parse(cell));
        if moments.clone().any(|moment| moment.short_year) {
            time.warning = Some(format!("two-digit years in {} were read as 1969 to 2068", quoted(name)));
        }
        let mut kinds = moments.map(|moment| moment.kind).peekable();
        let first = kinds.peek().copied().unwrap_or_default();
        time.reader.kind = kinds.find(|&kind| kind != TimeKind::Date).unwrap_or(first);
        Ok(time)
    }

    /// Reads on until a date fits only one order.
    fn settle_order(&mut self, table: &Table, sample: &Sample) -> Result<()> {
        let readings = |cell: &str| [Order::DayMonthYear, Order::MonthDayYear].map(|order| date::parse(cell, order));
        if !sample.cells(self.column).any(date::needs_order) {
            self.reader.format = TimeFormat::Written(Order::Unknown);
            return Ok(());
        }
        self.reader.format = TimeFormat::Written(Order::DayMonthYear);
        for batch in table.batches(&[self.column]) {
            let batch = batch?;
            let cells = texts(&batch.columns[0]).map_err(|fault| table.blame(&batch, self.column, fault))?;
            for (place, cell) in trimmed(&cells).enumerate() {
                let doubt = |advice: &str| {
                    Error::input(format!("{} {advice}", quoted(cell))).at(table.place(batch.row(place), self.column))
                };
                let order = match readings(cell) {
                    [Some(_), None] => Order::DayMonthYear,
                    [None, Some(_)] => Order::MonthDayYear,
                    [Some(a), Some(b)] if a != b && self.doubt.is_none() => {
                        self.doubt = Some(doubt(&order_advice(cell)));
                        continue;
                    }
                    _ => continue,
                };
                if is_smoother_year_first(sample.cells(self.column), order) {
                    return Err(doubt("could begin or end with its year; give --date-format, such as %y/%m/%d"));
                }
                (self.reader.format, self.order, self.doubt) = (TimeFormat::Written(order), Some(order), None);
                return Ok(());
            }
        }
        // No country that writes dates with points puts the month first.
        if sample.cells(self.column).all(|cell| sign_in(cell) == '.') {
            (self.order, self.doubt) = (Some(Order::DayMonthYear), None);
        }
        Ok(())
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> + use<> {
        std::iter::once(self.column).chain(self.clock)
    }

    /// The times of a batch that begins with [`Self::columns`].
    pub fn read(&self, table: &Table, batch: &Batch) -> Result<ScalarBuffer<i64>> {
        let times = self.reader.read(&batch.columns[0]).map_err(|fault| table.blame(batch, self.column, fault))?;
        let Some(clock) = self.clock else { return Ok(times) };
        TimeReader::add_clock(&times, &batch.columns[1]).map_err(|fault| table.blame(batch, clock, fault))
    }
}

/// What follows a date's first number.
fn sign_in(cell: &str) -> char {
    cell.chars().skip_while(|c| !c.is_ascii_digit()).find(|c| !c.is_ascii_digit()).unwrap_or('/')
}

fn order_advice(cell: &str) -> String {
    let sign = sign_in(cell);
    let year = if date::parse(cell, Order::DayMonthYear).is_some_and(|moment| moment.short_year) { "%y" } else { "%Y" };
    let weekday = if cell.starts_with(char::is_alphabetic) { ", with %a for the weekday before it" } else { "" };
    let clock = if cell.contains(':') { ", with the time of day after it" } else { "" };
    format!(
        "could be day first or month first, and no date of the column tells; \
         give --date-format %d{sign}%m{sign}{year} or %m{sign}%d{sign}{year}{weekday}{clock}"
    )
}

/// Whether dates such as `24/01/31` jump about less if the year comes first.
fn is_smoother_year_first<'a>(cells: impl Iterator<Item = &'a str> + Clone, order: Order) -> bool {
    let travel = |order| {
        let days: Vec<i64> =
            cells.clone().map(|cell| Some(date::parse(cell, order)?.micros / MICROS_PER_DAY)).collect::<Option<_>>()?;
        Some(days.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<i64>())
    };
    travel(Order::YearMonthDay).is_some_and(|year_first| travel(order).is_none_or(|chosen| year_first < chosen))
}
