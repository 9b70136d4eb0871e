//! A scan's options, checked and with their defaults filled in.

use std::sync::Arc;

use super::AlertRule;
use crate::backend::{BackendOptions, Executor};
use crate::filter::{FilterSettings, Hazard, Outlook, Particles, Requested, Task};
use crate::model::{CalibrationWindow, Encoded, Model, ModelKind, Window};
use crate::prepare::{Observations, Skip, Status};

/// `f32` counts steps exactly up to here.
const MOST_STEPS: usize = 1 << 24;
/// Standardised values are pulled in to this, so that `f32` can square and multiply them.
pub(super) const WILDEST: f64 = 1e8;
/// More wild values than this are no accidents.
const MOST_WILD: usize = 20;

pub(crate) struct ScanSettings {
    pub kind: ModelKind,
    pub model: Box<dyn Model>,
    /// Whether it has `--weights`.
    pub is_weighted: bool,
    pub calibration: CalibrationWindow,
    /// One value, or the grid of `--mean-length auto`.
    pub mean_lengths: Vec<f64>,
    pub shape: usize,
    pub filter: FilterSettings,
    pub requested: Requested,
    pub outlook: Arc<Outlook>,
    /// Whether the segments' parameters are worked out.
    pub describes: bool,
    pub window: usize,
    pub below: f64,
    pub exceed: Option<f64>,
    pub permutations: usize,
    /// None where there can be no update.
    pub lag: Option<usize>,
    /// Only an update has one.
    pub alerts: Option<AlertRule>,
}

impl ScanSettings {
    pub fn is_exact(&self) -> bool {
        self.filter.particles == Particles::Exact
    }

    /// For an update, whose alerts need each step's likeliest start whatever the tables.
    pub fn for_update(mut self, lag: Option<usize>, rule: AlertRule) -> Self {
        (self.lag, self.alerts, self.requested.estimates) = (lag.or(self.lag), Some(rule), true);
        self
    }

    /// What is to run the tasks.
    pub fn executor(&self, options: &BackendOptions) -> crate::error::Result<Executor> {
        Executor::new(options, self.is_exact().then_some("--particles exact"))
    }

    /// A line that says what a joint model's risk is about, if there is one.
    pub fn target_note(&self) -> Option<String> {
        let sum = if self.is_weighted { "the sum that --weights gives" } else { "the columns' equally weighted mean" };
        let other = if self.kind == ModelKind::Factor { "the noise's scale" } else { "the first column's" };
        (self.kind.is_joint() && (self.requested.outlook || self.requested.forecasts))
            .then(|| format!("The risk is that of {sum}. Outside the risk table, `volatility` is {other}"))
    }

    /// The steps that calibrate a series.
    pub fn window_of<'a>(&self, series: &'a Observations) -> Window<'a> {
        Window::new(series, self.calibration, self.model.shape().partial)
    }

    /// Calibrates a series, and makes its rows safe for the arithmetic.
    pub fn encode(&self, window: &Window) -> Result<Encoded, Skip> {
        let mut encoded = Encoded::calibrate(&*self.model, window)?;
        self.clamp_wild(&mut encoded, window.series, &[])?;
        Ok(encoded)
    }

    /// Pulls in the wild values among a series' last rows, and gives their steps among those.
    /// `earlier` are the places of the wild values before them.
    pub fn clamp_wild(
        &self,
        encoded: &mut Encoded,
        series: &Observations,
        earlier: &[String],
    ) -> Result<Vec<usize>, Skip> {
        if series.past.steps + series.len() > MOST_STEPS {
            return Err(Status::Invalid.because(format!("a scan takes at most {MOST_STEPS} steps")));
        }
        let limit = if self.is_exact() { 1e60 } else { WILDEST };
        let wild = encoded.rows.clamp(limit);
        if earlier.len() + wild.len() > MOST_WILD {
            let first =
                earlier.first().cloned().unwrap_or_else(|| series.place(series.len() - encoded.rows.len() + wild[0]));
            return Err(Status::Invalid.because(format!(
                "more than {MOST_WILD} values, from {first} on, are over {limit:e} times the calibrated scale; \
                 try --calibration all or --particles exact"
            )));
        }
        Ok(wild)
    }

    /// The prior on lengths for each of [`ScanSettings::mean_lengths`], for series of up to `steps` steps.
    pub fn hazards(&self, steps: usize) -> Vec<Arc<Hazard>> {
        self.mean_lengths.iter().map(|&mean| Arc::new(Hazard::new(mean, self.shape, steps))).collect()
    }

    pub fn task<'a>(&self, name: &'a str, series: &'a Encoded, hazard: &Arc<Hazard>, requested: Requested) -> Task<'a> {
        Task {
            name,
            series,
            shuffle: None,
            hazard: hazard.clone(),
            thresholds: series.calibration.thresholds(self.below, self.exceed),
            outlook: self.outlook.clone(),
            settings: self.filter,
            requested,
            resume: None,
            snapshot_at: None,
            replay: None,
        }
    }
}
