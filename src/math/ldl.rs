//! A moment matrix held as L D Lᵀ, the Cholesky factor without its square roots.
//!
//! Column j is stored as Dⱼ followed by the entries of L below the diagonal.

use std::ops::Range;

use nalgebra::DMatrix;

use super::lane::Lane;

/// How many numbers a factor of `size` rows takes.
#[inline(always)]
pub(crate) const fn len(size: usize) -> usize {
    size * (size + 1) / 2
}

/// Where column `j` starts.
#[inline(always)]
pub(crate) const fn column(size: usize, j: usize) -> usize {
    len(size) - len(size - j)
}

/// Adds z zᵀ to these columns, leaves in `z` what they do not explain, and gives what they add
/// to zᵀ M⁻¹ z. `before` is 1 plus what earlier columns added.
#[inline(always)]
pub(crate) fn update<L: Lane>(factor: &mut [L], z: &mut [L], columns: Range<usize>, before: L) -> L {
    let size = z.len();
    let (mut added, mut damping) = (before.splat(0.0), before.recip());
    for j in columns {
        let entries = &mut factor[column(size, j)..][..size - j];
        let (pivot, pull) = (z[j], z[j] / entries[0]);
        entries[0] = (pivot * pivot).mul_add(damping, entries[0]);
        added = pull.mul_add(pivot, added);
        damping = (before + added).recip();
        let gain = pull * damping;
        for (entry, rest) in entries[1..].iter_mut().zip(&mut z[j + 1..]) {
            *rest = (-pivot).mul_add(*entry, *rest);
            *entry = gain.mul_add(*rest, *entry);
        }
    }
    added
}

/// For regressors `x` in the first columns: the fitted value of the next column, and xᵀ A⁻¹ x.
/// It leaves L⁻¹ x in `scratch`.
#[inline(always)]
pub(crate) fn project<L: Lane>(factor: &[L], size: usize, x: &[f64], scratch: &mut [L]) -> (L, L) {
    let zero = factor[0].splat(0.0);
    for i in 0..x.len() {
        scratch[i] = zero.splat(x[i]);
    }
    let (mut fitted, mut leverage) = (zero, zero);
    for j in 0..x.len() {
        let (entries, pivot) = (&factor[column(size, j)..], scratch[j]);
        for i in 1..x.len() - j {
            scratch[j + i] = (-pivot).mul_add(entries[i], scratch[j + i]);
        }
        fitted = pivot.mul_add(entries[x.len() - j], fitted);
        leverage = leverage + pivot * pivot / entries[0];
    }
    (fitted, leverage)
}

/// The factor of a diagonal matrix.
pub(crate) fn diagonal(entries: &[f64]) -> Vec<f64> {
    let mut factor = vec![0.0; len(entries.len())];
    for (j, &entry) in entries.iter().enumerate() {
        factor[column(entries.len(), j)] = entry;
    }
    factor
}

/// The regression of the later columns on the first `regressors`: its coefficients, a column per
/// response, and the residuals' sums of squares and products.
pub(crate) fn solve(factor: &[f64], size: usize, regressors: usize) -> (DMatrix<f64>, DMatrix<f64>) {
    let lower = |i: usize, j: usize| match i.cmp(&j) {
        std::cmp::Ordering::Less => 0.0,
        std::cmp::Ordering::Equal => 1.0,
        std::cmp::Ordering::Greater => factor[column(size, j) + i - j],
    };
    let responses = size - regressors;
    let mut coefficients = DMatrix::zeros(regressors, responses);
    for response in 0..responses {
        for j in (0..regressors).rev() {
            let later: f64 = (j + 1..regressors).map(|i| lower(i, j) * coefficients[(i, response)]).sum();
            coefficients[(j, response)] = lower(regressors + response, j) - later;
        }
    }
    let product = |a, b| (regressors..size).map(|j| lower(a, j) * factor[column(size, j)] * lower(b, j)).sum();
    (coefficients, DMatrix::from_fn(responses, responses, |a, b| product(regressors + a, regressors + b)))
}
