//! The posterior over segmentations from whole-segment likelihoods, sharing nothing with the filter.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{Discrete, DiscreteCDF, NegativeBinomial};
use statrs::function::gamma::ln_gamma;

pub type Likelihood<'a> = &'a dyn Fn(Range<usize>) -> f64;

pub struct Posterior {
    pub log_evidence: f64,
    pub p_change: Vec<f64>,
    /// The chance of each start for the last segment.
    pub last_start: Vec<f64>,
    pub best_changes: Vec<usize>,
}

/// Every segment's log prior plus log likelihood, by start and end.
pub struct Scores(Vec<Vec<f64>>);

fn log_sum(logs: impl Iterator<Item = f64>) -> f64 {
    let logs: Vec<f64> = logs.collect();
    let most = logs.iter().copied().fold(f64::MIN, f64::max);
    most + logs.iter().map(|log| (log - most).exp()).sum::<f64>().ln()
}

impl Scores {
    pub fn new(steps: usize, mean_length: f64, shape: usize, likelihood: Likelihood) -> Self {
        let failures = NegativeBinomial::new(shape as f64, shape as f64 / mean_length).unwrap();
        let exactly = |length: usize| length.checked_sub(shape).map_or(0.0, |extra| failures.pmf(extra as u64));
        let at_least = |length: usize| length.checked_sub(shape + 1).map_or(1.0, |extra| failures.sf(extra as u64));
        let prior = |start: usize, end: usize| match (start == 0, end == steps) {
            (true, true) => (steps..steps + 60 * mean_length as usize).map(at_least).sum::<f64>() / mean_length,
            (true, false) => at_least(end) / mean_length,
            (false, true) => at_least(end - start),
            (false, false) => exactly(end - start),
        };
        let score = |start, end| if end > start { prior(start, end).ln() + likelihood(start..end) } else { f64::NAN };
        Self((0..steps).map(|start| (0..=steps).map(|end| score(start, end)).collect()).collect())
    }

    /// Tries every segmentation.
    pub fn enumerate(&self) -> Posterior {
        let steps = self.0.len();
        let starts = |bits: usize| (0..steps).filter(move |&step| (2 * bits + 1) >> step & 1 == 1);
        let score = |bits| starts(bits).zip(starts(bits).skip(1).chain([steps])).map(|(a, b)| self.0[a][b]).sum();
        let scores: Vec<f64> = (0..1 << (steps - 1)).map(score).collect();
        let log_evidence = log_sum(scores.iter().copied());
        let (mut p_change, mut last_start) = (vec![0.0; steps], vec![0.0; steps]);
        for (bits, score) in scores.iter().enumerate() {
            starts(bits).skip(1).for_each(|start| p_change[start] += (score - log_evidence).exp());
            last_start[starts(bits).next_back().unwrap()] += (score - log_evidence).exp();
        }
        let best = (0..scores.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap();
        Posterior { log_evidence, p_change, last_start, best_changes: starts(best).skip(1).collect() }
    }

    /// The same sums, factorised, for series too long to enumerate.
    pub fn factorise(&self) -> Posterior {
        let steps = self.0.len();
        let (mut before, mut after, mut best) = (vec![0.0; steps + 1], vec![0.0; steps + 1], vec![(0.0, vec![])]);
        for end in 1..=steps {
            before[end] = log_sum((0..end).map(|start| before[start] + self.0[start][end]));
            let score = |start: usize| best[start].0 + self.0[start][end];
            let start = (0..end).max_by(|&a, &b| score(a).total_cmp(&score(b))).unwrap();
            best.push((score(start), [best[start].1.clone(), vec![start]].concat()));
        }
        for start in (0..steps).rev() {
            after[start] = log_sum((start + 1..=steps).map(|end| self.0[start][end] + after[end]));
        }
        let log_evidence = before[steps];
        let chance = |step: usize| if step == 0 { 0.0 } else { (before[step] + after[step] - log_evidence).exp() };
        Posterior {
            log_evidence,
            p_change: (0..steps).map(chance).collect(),
            last_start: (0..steps).map(|start| (before[start] + self.0[start][steps] - log_evidence).exp()).collect(),
            best_changes: best[steps].1[1..].to_vec(),
        }
    }
}

/// What is assumed of σ².
#[derive(Clone, Copy)]
pub enum Variance {
    Known(f64),
    InverseGamma { nu: f64, gamma: f64 },
}

impl Variance {
    /// The log density of `count` values with covariance σ² C, given ln |C| and yᵀ C⁻¹ y.
    pub fn log_density(self, count: f64, log_determinant: f64, distance: f64) -> f64 {
        match self {
            Self::Known(sigma2) => -0.5 * (count * (TAU * sigma2).ln() + log_determinant + distance / sigma2),
            Self::InverseGamma { nu, gamma } => {
                let powers = nu * gamma.ln() - (nu + count) * (gamma + distance).ln();
                ln_gamma((nu + count) / 2.0) - ln_gamma(nu / 2.0) + 0.5 * (powers - count * PI.ln() - log_determinant)
            }
        }
    }

    /// The log density of `values` with mean 0 and covariance σ² · `covariance`.
    pub fn dense(self, values: &[f64], covariance: DMatrix<f64>) -> f64 {
        let (values, root) = (DVector::from_column_slice(values), covariance.cholesky().unwrap());
        self.log_density(values.len() as f64, root.ln_determinant(), values.dot(&root.solve(&values)))
    }
}

/// The matrix-t log density of rows `y`, whose covariance between rows is `among` and between
/// columns is inverse-Wishart.
pub fn matrix_t(y: &DMatrix<f64>, among: DMatrix<f64>, nu: f64, scale: &DMatrix<f64>) -> f64 {
    let (rows, columns, root) = (y.nrows() as f64, y.ncols() as f64, among.cholesky().unwrap());
    let gammas = |dof: f64| (0..y.ncols()).map(|j| ln_gamma((dof - j as f64) / 2.0)).sum::<f64>();
    let later = scale + y.transpose() * root.solve(y);
    let powers = nu * scale.determinant().ln() - (nu + rows) * later.determinant().ln();
    gammas(nu + rows) - gammas(nu) + 0.5 * (powers - rows * columns * PI.ln() - columns * root.ln_determinant())
}
