//! Benjamini and Hochberg's q-values.

/// For each test, the least false discovery rate at which it counts as a discovery. NaN is no test.
pub(crate) fn q_values(p_values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..p_values.len()).filter(|&test| !p_values[test].is_nan()).collect();
    order.sort_unstable_by(|&a, &b| p_values[a].total_cmp(&p_values[b]));
    let (mut q_values, mut least) = (vec![f64::NAN; p_values.len()], 1.0f64);
    for (rank, &test) in order.iter().enumerate().rev() {
        least = least.min(p_values[test] * order.len() as f64 / (rank + 1) as f64);
        q_values[test] = least;
    }
    q_values
}
