//! One series before and after the filter.

use std::sync::Arc;

use super::Plan;
use crate::filter::{Belief, Lengths, Task, Trace, Wants};
use crate::model::Encoded;
use crate::output::{Segment, Table};
use crate::posterior::{self, Certainty};
use crate::prepare::{Observations, Skip, Status};

/// A series that can be scanned.
pub(super) struct Candidate<'a> {
    pub series: &'a Observations,
    pub encoded: Encoded,
    /// The time of the calibration window's last step.
    pub calibrated_to: i64,
    /// Its place in [`Plan::mean_lengths`].
    pub length: usize,
    /// NaN without `--permutations`.
    pub threshold: f64,
}

impl<'a> Candidate<'a> {
    pub fn new(plan: &Plan, series: &'a Observations) -> Result<Self, Skip> {
        let window = plan.window_of(series);
        let encoded = plan.encode(&window)?;
        Ok(Self { series, encoded, calibrated_to: series.times[window.steps - 1], length: 0, threshold: f64::NAN })
    }

    pub fn task(&self, plan: &Plan, lengths: &Arc<Lengths>, wants: Wants) -> Task<'_> {
        plan.task(&self.series.name, &self.encoded, lengths, wants)
    }
}

/// A series' results, in the data's units. NaN stands for "has no meaning".
pub(super) struct Scanned<'a> {
    pub candidate: Candidate<'a>,
    pub log_predictive: Vec<f64>,
    pub beliefs: Vec<Belief>,
    pub last: Belief,
    pub p_change: Vec<f64>,
    pub draws: Vec<Vec<u32>>,
    /// Where the best segmentation's segments start.
    pub starts: Vec<usize>,
    /// These two are empty unless a table needs them.
    pub segments: Vec<Segment>,
    pub certainties: Vec<Certainty>,
}

impl<'a> Scanned<'a> {
    pub fn new(plan: &Plan, candidate: Candidate<'a>, mut trace: Trace) -> Result<Self, Skip> {
        let (encoded, series) = (&candidate.encoded, candidate.series);
        if let Some(step) = trace.log_densities.iter().position(|density| density.is_nan() || density.abs() > 1e29) {
            let place = series.place(step);
            return Err(Status::Invalid.because(format!("{place} is too far from the prior to compute with")));
        }
        let mut log_predictive = std::mem::take(&mut trace.log_densities);
        log_predictive
            .iter_mut()
            .enumerate()
            .for_each(|(step, density)| *density = encoded.rows.in_data_units(step, *density));
        let reports = plan.model.reports();
        for belief in trace.beliefs.iter_mut().chain([&mut trace.last]) {
            (belief.mean, belief.volatility) =
                encoded.calibration.restore_moments(reports, (belief.mean, belief.volatility));
            belief.p_below = if reports.p_below { belief.p_below } else { f64::NAN };
            belief.p_exceed = if plan.exceed.is_some() { belief.p_exceed } else { f64::NAN };
        }
        let starts = posterior::best_starts(&trace);
        let changes = plan.tables.contains(&Table::Changes);
        let ends = starts[1..].iter().copied().chain([series.len()]);
        let described = if changes || plan.tables.contains(&Table::Segments) { starts.as_slice() } else { &[] };
        Ok(Self {
            segments: described.iter().zip(ends).map(|(&start, end)| describe(plan, &candidate, start, end)).collect(),
            certainties: if changes {
                posterior::certainties(&starts, &trace.p_change, plan.window)
            } else {
                Vec::new()
            },
            candidate,
            log_predictive,
            beliefs: trace.beliefs,
            last: trace.last,
            p_change: trace.p_change,
            draws: trace.draws,
            starts,
        })
    }
}

/// A segment's parameters come from its own steps alone, in `f64`.
fn describe(plan: &Plan, candidate: &Candidate, start: usize, end: usize) -> Segment {
    let (times, mut posterior) = (&candidate.series.times, candidate.encoded.segment());
    posterior.absorb(start..end);
    let (mean, volatility) = posterior.moments(plan.model.reports());
    let parameters = plan.model.describe(&candidate.encoded.calibration, posterior.stats());
    Segment {
        start_index: start,
        length: end - start,
        start: times[start],
        end: times[end - 1],
        mean,
        volatility,
        parameters,
    }
}
