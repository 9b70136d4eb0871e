//! `backtest`: whether acting on the filtered posterior beats the usual measures of trend.

mod account;
mod bootstrap;
mod calendar;
mod doubts;
mod options;
mod performance;
mod portfolio;
mod scores;
mod strategy;
mod tables;

use rayon::prelude::*;

use self::account::{Account, Asset};
use self::doubts::Doubts;
pub use self::options::{BacktestOptions, BacktestRule};
pub(crate) use self::performance::log_growth;
use self::portfolio::Portfolio;
use self::scores::Scores;
pub(crate) use self::strategy::strategy_names;
use super::scan::{Plan, ScanOptions, note_backend};
use crate::backend::Executor;
use crate::error::{Error, Result};
use crate::filter::{Task, Wants};
use crate::job::{Analysis, Chunk, Findings, Job, shelved};
use crate::output::{Header, Results, RunRecord, Shelved, Table};
use crate::prepare::{Observations, Shape, Transform};

impl Job {
    /// Trades every series on its filtered posterior and on the usual measures of trend. The result has
    /// the tables `summary`, `performance`, `differences`, `portfolio`, `positions` and `returns`.
    pub fn backtest(self, options: &BacktestOptions) -> Result<Results> {
        let transform = self.preparing.transform;
        options.check(transform)?;
        let options = &options.clone().with_model(options.model.model.unwrap_or_default());
        let scan = ScanOptions { model: options.model.clone(), filter: options.filter.clone(), ..Default::default() };
        let plan = Plan::new(&scan, &self.reading.with)?;
        let executor = Executor::new(&options.backend, plan.is_exact().then_some("--particles exact"))?;
        let (portfolio, doubts) = Default::default();
        let mut backtest = Backtest { options, transform, plan, executor, portfolio, doubts };
        self.run("backtest", options, &mut backtest)
    }
}

struct Backtest<'a> {
    options: &'a BacktestOptions,
    transform: Transform,
    plan: Plan,
    executor: Executor,
    portfolio: Portfolio,
    doubts: Doubts,
}

impl Backtest<'_> {
    fn trade<'a>(&mut self, assets: Vec<Asset<'a>>, chunk: &Chunk) -> Result<Vec<Account<'a>>> {
        let (plan, transform, options) = (&self.plan, self.transform, self.options);
        let lengths = &plan.lengths(chunk.series.iter().map(Observations::len).max().unwrap_or(0))[0];
        let wants = Wants { beliefs: true, risks: options.rule == BacktestRule::Probability, ..Wants::default() };
        let tasks: Vec<Task> =
            assets.iter().map(|one| plan.task(&one.series.name, &one.encoded, lengths, wants)).collect();
        let traces = self.executor.run(&tasks, &|| chunk.check_cancelled())?;
        let open =
            |(asset, trace)| chunk.check_cancelled().map(|()| Account::new(asset, trace, plan, transform, options));
        assets.into_par_iter().zip(traces).map(open).collect()
    }
}

impl Analysis for Backtest<'_> {
    fn shape(&self) -> Shape {
        self.plan.model.shape()
    }

    fn begin(&mut self, universe_size: usize) -> Result<usize> {
        self.executor.begin(universe_size)
    }

    fn analyse(&mut self, chunk: Chunk) -> Result<Findings> {
        let assets: Vec<_> = chunk.series.par_iter().map(|one| Asset::new(&self.plan, one, self.options)).collect();
        let skips = assets.iter().map(|asset| asset.as_ref().err().cloned());
        let headers: Vec<Header> = chunk.series.iter().zip(skips).map(|(one, skip)| Header::new(one, skip)).collect();
        let accounts = self.trade(assets.into_iter().flatten().collect(), &chunk)?;
        accounts.iter().for_each(|account| self.portfolio.add(account));
        accounts.iter().for_each(|account| self.doubts.add(account));

        let mut traded = accounts.iter();
        let rows = headers.iter().map(|header| (header, header.skip.is_none().then(|| traded.next()).flatten()));
        let mut frames = vec![(Table::Summary, tables::summary(chunk.time_kind, &rows.collect::<Vec<_>>()))];
        let scores = accounts.iter().map(|one| (Some(one.asset.series.name.as_str()), &one.scores));
        frames.extend(tables::scores(&scores.collect::<Vec<_>>()));
        if !self.options.brief {
            frames.extend(tables::steps(chunk.time_kind, &accounts));
        }
        Ok(Findings { batches: shelved(frames)?, headers })
    }

    fn finish(&mut self, record: &mut RunRecord) -> Result<Shelved> {
        let (times, ledger) = (self.portfolio.times(), self.portfolio.ledger());
        if times.is_empty() {
            let why = record.warnings.last().map_or("the input has none", String::as_str);
            return Err(Error::input(format!("no series could be traded: {why}")));
        }
        note_backend(&mut self.executor, record);
        record.warnings.extend(self.doubts.warnings());
        let pace = self.options.periods_per_year.unwrap_or_else(|| calendar::steps_per_year(record.time_kind, &times));
        let scores = Scores::new(None, &ledger, pace, self.options);
        let portfolio = (Table::Portfolio, tables::portfolio(record.time_kind, &self.portfolio, &ledger));
        shelved(tables::scores(&[(None, &scores)]).into_iter().chain([portfolio]))
    }
}
