//! One series after the filter.

use super::Plan;
use super::candidate::Candidate;
use super::segmentation::Segmentation;
use crate::filter::{Belief, Snapshot, Trace};
use crate::output::Segment;
use crate::prepare::{Skip, Status};

/// A series' results, in the data's units. NaN stands for "has no meaning".
pub(super) struct Scanned<'a> {
    pub candidate: Candidate<'a>,
    /// These two are for the steps that `filtered` does not hold yet.
    pub log_predictive: Vec<f64>,
    pub beliefs: Vec<Belief>,
    pub log_evidence: f64,
    pub last: Belief,
    /// One per step of the candidate's series, if wanted.
    pub p_change: Vec<f64>,
    pub draws: Vec<Vec<u32>>,
    pub best: Segmentation,
    /// Empty unless a table needs them.
    pub segments: Vec<Segment>,
    pub snapshot: Option<Snapshot>,
}

impl<'a> Scanned<'a> {
    pub fn new(plan: &Plan, candidate: Candidate<'a>, mut trace: Trace) -> Result<Self, Skip> {
        let (encoded, written, [first, origin, _]) =
            (&candidate.encoded, &candidate.memory.written, candidate.bounds());
        if let Some(step) = trace.log_densities.iter().position(|density| density.is_nan() || density.abs() > 1e29) {
            let place = candidate.series.place(origin - first + step);
            return Err(Status::Invalid.because(format!("{place} is too far from the prior to compute with")));
        }
        let repeated = written.steps - origin;
        let densities = trace.log_densities.iter().enumerate().skip(repeated);
        let log_predictive: Vec<f64> =
            densities.map(|(step, &density)| encoded.rows.in_data_units(step, density)).collect();
        trace.beliefs.drain(..repeated.min(trace.beliefs.len()));
        let reports = plan.model.reports();
        for belief in trace.beliefs.iter_mut().chain([&mut trace.last]) {
            (belief.mean, belief.volatility) =
                encoded.calibration.restore_moments(reports, (belief.mean, belief.volatility));
            belief.p_below = if reports.p_below { belief.p_below } else { f64::NAN };
            belief.p_exceed = if plan.exceed.is_some() { belief.p_exceed } else { f64::NAN };
        }
        let p_change = revised(plan, &candidate, std::mem::take(&mut trace.p_change));
        let best = Segmentation::new(plan, &candidate, &trace, &p_change);
        Ok(Self {
            segments: if plan.describes() { best.segments(plan, &candidate) } else { Vec::new() },
            log_evidence: log_predictive.iter().fold(written.log_evidence, |sum, density| sum + density),
            candidate,
            log_predictive,
            beliefs: trace.beliefs,
            last: trace.last,
            p_change,
            draws: trace.draws,
            best,
            snapshot: trace.snapshot,
        })
    }
}

/// The filter's `p_change` for the new steps and for the `--lag` before them; the saved one for older steps.
fn revised(plan: &Plan, candidate: &Candidate, fresh: Vec<f64>) -> Vec<f64> {
    let (written, [first, origin, end]) = (&candidate.memory.written, candidate.bounds());
    if written.steps == 0 {
        return fresh;
    }
    let lag = if written.steps < end { plan.lag.unwrap_or(0) } else { 0 };
    let from = if written.p_change.is_empty() { origin } else { written.steps.saturating_sub(lag).max(written.sealed) };
    let kept = written.p_change.iter().copied().chain(std::iter::repeat(0.0)).take(from - first);
    kept.chain(fresh.into_iter().skip(from - origin)).collect()
}
