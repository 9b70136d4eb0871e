//! The spellings of a date and a time of day.

use chrono::format::{Item, Parsed};
use chrono::{NaiveDate, NaiveTime, Timelike};

use crate::data::{MICROS_PER_DAY, TimeKind};

const MICROS_PER_SECOND: i64 = 1_000_000;

/// Where the day stands in a date of three numbers that does not begin with a four-digit year.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Order {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
    /// Nothing has said, so such dates are refused.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    /// Since 1970; in UTC if the text had an offset.
    pub micros: i64,
    pub kind: TimeKind,
    /// The century is a guess.
    pub short_year: bool,
}

impl Moment {
    fn new(date: NaiveDate, clock: Option<(i64, Option<i64>)>, short_year: bool) -> Self {
        let (since_midnight, kind) = match clock {
            None => (0, TimeKind::Date),
            Some((micros, None)) => (micros, TimeKind::Timestamp),
            Some((micros, Some(offset))) => (micros - offset * MICROS_PER_SECOND, TimeKind::UtcTimestamp),
        };
        Self { micros: i64::from(date.to_epoch_days()) * MICROS_PER_DAY + since_midnight, kind, short_year }
    }
}

/// A date in some order.
pub fn is_date(cell: &str) -> bool {
    [Order::DayMonthYear, Order::MonthDayYear, Order::YearMonthDay]
        .into_iter()
        .any(|order| parse(cell, order).is_some())
}

/// A date that cannot be read without an [`Order`].
pub fn needs_order(cell: &str) -> bool {
    parse(cell, Order::Unknown).is_none() && is_date(cell)
}

pub fn parse(cell: &str, order: Order) -> Option<Moment> {
    let (date, clock) = match cell.find(':') {
        None => (cell, None),
        Some(colon) => {
            let (date, clock) = cell.split_at(cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
            (date.strip_suffix('T').unwrap_or(date), Some(time_of_day(clock)?))
        }
    };
    let (date, short_year) = calendar_day(date, order)?;
    Some(Moment::new(date, clock, short_year))
}

/// By a strftime pattern; a period stands for its first day.
pub fn parse_by(cell: &str, pattern: &[Item]) -> Option<Moment> {
    let mut parsed = Parsed::new();
    chrono::format::parse(&mut parsed, cell, pattern.iter()).ok()?;
    if parsed.timestamp().is_some() {
        let micros = parsed.to_naive_datetime_with_offset(0).ok()?.and_utc().timestamp_micros();
        return Some(Moment { micros, kind: TimeKind::UtcTimestamp, short_year: false });
    }
    // Setting a field that the text has already set changes nothing.
    let date = parsed.to_naive_date().ok().or_else(|| {
        let _ = (parsed.set_month(1), parsed.set_day(1));
        parsed.to_naive_date().ok()
    })?;
    let mut clock = None;
    if parsed.hour_mod_12().is_some() {
        let _ = parsed.set_minute(0);
        clock = Some((micros_of(parsed.to_naive_time().ok()?), parsed.offset().map(i64::from)));
    }
    Some(Moment::new(date, clock, parsed.year().is_none() && parsed.year_mod_100().is_some()))
}

/// `YYYYMMDD` or `YYYYMM`, in years that leave little doubt.
pub fn from_digits(number: i64) -> Option<Moment> {
    let number = u32::try_from(number).ok()?;
    let number = if number < 1_000_000 { number * 100 + 1 } else { number };
    let year = Some(number / 10_000).filter(|year| (1600..2300).contains(year))?;
    Some(Moment::new(NaiveDate::from_ymd_opt(year as i32, number / 100 % 100, number % 100)?, None, false))
}

/// Microseconds since midnight, and seconds east of UTC if the text says.
pub fn time_of_day(text: &str) -> Option<(i64, Option<i64>)> {
    let (clock, rest) = text.split_at(text.find(|c| !matches!(c, '0'..='9' | ':' | '.' | ',')).unwrap_or(text.len()));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, ""));
    let mut fields = clock.splitn(3, ':').map(|field| field.parse::<u32>().ok().filter(|_| field.len() <= 2));
    let (mut hour, minute) = (fields.next()??, fields.next()??);
    let second = fields.next().unwrap_or(fraction.is_empty().then_some(0))?;
    let mut digits = fraction.chars().chain(std::iter::repeat('0')).take(6);
    let micros = digits.try_fold(0, |micros, digit| Some(micros * 10 + digit.to_digit(10)?))?;
    let mut rest = rest.trim();
    let half = rest.get(..2).and_then(|half| ["am", "pm"].iter().position(|known| known.eq_ignore_ascii_case(half)));
    if let Some(half) = half {
        hour = Some(hour).filter(|hour| (1..=12).contains(hour))? % 12 + 12 * half as u32;
        rest = rest[2..].trim_start();
    }
    let offset = if rest.is_empty() { None } else { Some(utc_offset(rest)?) };
    Some((micros_of(NaiveTime::from_hms_micro_opt(hour, minute, second, micros)?), offset))
}

