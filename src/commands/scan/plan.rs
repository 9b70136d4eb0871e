//! A scan's options, checked and with their defaults filled in.

use std::sync::Arc;

use super::{MeanLength, ScanOptions};
use crate::error::{Result, refuse};
use crate::filter::{Lengths, Particles, Resampling, Settings, Task, Wants};
use crate::model::{CalibrationWindow, Encoded, Model, ModelKind, Window};
use crate::output::Table;
use crate::prepare::{Observations, Skip, Status};

const TABLES: [Table; 5] = [Table::Summary, Table::Changes, Table::Segments, Table::Filtered, Table::Smoothed];
const LENGTH_GRID: [f64; 9] = [15.0, 30.0, 60.0, 125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0];
const MOST_SHAPE: usize = 1000;
const MOST_DRAWS: usize = 1_000_000;
/// `f32` counts steps exactly up to here.
const MOST_STEPS: usize = 1 << 24;
/// Standardised values are pulled in to this, so that `f32` can square and multiply them.
const WILDEST: f64 = 1e8;
/// More wild values than this are no accidents.
const MOST_WILD: usize = 20;

pub(crate) struct Plan {
    pub kind: ModelKind,
    pub model: Box<dyn Model>,
    pub calibration: CalibrationWindow,
    /// One value, or the grid of `--mean-length auto`.
    pub mean_lengths: Vec<f64>,
    pub shape: usize,
    pub settings: Settings,
    pub wants: Wants,
    pub tables: Vec<Table>,
    pub window: usize,
    pub below: f64,
    pub exceed: Option<f64>,
    pub permutations: usize,
    /// None where there can be no update.
    pub lag: Option<usize>,
    /// Only an update has one.
    pub alert_at: Option<f64>,
}

impl Plan {
    /// `with` names the `--with` columns.
    pub fn new(options: &ScanOptions, with: &[String]) -> Result<Self> {
        let filter = &options.filter;
        let shape = filter.shape.unwrap_or(1);
        let mut tables = if options.tables.is_empty() { TABLES.to_vec() } else { options.tables.clone() };
        tables.extend((options.samples > 0).then_some(Table::Samples));
        tables.sort();
        tables.dedup();
        let plan = Self {
            kind: options.model.model.unwrap_or_default(),
            model: options.model.build(ModelKind::default(), with)?,
            calibration: options.model.calibration.unwrap_or_default(),
            mean_lengths: match filter.mean_length.unwrap_or(MeanLength::Steps(250.0)) {
                MeanLength::Auto => LENGTH_GRID.into_iter().filter(|&length| length > shape as f64).collect(),
                MeanLength::Steps(length) => vec![length],
            },
            shape,
            settings: Settings {
                particles: filter.particles.unwrap_or_default(),
                resampling: filter.resampling.unwrap_or_default(),
                rejection_level: filter.rejection_level.unwrap_or(1e-6),
                recent: options.recent.unwrap_or(20),
                seed: filter.seed,
            },
            wants: Wants {
                beliefs: tables.contains(&Table::Filtered),
                p_change: tables.contains(&Table::Changes) || tables.contains(&Table::Smoothed),
                risks: options.risk_path,
                draws: options.samples,
                journal: false,
            },
            tables,
            window: options.window.unwrap_or(10),
            below: options.below.unwrap_or(0.0),
            exceed: options.exceed,
            permutations: options.permutations,
            lag: (options.samples == 0 && options.permutations == 0).then_some(options.lag.unwrap_or(250)),
            alert_at: None,
        };
        plan.check_ranges()?;
        plan.check_effects(options)?;
        Ok(plan)
    }

    fn check_ranges(&self) -> Result<()> {
        let (least, most) = Particles::RANGE.into_inner();
        let odd_count =
            matches!(self.settings.particles, Particles::AtMost(count) if !Particles::RANGE.contains(&count));
        let odd_length = !self.mean_lengths.iter().all(|&length| length > self.shape as f64 * 1.0001 && length <= 1e15);
        refuse([
            (!(1..=MOST_SHAPE).contains(&self.shape), format!("--shape must be from 1 to {MOST_SHAPE}")),
            (odd_length, format!("--mean-length must be above --shape ({}) and at most 1e15", self.shape)),
            (odd_count, format!("--particles must be from {least} to {most}, or exact")),
            (
                !(1e-20..1.0).contains(&self.settings.rejection_level),
                "--rejection-level must be from 1e-20 to below 1".into(),
            ),
            (self.settings.recent == 0, "--recent must be at least 1".into()),
            (!self.below.is_finite(), "--below must be finite".into()),
            (self.exceed.is_some_and(|exceed| !exceed.is_finite()), "--exceed must be finite".into()),
            (self.wants.draws > MOST_DRAWS, format!("--samples is at most {MOST_DRAWS}")),
            (self.permutations > MOST_DRAWS, format!("--permutations is at most {MOST_DRAWS}")),
        ])
    }

