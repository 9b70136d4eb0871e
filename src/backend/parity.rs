//! Compares a GPU's trace with the CPU's replay of it.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::filter::{Estimate, NextStep, Summary, Trace};
use crate::model::Rows;

/// How many times the CPU's own rounding error a GPU may differ from it. WGSL allows a few ULP where the CPU has half.
pub(super) const ROUNDING_MARGIN: f64 = 8.0;
const MOST_IMPRECISE: usize = 20;

/// How many series of a GPU run the CPU checks.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Check {
    /// Every one.
    All,
    /// So many; 0 for none.
    #[serde(untagged)]
    Sample(usize),
}

impl Default for Check {
    fn default() -> Self {
        Self::Sample(16)
    }
}

impl FromStr for Check {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "all" => Ok(Self::All),
            _ => text.parse().map(Self::Sample).map_err(|_| Error::usage("expected a count or 'all'")),
        }
    }
}

/// The largest difference found in one quantity.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// A column's name; `best_path` for how far the GPU's choice of segments falls short; or `evidence` or `peak`
    /// for what the GPU makes of the steps of a shuffle or of one mean length.
    pub quantity: String,
    /// Absolute for probabilities; otherwise relative to 1 plus the standardised value's size. A mean, a VaR
    /// and an ES are relative to their volatility if that is larger.
    pub largest: f64,
    /// Where it is.
    pub series: String,
    /// The step's index, where it belongs to one.
    pub index: Option<usize>,
}

/// What the CPU found when it replayed the GPU's decisions.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Parity {
    /// How many series had the run checked that fills the tables. Shuffles and the trials of
    /// `--mean-length auto` get checks besides.
    pub checked: usize,
    /// Whether every difference is within the tolerance.
    pub passed: bool,
    /// See [`Difference::largest`].
    pub tolerance: f64,
    /// One per quantity.
    pub differences: Vec<Difference>,
    /// The largest difference of each series, up to 20, that is beyond single precision on the CPU too.
    /// These are left out of `differences`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub imprecise: Vec<Difference>,
}

impl Default for Parity {
    fn default() -> Self {
        Self { checked: 0, passed: true, tolerance: 2e-3, differences: Vec::new(), imprecise: Vec::new() }
    }
}

/// The largest difference in each quantity of one series.
pub(super) struct Gaps(Vec<Difference>);

impl Gaps {
    pub fn between(series: &str, origin: usize, gpu: &Trace, cpu: &Trace) -> Self {
        let relative_to = |(a, b): (f64, f64), spread: f64| (a - b).abs() / (1.0 + a.abs().min(b.abs())).max(spread);
        let relative = |pair| relative_to(pair, 0.0);
        // Values of either sign cancel in a location, and leave a rounding error of the size of their spread.
        let located = |(pair, (a, b)): ((f64, f64), (f64, f64))| relative_to(pair, a.min(b));
        let absolute = |(a, b): (f64, f64)| (a - b).abs();
        // What one side lacks is not a number there.
        let pairs = |a: &[f64], b: &[f64]| {
            let at = |values: &[f64], step: usize| values.get(step).copied().unwrap_or(f64::NAN);
            (0..a.len().max(b.len())).map(|step| (at(a, step), at(b, step))).collect::<Vec<_>>().into_iter()
        };
        let estimates = |field: fn(&Estimate) -> f64| {
            let all = |trace: &Trace| trace.estimates.iter().chain([&trace.last]).map(field).collect::<Vec<_>>();
            pairs(&all(gpu), &all(cpu))
        };
        let forecasts = |field: fn(&NextStep) -> f64| {
            let all = |trace: &Trace| trace.forecasts.iter().map(field).collect::<Vec<_>>();
            pairs(&all(gpu), &all(cpu))
        };
        let volatilities = || estimates(|estimate| estimate.volatility);
        let next_volatilities = || forecasts(|next| next.forecast.volatility);
        // The CPU has NaN where a probability has no meaning.
        let chances = |(a, b): (f64, f64)| if b.is_nan() { 0.0 } else { absolute((a, b)) };
        let quantities: [(&str, Vec<f64>); 12] = [
            ("log_predictive", pairs(&gpu.log_densities, &cpu.log_densities).map(relative).collect()),
            ("p_change", pairs(&gpu.p_change, &cpu.p_change).map(absolute).collect()),
            ("p_recent", estimates(|estimate| estimate.p_recent).map(absolute).collect()),
            ("mean", estimates(|estimate| estimate.mean).zip(volatilities()).map(located).collect()),
            ("volatility", volatilities().map(relative).collect()),
            ("p_below", estimates(|estimate| estimate.p_below).map(chances).collect()),
            ("p_exceed", estimates(|estimate| estimate.p_exceed).map(chances).collect()),
            ("next_volatility", next_volatilities().map(relative).collect()),
            ("var", forecasts(|next| next.forecast.var).zip(next_volatilities()).map(located).collect()),
            ("es", forecasts(|next| next.forecast.es).zip(next_volatilities()).map(located).collect()),
            ("pit", forecasts(|next| next.pit).map(chances).collect()),
            ("best_path", vec![cpu.regret]),
        ];
        let largest = |(quantity, gaps): (&str, Vec<f64>)| {
            let (step, largest) = gaps.iter().map(|&gap| size(gap)).enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
            let index = (gaps.len() > 1).then_some(origin + step.min(cpu.previous.len().saturating_sub(1)));
            Some(Difference { quantity: quantity.into(), largest, series: series.into(), index })
        };
        Self(quantities.into_iter().filter_map(largest).collect())
    }

