//! The posterior law of a change's position.

/// The log of the sum of the exponentials.
pub(super) fn log_sum(logs: &[f64]) -> f64 {
    let top = super::largest(logs.iter().copied()).1;
    if top.is_finite() { top + logs.iter().map(|log| (log - top).exp()).sum::<f64>().ln() } else { top }
}

/// Where one change lies.
#[derive(Clone, Debug)]
pub(crate) struct Position {
    /// The row that the first probability belongs to.
    pub first_row: usize,
    pub probabilities: Vec<f64>,
}

impl Position {
    pub fn from_log_weights(first_row: usize, mut weights: Vec<f64>) -> Self {
        let total = log_sum(&weights);
        weights.iter_mut().for_each(|weight| *weight = (*weight - total).exp());
        Self { first_row, probabilities: weights }
    }

    pub fn mode(&self) -> usize {
        self.first_row + super::largest(self.probabilities.iter().copied()).0
    }

    /// The first row up to which the probabilities add up to `level`.
    pub fn quantile(&self, level: f64) -> usize {
        let mut sum = 0.0;
        let reached = self.probabilities.iter().position(|probability| {
            sum += probability;
            sum >= level
        });
        self.first_row + reached.unwrap_or(self.probabilities.len() - 1)
    }
}
