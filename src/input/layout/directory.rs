//! Finds the column that a flag names.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::input::cell::quoted;
use crate::input::names::{listed, unknown};
use crate::input::table::Column;

/// Finds columns by name in constant time, as thousands may be asked for.
pub(super) struct Directory<'a> {
    columns: &'a [Column],
    places: HashMap<String, Vec<usize>>,
}

impl<'a> Directory<'a> {
    pub fn new(columns: &'a [Column]) -> Self {
        let mut places = HashMap::<_, Vec<usize>>::new();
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
