//! Lists of floats as plain bytes: four each if that loses nothing, as on the `f32` backends.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};

pub(super) fn serialize<S: Serializer>(values: &[f64], serializer: S) -> Result<S::Ok, S::Error> {
    let is_narrow = values.iter().fold(true, |all, &value| all & (f64::from(value as f32) == value || value.is_nan()));
    let mut bytes = Vec::with_capacity(1 + size_of_val(values));
    if is_narrow {
        bytes.push(4);
        bytes.extend(values.iter().flat_map(|&value| (value as f32).to_le_bytes()));
    } else {
        bytes.push(8);
        bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    }
    serializer.serialize_bytes(&bytes)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    match <&[u8]>::deserialize(deserializer)? {
        [4, bytes @ ..] => Ok(bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).into()).collect()),
        [8, bytes @ ..] => Ok(bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect()),
        _ => Err(D::Error::custom("floats of an unknown width")),
    }
}
