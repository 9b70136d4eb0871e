//! A backtest, chunk by chunk.

use rayon::prelude::*;

use super::{Analysis, Chunk, Findings, table_batches};
use crate::backend::Executor;
use crate::backtest::{Account, Asset, BacktestRule, DataWarnings, Portfolio, Scores, TradingRules, steps_per_year};
use crate::error::{Error, Result};
use crate::filter::{Requested, Task};
use crate::inference::ScanSettings;
use crate::output::{OutputBatches, RunRecord, Table};
use crate::prepare::{Header, Observations, Shape};
use crate::tables::backtest as tables;

pub(crate) struct Backtest {
    rules: TradingRules,
    /// Whether the tables with a row per step are left out.
    brief: bool,
    settings: ScanSettings,
    executor: Executor,
    portfolio: Portfolio,
    warnings: DataWarnings,
}

impl Backtest {
    pub fn new(rules: TradingRules, brief: bool, settings: ScanSettings, executor: Executor) -> Self {
        Self { rules, brief, settings, executor, portfolio: Portfolio::default(), warnings: DataWarnings::default() }
    }

    fn trade<'a>(&mut self, assets: Vec<Asset<'a>>, chunk: &Chunk) -> Result<Vec<Account<'a>>> {
        let (settings, rules) = (&self.settings, &self.rules);
        let hazard = &settings.hazards(chunk.series.iter().map(Observations::len).max().unwrap_or(0))[0];
        let requested =
            Requested { estimates: true, risks: rules.rule == BacktestRule::Probability, ..Requested::default() };
        let tasks: Vec<Task> =
            assets.iter().map(|one| settings.task(&one.series.name, &one.encoded, hazard, requested)).collect();
        let traces = self.executor.run(&tasks, &|| chunk.check_cancelled())?;
        let open = |(asset, trace)| chunk.check_cancelled().map(|()| Account::new(asset, trace, settings, rules));
        assets.into_par_iter().zip(traces).map(open).collect()
    }
}

impl Analysis for Backtest {
    fn working_bytes(&self, rows: u64, _: u64) -> u64 {
        rows.saturating_mul(1100)
    }

    fn shape(&self) -> Shape {
        self.settings.model.shape()
    }

    fn begin(&mut self, series_left: usize, width: usize) -> Result<usize> {
        self.executor.begin(series_left, width)
    }

    fn analyse(&mut self, chunk: Chunk) -> Result<Findings> {
        let assets: Vec<_> = chunk.series.par_iter().map(|one| Asset::new(&self.settings, one, &self.rules)).collect();
        let skips = assets.iter().map(|asset| asset.as_ref().err().cloned());
        let headers: Vec<Header> = chunk.series.iter().zip(skips).map(|(one, skip)| Header::new(one, skip)).collect();
        let accounts = self.trade(assets.into_iter().flatten().collect(), &chunk)?;
        accounts.iter().for_each(|account| self.portfolio.add(account));
        accounts.iter().for_each(|account| self.warnings.add(account));

        let mut traded = accounts.iter();
        let rows = headers.iter().map(|header| (header, header.skip.is_none().then(|| traded.next()).flatten()));
        let mut frames = vec![(Table::Summary, tables::summary(chunk.time_kind, &rows.collect::<Vec<_>>()))];
        let scores = accounts.iter().map(|one| (Some(one.asset.series.name.as_str()), &one.scores));
        frames.extend(tables::scores(&scores.collect::<Vec<_>>()));
        if !self.brief {
            frames.extend(tables::steps(chunk.time_kind, &accounts));
        }
        Ok(Findings { batches: table_batches(frames)?, headers })
    }

    fn finish(&mut self, record: &mut RunRecord) -> Result<OutputBatches> {
        let (times, ledger) = (self.portfolio.times(), self.portfolio.ledger());
        if times.is_empty() {
            let why = record.warnings.last().map_or("the input has none", String::as_str);
            return Err(Error::input(format!("no series could be traded: {why}")));
        }
        record.note_backend(&mut self.executor);
        record.warnings.extend(self.warnings.warnings());
        let pace = self.rules.periods_per_year.unwrap_or_else(|| steps_per_year(record.time_kind, &times));
        let scores = Scores::new(None, &ledger, pace, &self.rules);
        let portfolio = (Table::Portfolio, tables::portfolio(record.time_kind, &self.portfolio, &ledger));
        table_batches(tables::scores(&[(None, &scores)]).into_iter().chain([portfolio]))
    }
}
