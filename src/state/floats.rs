//! Lists of floats as plain bytes: four each if that loses nothing, as on the `f32` backends.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};
use smallvec::{SmallVec, smallvec};

pub(super) fn serialize<S: Serializer>(values: &[f64], serializer: S) -> Result<S::Ok, S::Error> {
    let is_narrow = values.iter().fold(true, |all, &value| all & (f64::from(value as f32) == value || value.is_nan()));
    let width = if is_narrow { 4 } else { 8 };
    let mut bytes: SmallVec<[u8; 64]> = smallvec![width; 1 + usize::from(width) * values.len()];
    if is_narrow {
        bytes[1..]
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(values)
            .for_each(|(word, &value)| *word = (value as f32).to_le_bytes());
    } else {
        bytes[1..].as_chunks_mut().0.iter_mut().zip(values).for_each(|(word, value)| *word = value.to_le_bytes());
    }
    serializer.serialize_bytes(&bytes)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>, T: FromIterator<f64>>(deserializer: D) -> Result<T, D::Error> {
    match <&[u8]>::deserialize(deserializer)? {
        [4, bytes @ ..] => Ok(bytes.as_chunks().0.iter().map(|&word| f64::from(f32::from_le_bytes(word))).collect()),
        [8, bytes @ ..] => Ok(bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect()),
        _ => Err(D::Error::custom("floats of an unknown width")),
    }
}