    /// Between the summary that a device has made of a trial, and that of its steps.
    pub fn in_summary(series: &str, made: &Summary, steps: &Trace) -> Self {
        let right = Summary::of(steps);
        // The evidence is a sum over thousands of steps.
        let evidence = (made.evidence - right.evidence).abs() / (1.0 + 1e-3 * right.evidence.abs());
        let difference = |(quantity, gap): (&str, f64)| Difference {
            quantity: quantity.into(),
            largest: size(gap),
            series: series.into(),
            index: None,
        };
        Self([("evidence", evidence), ("peak", (made.peak - right.peak).abs())].map(difference).into())
    }

    /// Between the rows that a device has made of a shuffle, and the host's. The worst row but the first does not count:
    /// rounding may have put a move on the other side of a threshold.
    pub fn in_rows(series: &str, made: &[f64], right: &Rows) -> Self {
        let gap = |step: usize| {
            let right = right.at(step);
            let made = made.iter().skip(step * right.len()).chain(std::iter::repeat(&f64::NAN));
            (right.iter().zip(made).map(|(a, b)| size((a - b).abs() / (1.0 + a.abs()))).fold(0.0, f64::max), step)
        };
        let mut gaps: Vec<_> = (1..right.len()).map(gap).collect();
        gaps.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (largest, step) = gaps.get(1).copied().filter(|other| other.0 > gap(0).0).unwrap_or(gap(0));
        Self(vec![Difference { quantity: "shuffled_rows".into(), largest, series: series.into(), index: Some(step) }])
    }

    pub fn worst(&self) -> Option<&Difference> {
        worst_of(&self.0)
    }
}

/// A result that is not a number differs as much as can be.
fn size(gap: f64) -> f64 {
    if gap.is_finite() { gap } else { f64::MAX }
}

fn worst_of(differences: &[Difference]) -> Option<&Difference> {
    differences.iter().max_by(|a, b| a.largest.total_cmp(&b.largest))
}

impl Parity {
    pub(super) fn note(&mut self, gaps: Gaps) {
        for difference in gaps.0 {
            self.passed &= difference.largest <= self.tolerance;
            match self.differences.iter_mut().find(|known| known.quantity == difference.quantity) {
                Some(known) if known.largest >= difference.largest => {}
                Some(known) => *known = difference,
                None => self.differences.push(difference),
            }
        }
    }

    /// Lists a series as beyond single precision, and gives a warning for the first.
    pub(super) fn excuse(&mut self, difference: Difference) -> Option<String> {
        let Difference { quantity, largest, series, .. } = &difference;
        let warning = self.imprecise.is_empty().then(|| {
            format!(
                "'{series}' is beyond single precision, on the CPU too: rounding moves its {quantity} by about \
                 {largest:.0e}; look for a change of units, or use --particles exact"
            )
        });
        if self.imprecise.len() < MOST_IMPRECISE && self.imprecise.iter().all(|known| known.series != *series) {
            self.imprecise.push(difference);
        }
        warning
    }

    /// A line on the largest difference.
    pub fn verdict(&self) -> String {
        let Some(worst) = worst_of(&self.differences) else {
            return match self.imprecise.is_empty() {
                true => "the CPU checked no series".into(),
                false => "the GPU and the CPU agree as far as single precision goes on these series".into(),
            };
        };
        let Difference { quantity, largest, series, .. } = worst;
        let (agree, tolerance) = (if self.passed { "agree" } else { "disagree" }, self.tolerance);
        let checked = match self.checked {
            0 => "the shuffles or mean lengths that were checked".into(),
            count => format!("{count} checked series"),
        };
        format!(
            "the GPU and the CPU {agree} on {checked}: \
             the largest difference is {largest:.1e}, in {quantity} of '{series}' (tolerance {tolerance:.0e})"
        )
    }
}
