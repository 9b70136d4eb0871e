//! Encodes numbers straight from Arrow's buffers, a page at a time and on all threads.

use std::ops::RangeInclusive;

use arrow::array::Array;
use arrow::buffer::{NullBuffer, ScalarBuffer};
use arrow::datatypes::ArrowNativeType;
use bytemuck::Pod;
use parquet::basic::Encoding;
use parquet::errors::Result;
use parquet::file::statistics::{Statistics, ValueStatistics};
use rayon::prelude::*;

use super::pages::{Page, Pages, compress, data_page, definition_levels, dictionary_page, push_varint, stored_page};
use crate::math::widely;

/// A page then fits in a core's own cache.
const PAGE_ROWS: usize = 1 << 16;

/// A column of numbers, cut into pages.
struct Numbers<T: ArrowNativeType> {
    pages: Vec<PageValues<T>>,
    bounds: Option<(T, T)>,
    nulls: usize,
}

struct PageValues<T: ArrowNativeType> {
    rows: usize,
    levels: Vec<u8>,
    /// Without the nulls.
    values: ScalarBuffer<T>,
}

impl<T: ArrowNativeType> Numbers<T> {
    fn of(array: &dyn Array) -> Self {
        let data = array.to_data();
        let page = |first: usize| {
            let rows = PAGE_ROWS.min(array.len() - first);
            let all = ScalarBuffer::<T>::new(data.buffers()[0].clone(), data.offset() + first, rows);
            let valid = array.nulls().map(|valid| valid.slice(first, rows)).filter(|valid| valid.null_count() > 0);
            let values = valid.as_ref().map_or(all.clone(), |valid| present(&all, valid).into());
            (bounds(&values), PageValues { rows, levels: definition_levels(rows, valid.as_ref()), values })
        };
        let (each, pages): (Vec<_>, _) = (0..array.len()).into_par_iter().step_by(PAGE_ROWS).map(page).unzip();
        let extremes: Vec<T> = each.into_iter().flatten().flat_map(<[T; 2]>::from).collect();
        Self { pages, bounds: bounds(&extremes), nulls: array.null_count() }
    }

    fn statistics(&self) -> ValueStatistics<T> {
        let (min, max) = self.bounds.unzip();
        ValueStatistics::new(min, max, None, Some(self.nulls as u64), false).with_backwards_compatible_min_max(true)
    }
}

impl<T: ArrowNativeType + Pod> PageValues<T> {
    fn plain(&self) -> Result<Page> {
        data_page(&[&self.levels, bytemuck::cast_slice(&self.values)].concat(), self.rows, Encoding::PLAIN)
    }

    fn stored(&self) -> Page {
        stored_page(vec![self.levels.clone().into(), self.values.inner().clone().into()], self.rows)
    }
}

/// Plain values, since Spark 3 cannot read split bytes.
pub(super) fn floats(array: &dyn Array) -> Result<Pages> {
    let column = Numbers::<f64>::of(array);
    let are_compressed = column.pages.first().map_or(Ok(true), |page| is_worth_compressing(&page.values))?;
    let page = |page: &PageValues<f64>| match are_compressed {
        true => page.plain(),
        false => Ok(page.stored()),
    };
    let pages = column.pages.par_iter().map(page).collect::<Result<_>>()?;
    Ok(Pages { pages, statistics: column.statistics().into(), are_compressed })
}

/// Whether a sample shrinks to a third. Most floats would lose a twentieth, and a GPU's half, at many times the cost of
/// writing them.
fn is_worth_compressing(values: &[f64]) -> Result<bool> {
    const PIECES: usize = 4;
    const PIECE_VALUES: usize = 256;
    if values.len() <= PIECES * PIECE_VALUES {
        return Ok(true);
    }
    let pieces = values.chunks_exact(values.len() / PIECES).map(|part| bytemuck::cast_slice(&part[..PIECE_VALUES]));
    let sample: Vec<u8> = pieces.collect::<Vec<&[u8]>>().concat();
    Ok(3 * compress(&sample)?.len() < sample.len())
}

