//! Horenko's test for a change of a vector autoregression, under the diffuse prior |R|^(−(d+1)/2).
//!
//! For m rows with moments M, q coefficients a column and residual scatter S, the likelihood integrates to
//!
//! ```text
//! I[M] = π^(d(d−1)/4) · |XXᵀ|^(−d/2) · |πS|^(−(m−q)/2) · Π over j < d of Γ((m − q − j)/2).
//! ```
//!
//! The position's posterior is proportional to I[M₁]·I[M₂]. To compare with no change, a fraction b of the
//! shorter side, say M₂, is spent on making its prior proper, which gives the Bayes factor
//! I[M₁]·I[M₂] / (I[bM₂]·I[M₁ + (1 − b)M₂]). Units and the prior's constant cancel in it.

use std::f64::consts::PI;
use std::ops::Range;

use statrs::function::gamma::ln_gamma;

use super::cost::ROUNDING;
use super::posterior::{Position, log_sum};
use super::{Cancelled, Moments, Signal};
use crate::prepare::Skip;

/// How many windows back the sequential detector looks for the change.
const LOOKBACK: usize = 8;

/// The evidence for one change. Rows are those of the signal.
pub(crate) struct Evidence {
    pub position: Position,
    /// Averaged over the positions, so that the search for the best one is paid for.
    pub log_bayes_factor: f64,
    /// The last row that was looked at.
    pub last_row: usize,
}

pub(crate) struct Autoregression {
    design: Signal,
    order: usize,
    responses: usize,
    floors: Vec<f64>,
}

impl Autoregression {
    pub fn new(signal: &Signal, order: usize) -> Result<Self, Skip> {
        signal.require(order + 2 * shortest_side((order + 1) * signal.width()))?;
        let design = signal.lagged(order);
        let floors = design.columns.iter().map(|column| column.floor(ROUNDING)).collect();
        Ok(Self { design, order, responses: signal.width(), floors })
    }

    /// One change anywhere, against none.
    pub fn test(&self) -> Evidence {
        self.examine(&Moments::new(self.design.width()), 0..self.design.len())
    }

    /// Takes in `window` rows at a time, and starts afresh from each change whose log Bayes factor reaches
    /// `threshold`. Gives those changes, and the largest log Bayes factor that it met.
    pub fn follow(&self, window: usize, threshold: f64, cancelled: Cancelled) -> (Vec<Evidence>, f64) {
        let (rows, side) = (self.design.len(), shortest_side(self.design.width()));
        let reach = window.max(side).saturating_mul(LOOKBACK);
        let (mut found, mut strongest) = (Vec::new(), f64::NEG_INFINITY);
        let (mut past, mut recent) = (Moments::new(self.design.width()), 0..0usize);
        while recent.end < rows && !cancelled() {
            recent.end = rows.min(recent.end.saturating_add(window));
            while recent.len() > reach {
                past.add(self.design.row(recent.start));
                recent.start += 1;
            }
            while recent.len() >= 2 * side {
                let evidence = self.examine(&past, recent.clone());
                let change = evidence.position.mode() - self.order;
                // A peak this near the end may only be the foot of one that is still to come.
                let settled = recent.end == rows || change + 2 * side <= recent.end;
                strongest = strongest.max(if settled { evidence.log_bayes_factor } else { strongest });
                if !settled || evidence.log_bayes_factor < threshold {
                    break;
                }
                found.push(evidence);
                (past, recent.start) = (Moments::new(self.design.width()), change);
            }
        }
        (found, strongest)
    }

    /// One change within `rows`, which follow the rows of `past`.
    fn examine(&self, past: &Moments, rows: Range<usize>) -> Evidence {
        let side = shortest_side(self.design.width());
        let (first, last) = (rows.start + side, rows.end - side);
        let mut whole = past.clone();
        rows.clone().for_each(|row| whole.add(self.design.row(row)));
        let (mut weights, mut trained) = (vec![0.0; last + 1 - first], vec![0.0; last + 1 - first]);
        let mut weigh = |change: usize, part: &Moments| {
            weights[change - first] += self.log_integral(part, 1.0);
            if 2.0 * part.count <= whole.count {
                // The fewest rows that make the prior proper.
                let fraction = (self.design.width() + 1) as f64 / part.count;
                let mut rest = whole.clone();
                rest.merge(part, -fraction);
                trained[change - first] = self.log_integral(part, fraction) + self.log_integral(&rest, 1.0);
            }
        };
        let mut head = past.clone();
        for row in rows.start..last {
            head.add(self.design.row(row));
            if row + 1 >= first {
                weigh(row + 1, &head);
            }
        }
        let mut tail = Moments::new(self.design.width());
        for row in (first..rows.end).rev() {
            tail.add(self.design.row(row));
            if row <= last {
                weigh(row, &tail);
            }
        }
        let factors: Vec<f64> = weights.iter().zip(trained).map(|(weight, trained)| weight - trained).collect();
        Evidence {
            log_bayes_factor: log_sum(&factors) - (past.count + factors.len() as f64).ln(),
            position: Position::from_log_weights(first + self.order, weights),
            last_row: rows.end - 1 + self.order,
        }
    }

    /// The log of I[`fraction` · `moments`], less the constant factor.
    fn log_integral(&self, moments: &Moments, fraction: f64) -> f64 {
        let (width, responses) = (self.design.width(), self.responses as f64);
        let lags = width - self.responses;
        let (count, factor) = (fraction * moments.count, moments.factor(&self.floors));
        let freedom = count - (lags + 1) as f64;
        let regressors = (lags + 1) as f64 * count.ln() + factor.log_determinant(0..lags);
        let residuals = responses * (PI * count).ln() + factor.log_determinant(lags..width);
        let gammas: f64 = (0..self.responses).map(|column| ln_gamma((freedom - column as f64) / 2.0)).sum();
        gammas - (responses * regressors + freedom * residuals) / 2.0
    }
}

/// Twice the rows that make a prior proper, so that at most half a side is spent on it.
fn shortest_side(design_width: usize) -> usize {
    2 * (design_width + 1)
}
