//! What a name suggests, and names in messages.

use super::cell::quoted;
use crate::error::Error;

const DATES: &str = "date dates datetime timestamp datum fecha yyyymmdd yyyymm yearmonth caldt datadate";
const PERIODS: &str = "time period timeperiod day week month quarter year dt ts ds";
const COUNTERS: &str = "t step timestep index idx row unnamed0 indexlevel0";
const SERIES: &str = "series seriesid ticker symbol permno gvkey isin cusip sedol uniqueid";
const VALUES: &str = "open high low close adjclose last price value volume return returns ret";

/// Lower case, with nothing but letters and digits.
fn folded(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn is_among(words: &str, name: &str) -> bool {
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
    let advice = match nearest {
        Some((0.4.., name)) => format!("did you mean {}?", quoted(name)),
        _ => format!("there are {}", listed(known)),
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