/// Spark 3.2 cannot read deltas. Indices, days and run lengths span a short range, which makes a dictionary that
/// needs no look-up: a value's code is its distance from the least. Such codes compress ten times as fast as values.
pub(super) fn integers<T: ArrowNativeType + Pod + Into<i64>>(array: &dyn Array) -> Result<Pages>
where
    Statistics: From<ValueStatistics<T>>,
{
    let (column, count) = (Numbers::<T>::of(array), array.len() - array.null_count());
    let range = column.bounds.map(|(min, max)| min.into()..=max.into());
    let is_short = |range: &RangeInclusive<i64>| range.end().abs_diff(*range.start()) < (count as u64 / 4).min(1 << 16);
    let Some(range) = range.filter(is_short) else {
        let pages = column.pages.par_iter().map(PageValues::plain).collect::<Result<_>>()?;
        return Ok(Pages { pages, statistics: column.statistics().into(), are_compressed: true });
    };
    let entries: Vec<u8> =
        range.clone().flat_map(|value| value.to_le_bytes().into_iter().take(size_of::<T>())).collect();
    let page = |page: &PageValues<T>| {
        // One run of packed codes, which come in groups of eight.
        let (groups, mut body) =
            (page.values.len().div_ceil(8).max(1), [&page.levels[..], &[u16::BITS as u8]].concat());
        push_varint(&mut body, groups << 1 | 1);
        let (start, least) = (body.len(), *range.start());
        body.resize(start + 16 * groups, 0);
        widely(
            #[inline(always)]
            || {
                for (code, &value) in body[start..].as_chunks_mut().0.iter_mut().zip(&page.values[..]) {
                    *code = ((value.into() - least) as u16).to_le_bytes();
                }
            },
        );
        data_page(&body, page.rows, Encoding::RLE_DICTIONARY)
    };
    let mut pages = vec![dictionary_page(&entries, entries.len() / size_of::<T>())?];
    pages.extend(column.pages.par_iter().map(page).collect::<Result<Vec<_>>>()?);
    Ok(Pages { pages, statistics: column.statistics().into(), are_compressed: true })
}

fn present<T: Copy>(values: &[T], valid: &NullBuffer) -> Vec<T> {
    let mut present = Vec::with_capacity(values.len());
    valid.valid_slices().for_each(|(start, end)| present.extend_from_slice(&values[start..end]));
    present
}

/// The least and the greatest value. Both are NaN if any is.
fn bounds<T: Copy + PartialOrd>(values: &[T]) -> Option<(T, T)> {
    // Lanes that do not wait for each other let the compiler use SIMD.
    const LANES: usize = 32;
    let is_nan = |value: &T| value.partial_cmp(value).is_none();
    let (first, (blocks, rest)) = (*values.first()?, values.as_chunks::<LANES>());
    let last = std::array::from_fn(|place| rest.get(place).copied().unwrap_or(first));
    let (low, high, any_nan) = widely(
        #[inline(always)]
        || {
            let (mut low, mut high, mut any_nan): ([T; LANES], _, _) = (last, last, rest.iter().any(is_nan));
            for block in blocks {
                for place in 0..LANES {
                    low[place] = if block[place] < low[place] { block[place] } else { low[place] };
                    high[place] = if block[place] > high[place] { block[place] } else { high[place] };
                    any_nan |= is_nan(&block[place]);
                }
            }
            (low, high, any_nan)
        },
    );
    if any_nan {
        return values.iter().copied().find(is_nan).map(|nan| (nan, nan));
    }
    let least = low.into_iter().reduce(|a, b| if b < a { b } else { a });
    least.zip(high.into_iter().reduce(|a, b| if b > a { b } else { a }))
}
