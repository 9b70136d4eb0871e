//! What a column's name suggests, and finding the column that the user means.

use crate::error::{Error, Result};
use crate::input::cell::quoted;
use crate::input::table::Column;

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

/// Finds columns by name in constant time, as thousands may be asked for.
pub struct Directory<'a> {
    columns: &'a [Column],
    places: std::collections::HashMap<String, Vec<usize>>,
}

impl<'a> Directory<'a> {
    pub fn new(columns: &'a [Column]) -> Self {
        let mut places = std::collections::HashMap::<_, Vec<usize>>::new();
        for (place, column) in columns.iter().enumerate() {
            for name in std::iter::once(&column.name).chain(&column.levels) {
                let places = places.entry(name.to_lowercase()).or_default();
                places.extend(Some(place).filter(|place| places.last() != Some(place)));
            }
        }
        Self { columns, places }
    }

    /// The columns of exactly this name; or else in another letter case, or in any row of the header.
    pub fn all(&self, wanted: &str) -> Vec<usize> {
        let near = self.places.get(&wanted.trim().to_lowercase()).cloned().unwrap_or_default();
        let exact: Vec<usize> =
            near.iter().copied().filter(|&place| self.columns[place].name == wanted.trim()).collect();
        if exact.is_empty() { near } else { exact }
    }

    pub fn at_most_one(&self, flag: &str, wanted: &str) -> Result<Option<usize>> {
        match self.all(wanted)[..] {
            [] => Ok(None),
            [place] => Ok(Some(place)),
            ref several => {
                let names = listed(several.iter().map(|&place| self.columns[place].name.as_str()));
                Err(Error::input(format!("{flag} {} fits several columns: {names}", quoted(wanted))))
            }
        }
    }

    /// The column that a flag names, if the flag was given.
    pub fn of_flag(&self, flag: &str, wanted: &Option<String>) -> Result<Option<usize>> {
        let Some(wanted) = wanted else { return Ok(None) };
        let names = self.columns.iter().map(|column| column.name.as_str());
        self.at_most_one(flag, wanted)?.map(Some).ok_or_else(|| unknown(flag, "column", wanted, names))
    }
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
