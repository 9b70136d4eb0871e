//! A column of names, each distinct one held once.

use arrow::array::{Array, ArrayRef, AsArray, StringArray};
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
            DataType::Dictionary(..) => column.clone(),
            _ => cast(column, &DataType::Utf8)?,
        };
        let column = cast(&column, &DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into()))?;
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