    fn check_effects(&self, options: &ScanOptions) -> Result<()> {
        use Table::*;
        let (reports, kind, filter) = (self.model.reports(), self.kind, &options.filter);
        let lacks = |tables: &[Table]| !tables.iter().any(|table| self.tables.contains(table));
        let idle = |flag: &str, why: &str| format!("{flag} has no effect {why}");
        let foreign = self.tables.iter().find(|&&table| !(TABLES.contains(&table) || table == Samples));
        let (on_model, no_risk) = (format!("on model {kind}"), lacks(&[Summary]) && !self.wants.risks);
        refuse([
            (foreign.is_some(), format!("--tables: a scan has no {} table", foreign.unwrap_or(&Summary))),
            (self.wants.draws == 0 && !lacks(&[Samples]), "--tables: samples needs --samples N".into()),
            (options.below.is_some() && !reports.p_below, idle("--below", &on_model)),
            (options.exceed.is_some() && !reports.p_exceed, idle("--exceed", &on_model)),
            (options.risk_path && !reports.p_below && options.exceed.is_none(), idle("--risk-path", &on_model)),
            (options.risk_path && lacks(&[Filtered]), idle("--risk-path", "without the filtered table")),
            (options.below.is_some() && no_risk, idle("--below", "without the summary table or --risk-path")),
            (options.exceed.is_some() && no_risk, idle("--exceed", "without the summary table or --risk-path")),
            (options.recent.is_some() && lacks(&[Summary, Filtered]), idle("--recent", "without summary or filtered")),
            (options.window.is_some() && lacks(&[Changes]), idle("--window", "without the changes table")),
            (self.permutations > 0 && lacks(&[Summary, Changes]), idle("--permutations", "without summary or changes")),
            (options.lag.is_some() && self.lag.is_none(), idle("--lag", "with --samples or --permutations")),
            (filter.resampling.is_some() && self.is_exact(), idle("--resampling", "with --particles exact")),
            (
                filter.rejection_level.is_some() && self.settings.resampling != Resampling::Rejection,
                idle("--rejection-level", "without --resampling rejection"),
            ),
        ])
    }

    pub fn is_exact(&self) -> bool {
        self.settings.particles == Particles::Exact
    }

    /// The steps that calibrate a series.
    pub fn window_of<'a>(&self, series: &'a Observations) -> Window<'a> {
        Window::new(series, self.calibration, self.model.shape().partial)
    }

    /// Whether a table holds the segments' parameters.
    pub fn describes(&self) -> bool {
        self.tables.contains(&Table::Changes) || self.tables.contains(&Table::Segments)
    }

    /// Calibrates a series, and makes its rows safe for the arithmetic.
    pub fn encode(&self, window: &Window) -> std::result::Result<Encoded, Skip> {
        let mut encoded = Encoded::calibrate(&*self.model, window)?;
        self.tame(&mut encoded, window.series, &[])?;
        Ok(encoded)
    }

    /// Pulls in the wild values among a series' last rows, and gives their steps among those.
    /// `earlier` are the places of the wild values before them.
    pub fn tame(
        &self,
        encoded: &mut Encoded,
        series: &Observations,
        earlier: &[String],
    ) -> std::result::Result<Vec<usize>, Skip> {
        if series.past.steps + series.len() > MOST_STEPS {
            return Err(Status::Invalid.because(format!("a scan takes at most {MOST_STEPS} steps")));
        }
        let limit = if self.is_exact() { 1e60 } else { WILDEST };
        let wild = encoded.clamp(limit);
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

    /// The prior on lengths for each of [`Plan::mean_lengths`], for series of up to `steps` steps.
    pub fn lengths(&self, steps: usize) -> Vec<Arc<Lengths>> {
        self.mean_lengths.iter().map(|&mean| Arc::new(Lengths::new(mean, self.shape, steps))).collect()
    }

    pub fn task<'a>(&self, name: &'a str, series: &'a Encoded, lengths: &Arc<Lengths>, wants: Wants) -> Task<'a> {
        Task {
            name,
            series,
            lengths: lengths.clone(),
            thresholds: series.calibration.thresholds(self.below, self.exceed.unwrap_or(0.0)),
            settings: self.settings,
            wants,
            resume: None,
            snapshot_at: None,
            replay: None,
        }
    }
}
