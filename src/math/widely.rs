//! Wide registers for plain loops.

use fearless_simd::{Level, dispatch};

/// Lets the compiler use the processor's widest registers in `work`, which must be `#[inline(always)]`.
/// No result depends on their width, since Rust neither fuses nor reorders arithmetic.
pub(crate) fn widely<R>(work: impl FnOnce() -> R) -> R {
    dispatch!(Level::new(), _ => work())
}

/// `value as u32` for a value in that range. The cast itself saturates, which keeps a loop out of wide registers.
#[inline(always)]
pub(crate) fn whole_part(value: f64) -> u32 {
    (value.trunc() + (1u64 << 52) as f64).to_bits() as u32
}

/// Quicker than a search that stops early, when there is seldom anything to find.
pub(crate) fn count_where(values: &[f64], holds: impl Fn(f64) -> bool) -> usize {
    widely(
        #[inline(always)]
        || {
            let mut count = 0;
            for &value in values {
                count += usize::from(holds(value));
            }
            count
        },
    )
}

/// What `map` makes of each value.
pub(crate) fn mapped(values: &[f64], map: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut results = values.to_vec();
    widely(
        #[inline(always)]
        || {
            for value in &mut results {
                *value = map(*value);
            }
        },
    );
    results
}
