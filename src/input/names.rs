//! What a name suggests, and names in messages.

use super::cell::date::{self, Digits};
use super::cell::quoted;
use crate::error::Error;

const DATES: &str = "date dates datetime timestamp datum fecha yyyymmdd yyyymm yearmonth caldt datadate";
/// Words that make a name likely to be that of a time, in several languages.
const HINTS: &str = "date dates datetime time timestamp ts epoch unix unixtime period month quarter week year yyyyq yq qdate \
                     datum zeit fecha dato tarih дата время 日付 日期 年月 年月日 날짜 일자";
const PERIODS: &str = "time period timeperiod day week month quarter year dt ts ds";
pub const YEARS: &str = "year yr yyyy jahr annee année año ano anno";
pub const QUARTERS: &str = "quarter qtr q quartal trimestre";
pub const MONTHS: &str = "month mon mo mm monat mois mes mese period";
pub const DAYS: &str = "day dy dd tag jour dia día giorno";
pub const HOURS: &str = "hour hr hh hourending uhrzeit stunde heure hora ora";
pub const MINUTES: &str = "minute min";
const COUNTERS: &str = "t step timestep index idx row unnamed0 indexlevel0";
const SERIES: &str = "series seriesid ticker symbol permno gvkey isin cusip sedol uniqueid";
const VALUES: &str = "open high low close adjclose last price value volume return returns ret";

/// Lower case, with nothing but letters and digits.
fn folded(name: &str) -> String {
    let mut folded = String::with_capacity(name.len());
    for letter in name.chars().filter(|c| c.is_alphanumeric()) {
        if letter.is_ascii() { folded.push(letter.to_ascii_lowercase()) } else { folded.extend(letter.to_lowercase()) }
    }
    folded
}

/// Whether the name is one of these words, whatever its case and punctuation.
pub fn is_among(words: &str, name: &str) -> bool {
    let name = folded(name);
    words.contains(&name) && words.split(' ').any(|word| word == name)
}

/// A name that leaves no doubt, such as `Date` or `trade_date`.
pub fn is_date(name: &str) -> bool {
    is_among(DATES, name) || name.rsplit(['_', ' ']).next().is_some_and(|last| last.eq_ignore_ascii_case("date"))
}

/// Steps are counted in it, so `200001` is not a month.
pub fn is_counter(name: &str) -> bool {
    is_among(COUNTERS, name)
}

pub fn is_time(name: &str) -> bool {
    is_date(name) || is_among(PERIODS, name) || is_counter(name)
}

/// `open_time`, `tradeDate`, `<TIME>`.
pub fn hints_at_time(name: &str) -> bool {
    is_time(name) || words(name).iter().any(|word| HINTS.split(' ').any(|hint| hint == word))
}

/// The runs of letters, in lower case. A capital after a small letter begins a new one.
pub fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let runs =
        letters.chunk_by(|a, b| a.is_alphabetic() && b.is_alphabetic() && !(a.is_lowercase() && b.is_uppercase()));
    runs.filter(|run| run[0].is_alphabetic()).map(|run| run.iter().flat_map(|c| c.to_lowercase()).collect()).collect()
}

/// The time that a column's name is, as a cell would write it: `1960` for `1960 [YR1960]`, `X1960` or `FY1960`.
pub fn period(name: &str) -> Option<&str> {
    let name = name.split_once(" [").map_or(name, |(period, _)| period);
    let bare = ["YR", "FY", "X", "Y", "F"].iter().find_map(|mark| name.strip_prefix(mark)).unwrap_or(name).trim();
    let is_year = bare.parse().is_ok_and(|year: u32| (1600..=2100).contains(&year));
    let is_month = bare.len() == 6 && Digits::DayOrMonth.parse(bare).is_some();
    [(is_year || is_month, bare), (date::is_date(name), name), (date::is_date(bare), bare)]
        .into_iter()
        .find_map(|(fits, period)| fits.then_some(period))
}

/// It may hold a part of the time.
pub fn is_time_field(name: &str) -> bool {
    [YEARS, QUARTERS, MONTHS, DAYS, HOURS, MINUTES, "hhmm hhmmss"].iter().any(|words| is_among(words, name))
}

pub fn is_series(name: &str) -> bool {
    is_among(SERIES, name)
}

/// It says what was measured, and not of what.
pub fn is_measure(name: &str) -> bool {
    is_among(VALUES, name)
}

pub fn same(name: &str, wanted: &str) -> bool {
    name.chars().flat_map(char::to_lowercase).eq(wanted.trim().chars().flat_map(char::to_lowercase))
}

/// Says that nothing has this name, and suggests the nearest.
pub fn unknown<'a>(flag: &str, what: &str, wanted: &str, known: impl Iterator<Item = &'a str> + Clone) -> Error {
    let likeness = |name: &str| strsim::normalized_damerau_levenshtein(&name.to_lowercase(), &wanted.to_lowercase());
    let nearest =
        known.clone().map(|name| (likeness(name), name)).reduce(|best, next| if next.0 > best.0 { next } else { best });
    let mut seen = std::collections::HashSet::new();
    let known: Vec<&str> = known.filter(|name| seen.insert(*name)).collect();
    let advice = match nearest {
        Some((0.4.., name)) => format!("did you mean {}?", quoted(name)),
        _ => format!("there are {}", listed(known.into_iter())),
    };
    Error::input(format!("{flag}: no {what} is named {}; {advice}", quoted(wanted)))
}

/// The first few names, and how many more there are.
pub fn listed<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    const SHOWN: usize = 6;
    let shown = names.by_ref().take(SHOWN).map(quoted).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
