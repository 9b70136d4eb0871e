//! A column of names, each distinct one held once.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, DictionaryArray, Int32Array, StringArray};
use arrow::buffer::ScalarBuffer;
use arrow::compute::cast;
use arrow::datatypes::{DataType, Int32Type};

use super::{Fault, texts, trim};

pub struct Labels {
    /// One per row: its place in the dictionary.
    pub codes: ScalarBuffer<i32>,
    dictionary: StringArray,
}

impl Labels {
    pub fn read(column: &ArrayRef) -> Result<Self, Fault> {
        let column = match column.data_type() {
            DataType::Dictionary(..) => {
                cast(column, &DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into()))?
            }
            _ => Arc::new(encode(&texts(column)?)),
        };
        let coded = column.as_dictionary::<Int32Type>();
        let labels = Self { codes: coded.keys().values().clone(), dictionary: texts(coded.values())? };
        let is_blank = |code: usize| labels.dictionary.is_null(code) || labels.name(code as i32).is_empty();
        if coded.null_count() > 0 || (0..labels.distinct()).any(is_blank) {
            let mut codes = coded.keys().iter();
            if let Some(place) = codes.position(|code| code.is_none_or(|code| is_blank(code as usize))) {
                return Err(Fault { place, cause: "the name is missing".into() });
            }
        }
        Ok(labels)
    }

    pub fn distinct(&self) -> usize {
        self.dictionary.len()
    }

    pub fn name(&self, code: i32) -> &str {
        trim(self.dictionary.value(code as usize))
    }

    pub fn at(&self, place: usize) -> &str {
        self.name(self.codes[place])
    }
}

/// Guesses that a name is followed by the one that followed it last time. That holds in series order
/// and in date order alike, and saves nearly all hashing.
fn encode(cells: &StringArray) -> DictionaryArray<Int32Type> {
    let (mut names, mut successors, mut places) = (Vec::new(), Vec::new(), HashMap::new());
    let mut last = 0;
    let code = |cell: Option<_>| {
        let name: &str = cell.unwrap_or_default();
        let guess = successors.get(last).copied().filter(|&guess: &usize| names[guess] == name);
        let code = guess.unwrap_or_else(|| {
            *places.entry(name).or_insert_with(|| {
                successors.push(names.len());
                names.push(name);
                names.len() - 1
            })
        });
        successors[last] = code;
        last = code;
        code as i32
    };
    let codes = Int32Array::from_iter_values(cells.iter().map(code));
    DictionaryArray::new(codes, Arc::new(StringArray::from(names)))
}