fn micros_of(time: NaiveTime) -> i64 {
    i64::from(time.num_seconds_from_midnight()) * MICROS_PER_SECOND + i64::from(time.nanosecond() / 1000)
}

fn utc_offset(zone: &str) -> Option<i64> {
    let zone = ["Z", "UTC", "GMT"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    if zone.is_empty() {
        return Some(0);
    }
    let digits = zone.strip_prefix(['+', '-'])?;
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() == 4 => digits.split_at_checked(2)?,
        None => (digits, "0"),
    };
    let below = |text: &str, limit| text.parse::<u8>().ok().map(i64::from).filter(|&number| number < limit);
    Some((below(hours, 24)? * 3600 + below(minutes, 60)? * 60) * if zone.starts_with('-') { -1 } else { 1 })
}

#[derive(Clone, Copy)]
enum Token {
    /// One or two digits.
    Small(u32),
    Year(u32),
    Compact(u32),
    Month(u32),
    Quarter,
}

/// The day, and whether its year had two digits.
fn calendar_day(text: &str, order: Order) -> Option<(NaiveDate, bool)> {
    use Token::{Compact, Month, Quarter, Small, Year};
    let (tokens, count) = tokens(text)?;
    let (year, month, day) = match (&tokens[..count], order) {
        (&[year @ Year(_), Small(month) | Month(month), Small(day)], _) => (year, month, day),
        (&[Compact(digits)], _) => (Year(digits / 10_000), digits / 100 % 100, digits % 100),
        (&[year @ Year(_), Quarter, Small(quarter @ 1..=4)] | &[Quarter, Small(quarter @ 1..=4), year], _) => {
            (year, quarter * 3 - 2, 1)
        }
        (&[Small(day), Month(month), year] | &[Month(month), Small(day), year], _) => (year, month, day),
        (&[Small(day), Small(month), year], Order::DayMonthYear) => (year, month, day),
        (&[Small(month), Small(day), year], Order::MonthDayYear) => (year, month, day),
        (&[year, Small(month), Small(day)], Order::YearMonthDay) => (year, month, day),
        // With a point or a comma between them, two numbers are one.
        (&[year @ Year(_), Small(month)] | &[Small(month), year @ Year(_)], _) if text.contains(['-', '/', 'M']) => {
            (year, month, 1)
        }
        (&[year @ Year(_), Month(month)] | &[Month(month), year], _) => (year, month, 1),
        _ => return None,
    };
    let (year, short) = match year {
        Year(year @ 1000..) => (year, false),
        Small(year) => (year + if year < 69 { 2000 } else { 1900 }, true),
        _ => return None,
    };
    // Three small numbers between spaces or commas are three values.
    let joined = !short || text.contains(|c: char| matches!(c, '-' | '/' | '.') || c.is_alphabetic());
    Some((NaiveDate::from_ymd_opt(year as i32, month, day).filter(|_| joined)?, short))
}

