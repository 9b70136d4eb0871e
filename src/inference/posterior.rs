//! One series after the filter.

use super::segmentation::Segmentation;
use super::{Forecasts, PreparedSeries, ScanSettings};
use crate::data::Segment;
use crate::filter::{Estimate, Snapshot, Trace};
use crate::math::count_where;
use crate::prepare::{Skip, Status};

/// A series' results, in the data's units. NaN stands for "has no meaning".
pub(crate) struct SeriesPosterior<'a> {
    pub prepared: PreparedSeries<'a>,
    /// These two are for the steps that `filtered` does not hold yet.
    pub log_predictive: Vec<f64>,
    pub estimates: Vec<Estimate>,
    pub log_evidence: f64,
    /// That of the steps before the filter's first, and of those before the snapshot.
    pub origin_evidence: f64,
    pub snapshot_evidence: f64,
    pub last: Estimate,
    pub forecasts: Forecasts,
    /// One per step of the prepared series, if wanted.
    pub p_change: Vec<f64>,
    pub draws: Vec<Vec<u32>>,
    pub best: Segmentation,
    /// Empty unless a table needs them.
    pub segments: Vec<Segment>,
    pub snapshot: Option<Snapshot>,
}

impl<'a> SeriesPosterior<'a> {
    pub fn new(settings: &ScanSettings, prepared: PreparedSeries<'a>, mut trace: Trace) -> Result<Self, Skip> {
        let (encoded, watermark, [first, origin, _]) =
            (&prepared.encoded, &prepared.state.watermark, prepared.bounds());
        let is_lost = |density: f64| density.is_nan() | (density.abs() > 1e29);
        if count_where(&trace.log_densities, is_lost) > 0 {
            let step = trace.log_densities.iter().take_while(|&&density| !is_lost(density)).count();
            let place = prepared.series.place(origin - first + step);
            return Err(Status::Invalid.because(format!("{place} is too far from the prior to compute with")));
        }
        let repeated = watermark.steps - origin;
        let mut log_predictive = std::mem::take(&mut trace.log_densities);
        encoded.rows.to_data_units(&mut log_predictive);
        let origin_evidence = match watermark.origin_evidence {
            _ if origin == 0 => 0.0,
            Some(evidence) => evidence,
            None => watermark.log_evidence - log_predictive.iter().take(repeated).sum::<f64>(),
        };
        let add = |evidence: f64, densities: &[f64]| densities.iter().fold(evidence, |sum, density| sum + density);
        let cut = trace.snapshot.as_ref().map_or(0, |snapshot| snapshot.slot_table.step - origin);
        let snapshot_evidence = add(origin_evidence, &log_predictive[..cut]);
        let log_evidence = add(snapshot_evidence, &log_predictive[cut..]);
        log_predictive.drain(..repeated.min(log_predictive.len()));
        trace.estimates.drain(..repeated.min(trace.estimates.len()));
        let reports = settings.model.reports();
        for estimate in trace.estimates.iter_mut().chain([&mut trace.last]) {
            (estimate.mean, estimate.volatility) =
                encoded.calibration.restore_moments(reports, (estimate.mean, estimate.volatility));
            estimate.p_below = if reports.p_below { estimate.p_below } else { f64::NAN };
            estimate.p_exceed = if settings.exceed.is_some() { estimate.p_exceed } else { f64::NAN };
        }
        let p_change = revised(settings, &prepared, std::mem::take(&mut trace.p_change));
        let best = Segmentation::new(settings, &prepared, &trace, &p_change);
        Ok(Self {
            segments: if settings.describes { best.segments(settings, &prepared) } else { Vec::new() },
            log_evidence,
            origin_evidence,
            snapshot_evidence,
            forecasts: Forecasts::new(settings, &prepared, &trace, repeated),
            prepared,
            log_predictive,
            estimates: trace.estimates,
            last: trace.last,
            p_change,
            draws: trace.draws,
            best,
            snapshot: trace.snapshot,
        })
    }
}

/// The filter's `p_change` for the new steps and for the `--lag` before them; the saved one for older steps.
fn revised(settings: &ScanSettings, prepared: &PreparedSeries, fresh: Vec<f64>) -> Vec<f64> {
    let (watermark, [first, origin, end]) = (&prepared.state.watermark, prepared.bounds());
    if watermark.steps == 0 || fresh.is_empty() {
        return fresh;
    }
    let lag = if watermark.steps < end { settings.lag.unwrap_or(0) } else { 0 };
    let from = if watermark.p_change.is_empty() {
        origin
    } else {
        watermark.steps.saturating_sub(lag).max(watermark.final_smoothed)
    };
    let kept = watermark.p_change.iter().copied().chain(std::iter::repeat(0.0)).take(from - first);
    kept.chain(fresh.into_iter().skip(from - origin)).collect()
}
