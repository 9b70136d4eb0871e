//! A validation, chunk by chunk. The forecasts are those that a scan with `--risk-path` would write.

use rayon::prelude::*;

use super::{Analysis, Chunk, Findings, table_batches};
use crate::backend::Executor;
use crate::data::Names;
use crate::error::{Error, Result};
use crate::inference::{Jump, Moves, ScanSettings, SeriesPosterior, infer};
use crate::output::{OutputBatches, RunRecord};
use crate::prepare::{Header, Observations, Shape, Skip, Status};
use crate::risk::Forecast;
use crate::tables::validation as tables;
use crate::validation::{
    BASELINES, Comparison, ForecastPath, HISTORY, Panel, SeriesScores, TailRisk, baselines, verdict,
};

pub(crate) struct Validation {
    /// One per model.
    scans: Vec<ScanSettings>,
    executor: Executor,
    panel: Panel,
    /// The series with steps that have no FZ0 loss.
    lacking_losses: Names,
    /// The likely faults of the data that were not scored, and those that were.
    left_out: Names,
    suspects: Names,
}

/// A trial, or why the series has none.
type Opened = std::result::Result<Trial, Skip>;

/// A series' scored steps, and the models' forecasts of them so far.
struct Trial {
    steps: Vec<usize>,
    /// What the baselines see. The last of these are the values of the scored steps.
    values: Vec<f64>,
    jumps: Vec<Jump>,
    paths: Vec<ForecastPath>,
}

impl Validation {
    pub fn new(scans: Vec<ScanSettings>, levels: Vec<f64>, executor: Executor) -> Self {
        let models = scans.iter().map(|scan| scan.kind.to_string()).chain(BASELINES.map(String::from));
        Self {
            panel: Panel::new(models.collect(), levels),
            scans,
            executor,
            lacking_losses: Names::default(),
            left_out: Names::default(),
            suspects: Names::default(),
        }
    }

    /// The values after every calibration window and after the baselines' history. What a scan leaves out as a
    /// split or a bad tick is hidden from the baselines too, and scored for none.
    fn open(&self, series: &Observations) -> Opened {
        let calibrated = self.scans.iter().map(|scan| scan.window_of(series).steps).max().unwrap_or(0);
        let calibrated_to = series.times[..calibrated].last().filter(|_| series.count() > HISTORY);
        let jumps =
            calibrated_to.and_then(|&time| Moves::new(series, time, None)).map_or(Vec::new(), |moves| moves.jumps);
        let faults: Vec<usize> = jumps.iter().filter(|jump| jump.is_left_out).map(|jump| jump.index).collect();
        let observed = (0..series.len()).filter(|step| !series.values[*step].is_nan() && !faults.contains(step));
        let values = observed.clone().map(|step| series.values[step]).collect();
        let steps: Vec<usize> = observed.skip(HISTORY).filter(|&step| step >= calibrated).collect();
        if steps.is_empty() {
            let (count, what) = (series.count(), format!("the calibration window and the first {HISTORY}"));
            return Err(Status::TooShort.because(format!("none of its {count} values comes after {what}")));
        }
        Ok(Trial { steps, values, jumps, paths: Vec::new() })
    }
}

impl Trial {
    /// Adds a model's forecasts. Each was made at the step before the one that it is about.
    fn take(&mut self, SeriesPosterior { forecasts, log_predictive, .. }: &SeriesPosterior) {
        let steps = || self.steps.iter().copied();
        let tails = |path: &Vec<Forecast>| {
            steps().map(|step| TailRisk { var: path[step - 1].var, es: path[step - 1].es }).collect()
        };
        self.paths.push(ForecastPath {
            log_densities: Some(steps().map(|step| log_predictive[step]).collect()),
            pits: steps().map(|step| forecasts.pit[step]).collect(),
            tails: forecasts.paths.iter().map(tails).collect(),
        });
    }

    fn score(mut self, series: &Observations, levels: &[f64]) -> SeriesScores {
        let (values, start) = (&self.values, self.values.len() - self.steps.len());
        self.paths.extend(baselines(values, start, levels));
        SeriesScores::new(
            self.steps.iter().map(|&step| series.times[step]).collect(),
            &values[start..],
            self.paths,
            levels,
        )
    }
}

impl Analysis for Validation {
    fn working_bytes(&self, rows: u64, _: u64) -> u64 {
        rows.saturating_mul(1500)
    }

    fn shape(&self) -> Shape {
        Shape::default()
    }

    fn begin(&mut self, series_left: usize, width: usize) -> Result<usize> {
        self.executor.begin(series_left, width)
    }

    fn analyse(&mut self, chunk: Chunk) -> Result<Findings> {
        let mut trials: Vec<_> = chunk.series.par_iter().map(|series| self.open(series)).collect();
        for settings in &self.scans {
            let outcomes =
                infer(settings, &mut self.executor, &chunk.series, &chunk.states, &|| chunk.check_cancelled())?;
            trials.par_iter_mut().zip(outcomes).for_each(|(trial, outcome)| match (trial, outcome) {
                (Ok(trial), Ok(posterior)) => trial.take(&posterior),
                (trial, Err(skip)) => *trial = Err(skip),
                (Err(_), Ok(_)) => {}
            });
        }
        let header = |(series, trial): (_, &Opened)| Header::new(series, trial.as_ref().err().cloned());
        let headers: Vec<Header> = chunk.series.iter().zip(&trials).map(header).collect();
        for (series, trial) in chunk.series.iter().zip(&trials) {
            for jump in trial.iter().flat_map(|trial| &trial.jumps) {
                if jump.is_left_out {
                    self.left_out.add(|| jump.describe(series));
                } else if jump.is_suspect() {
                    self.suspects.add(|| jump.describe(series));
                }
            }
        }
        let levels = &self.panel.levels;
        let score = |(trial, series): (Opened, _)| Some(trial.ok()?.score(series, levels));
        let scores: Vec<Option<SeriesScores>> = trials.into_par_iter().zip(&chunk.series).map(score).collect();
        let rows: Vec<_> = headers.iter().zip(scores.iter().map(Option::as_ref)).collect();
        for (header, scores) in rows.iter().filter_map(|&(header, scores)| Some((header, scores?))) {
            self.panel.add(scores);
            if scores.lacks_losses() {
                self.lacking_losses.add(|| header.series.clone());
            }
        }
        Ok(Findings { batches: table_batches(tables::of_series(chunk.time_kind, &self.panel, &rows))?, headers })
    }

    fn finish(&mut self, record: &mut RunRecord) -> Result<OutputBatches> {
        if self.panel.series == 0 {
            let why = record.warnings.last().map_or("the input has none", String::as_str);
            return Err(Error::input(format!("no series could be scored: {why}")));
        }
        record.note_backend(&mut self.executor);
        let remarks = [
            (&self.left_out, "these look like splits or bad ticks, and were not scored:"),
            (&self.suspects, "these look like faults of the data, but were scored and may decide the verdict:"),
            (&self.lacking_losses, "fz0 leaves out the steps at which some model's ES was no loss, in"),
        ];
        let remarks = remarks.into_iter().filter(|(names, _)| names.count > 0);
        record.warnings.extend(remarks.map(|(names, remark)| format!("{remark} {}", names.list(", "))));
        let rows = Comparison::of(&self.panel);
        record.details.insert("verdict".into(), verdict(&self.panel, &rows).into());
        table_batches(tables::of_universe(record.time_kind, &self.panel, &rows))
    }
}