fn tokens(text: &str) -> Option<([Token; 3], usize)> {
    const MONTHS: &str = "january february march april may june july august september october november december";
    const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
    const FILLERS: [&str; 8] = ["st", "nd", "rd", "th", "M", "年", "月", "日"];
    let place_in = |names: &str, word: &str| {
        let begins = |name: &str| name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        names.split(' ').position(begins).filter(|_| word.len() >= 3)
    };
    let (mut tokens, mut count) = ([Token::Quarter; 3], 0);
    let mut rest = text.starts_with(char::is_alphanumeric).then_some(text)?;
    while !rest.is_empty() {
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        let letters = || rest.find(|c: char| !c.is_alphabetic()).unwrap_or(rest.len());
        let (word, tail) = rest.split_at(if digits > 0 { digits } else { letters() });
        let token = match digits {
            1 | 2 => Some(Token::Small(word.parse().ok()?)),
            4 => Some(Token::Year(word.parse().ok()?)),
            8 => Some(Token::Compact(word.parse().ok()?)),
            0 if word.eq_ignore_ascii_case("q") => Some(Token::Quarter),
            0 if FILLERS.contains(&word) || place_in(WEEKDAYS, word).is_some() => None,
            _ => Some(Token::Month(place_in(MONTHS, word)? as u32 + 1)),
        };
        if let Some(token) = token {
            *tokens.get_mut(count)? = token;
            count += 1;
        }
        rest = tail.trim_start_matches(['-', '/', '.', ',', ' ']);
        // A comma with no space is a delimiter.
        if tail.starts_with(',') && tail.len() == rest.len() + 1 {
            return None;
        }
    }
    Some((tokens, count))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(cell: &str, order: Order) -> Option<String> {
        parse(cell, order).map(|moment| TimeKind::Timestamp.show(moment.micros))
    }

    #[test]
    fn spellings_of_one_day() {
        let spellings = "2024-04-01|2024/4/1|20240401|01.04.2024|1/4/24|1 Apr 2024|01-APR-24|01APR2024|Apr 1, 2024|\
                         Monday, April 1st, 2024|2024-04|2024M04|Apr 2024|Apr-24|2024Q2|Q2 2024|2024年4月1日";
        for cell in spellings.split('|') {
            assert_eq!(shown(cell, Order::DayMonthYear).as_deref(), Some("2024-04-01 00:00:00"), "{cell}");
        }
        assert_eq!(shown("1/4/2024", Order::MonthDayYear).unwrap(), "2024-01-04 00:00:00");
    }

    #[test]
    fn clocks_and_offsets() {
        let cases = [
            ("2024-04-01T09:30:15.25Z", "2024-04-01 09:30:15.250"),
            ("2024-04-01 00:00:00-04:00", "2024-04-01 04:00:00"),
            ("2024-04-01 00:00:00.123456789+0530", "2024-03-31 18:30:00.123456"),
            ("1/4/2024 12:05 AM", "2024-04-01 00:05:00"),
            ("1/4/2024 1:05:00 pm", "2024-04-01 13:05:00"),
        ];
        for (cell, expected) in cases {
            assert_eq!(shown(cell, Order::DayMonthYear).as_deref(), Some(expected), "{cell}");
        }
    }

    #[test]
    fn near_misses_are_not_dates() {
        let cells = "|2024|2024.10|2024,10|1,2,2024|1 2 3|2023-02-29|2024-13-01|2024-01-01 25:00|2024-01-01 9:30 EST|\
                     2024-01-01,5|May|12:30|2024-01-01 9:30+€1";
        cells.split('|').for_each(|cell| assert!(!is_date(cell), "{cell}"));
    }
}
