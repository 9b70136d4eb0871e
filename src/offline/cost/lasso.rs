//! Londschien's cost: the squared residuals of a lasso whose weight grows with the root of the length.
//!
//! The slopes minimise RSS / n + √length · λ₀ · Σ sⱼ|βⱼ|, where n counts the whole series' rows and sⱼ is
//! regressor j's standard deviation over them.

use std::ops::Range;

use super::{Cost, Pruning};
use crate::math::widely;
use crate::offline::{Moments, Signal, pieces};

/// Descent ends when no step explains this share of the response's scatter.
const SEARCH_TOLERANCE: f64 = 1e-8;
const REPORT_TOLERANCE: f64 = 1e-18;
const MOST_PASSES: usize = 10_000;
const FOLDS: usize = 5;

/// The last column on an intercept and the others.
#[derive(Clone)]
pub(in crate::offline) struct Lasso<'a> {
    signal: &'a Signal,
    deviations: Vec<f64>,
    pub lambda: f64,
}

/// Some rows, and the slopes last fitted to them or to nearly the same rows.
#[derive(Clone)]
pub(in crate::offline) struct Fit {
    moments: Moments,
    slopes: Vec<f64>,
}

/// How one λ₀ does on rows that it has not seen.
#[derive(Clone, Copy, Debug)]
pub(in crate::offline) struct Validation {
    pub lambda: f64,
    /// The mean squared error.
    pub error: f64,
    /// The mean number of slopes that are not 0.
    pub active: f64,
}

impl<'a> Lasso<'a> {
    pub fn new(signal: &'a Signal) -> Self {
        Self { signal, deviations: signal.moments(0..signal.len()).variances().map(f64::sqrt).collect(), lambda: 0.0 }
    }

    /// The intercept and the slopes.
    pub fn regression(&self, rows: Range<usize>) -> (f64, Vec<f64>) {
        let mut fit = self.grown(self.empty(), rows);
        self.descend(&mut fit, self.lambda, REPORT_TOLERANCE);
        (fit.moments.intercept(&fit.slopes, fit.slopes.len()), fit.slopes)
    }

    /// Cross-validates within the segments that `changes` make: `lambda` if given, or else ever smaller
    /// values until they stop helping.
    pub fn validate(&self, changes: &[usize], lambda: Option<f64>) -> Validation {
        const STEP: f64 = 0.8;
        const MOST_STEPS: i32 = 40;
        const PATIENCE: i32 = 4;
        let mut folds = Vec::new();
        for rows in pieces(changes, self.rows()) {
            for fold in 0..FOLDS {
                let (unseen, seen): (Vec<_>, Vec<_>) = rows.clone().partition(|row| row % FOLDS == fold);
                folds.push((self.grown(self.empty(), seen.into_iter()), unseen));
            }
        }
        let mut score = |lambda: f64| {
            let (mut squares, mut active) = (0.0, 0);
            for (fit, unseen) in &mut folds {
                self.descend(fit, lambda, SEARCH_TOLERANCE);
                squares += unseen.iter().map(|&row| fit.residual(self.signal.row(row)).powi(2)).sum::<f64>();
                active += fit.slopes.iter().filter(|slope| **slope != 0.0).count();
            }
            Validation { lambda, error: squares / self.rows() as f64, active: active as f64 / folds.len() as f64 }
        };
        if let Some(lambda) = lambda {
            return score(lambda);
        }
        // Even a regressor that explains the whole response gets no slope at this value.
        let highest = 2.0 * self.deviations[self.signal.width() - 1] / (self.rows() as f64).sqrt();
        let (mut best, mut best_step) = (score(highest), 0);
        for step in 1..MOST_STEPS {
            let next = score(highest * STEP.powi(step));
            if next.error < best.error {
                (best, best_step) = (next, step);
            } else if next.active < 1.0 {
                best_step = step;
            } else if step >= best_step + PATIENCE {
                break;
            }
        }
        best
    }

    /// Coordinate descent from the fit's slopes. Gives the sum of squared residuals.
    fn descend(&self, Fit { moments, slopes }: &mut Fit, lambda: f64, tolerance: f64) -> f64 {
        let line = |column: usize| &moments.scatter[column * moments.width()..][..moments.width()];
        let response = slopes.len();
        let threshold = self.rows() as f64 * moments.count.sqrt() * lambda / 2.0;
        // Each column's product with the residual.
        let mut products = line(response).to_vec();
        widely(
            #[inline(always)]
            || {
                for (column, &slope) in slopes.iter().enumerate().filter(|(_, slope)| **slope != 0.0) {
                    subtract(&mut products, slope, line(column));
                }
                for _ in 0..MOST_PASSES {
                    let mut largest_step = 0.0f64;
                    for (column, slope) in slopes.iter_mut().enumerate() {
                        let limit = threshold * self.deviations[column];
                        if *slope == 0.0 && products[column].abs() <= limit {
                            continue;
                        }
                        let scatter = line(column)[column];
                        let pull = products[column] + scatter * *slope;
                        let next = if pull.abs() > limit { (pull - limit.copysign(pull)) / scatter } else { 0.0 };
                        subtract(&mut products, next - *slope, line(column));
                        largest_step = largest_step.max(scatter * (next - *slope).powi(2));
                        *slope = next;
                    }
                    if largest_step <= tolerance * line(response)[response] {
                        break;
                    }
                }
            },
        );
        products[response] - slopes.iter().zip(&products).map(|(slope, product)| slope * product).sum::<f64>()
    }
}

impl Fit {
    fn residual(&self, row: &[f64]) -> f64 {
        let fitted: f64 = self.slopes.iter().zip(row).map(|(slope, value)| slope * value).sum();
        row[self.slopes.len()] - fitted - self.moments.intercept(&self.slopes, self.slopes.len())
    }
}

#[inline(always)]
fn subtract(from: &mut [f64], times: f64, values: &[f64]) {
    for (entry, value) in from.iter_mut().zip(values) {
        *entry -= times * value;
    }
}

impl Cost for Lasso<'_> {
    type Accumulator = Fit;
    const PRUNING: Pruning = Pruning::Never;

    fn rows(&self) -> usize {
        self.signal.len()
    }

    fn empty(&self) -> Fit {
        Fit { moments: Moments::new(self.signal.width()), slopes: vec![0.0; self.signal.width() - 1] }
    }

    fn add(&self, tally: &mut Fit, row: usize) {
        widely(
            #[inline(always)]
            || tally.moments.add(self.signal.row(row)),
        );
    }

    fn total(&self, tally: &mut Fit) -> f64 {
        self.descend(tally, self.lambda, SEARCH_TOLERANCE)
    }

    fn steady_size(&self) -> usize {
        20
    }
}
