//! Trades one series under every strategy.

use super::BacktestOptions;
use super::calendar::steps_per_year;
use super::performance::Entry;
use super::scores::{Ledger, Scores};
use super::strategy::{History, STRATEGIES};
use crate::commands::scan::Plan;
use crate::filter::{Belief, Trace};
use crate::model::Encoded;
use crate::prepare::{Observations, Skip, Status, Transform};

/// A variance needs this many.
const FEWEST_TRADED: usize = 2;

/// A series that is long enough to trade.
pub(super) struct Asset<'a> {
    pub series: &'a Observations,
    pub encoded: Encoded,
    pub steps_per_year: f64,
    pub lookback: usize,
    /// The first step with a position.
    pub start: usize,
}

impl<'a> Asset<'a> {
    pub fn new(plan: &Plan, series: &'a Observations, options: &BacktestOptions) -> Result<Self, Skip> {
        let window = plan.window_of(series);
        let encoded = plan.encode(&window)?;
        // The pace sizes positions, so it too may come only from the calibration window.
        let pace = || steps_per_year(series.time_kind, &series.times[..window.steps]);
        let steps_per_year = options.periods_per_year.unwrap_or_else(pace);
        let lookback = options.lookback.unwrap_or((steps_per_year.round() as usize).min(window.steps).max(2));
        let start = window.steps.max(lookback);
        if series.len().saturating_sub(start) < FEWEST_TRADED {
            let flag = if lookback > window.steps { "--lookback" } else { "--calibration" };
            return Err(
                Status::TooShort.because(format!("{flag} leaves too few of its {} steps to trade", series.len()))
            );
        }
        Ok(Self { series, encoded, steps_per_year, lookback, start })
    }

    pub fn traded_times(&self) -> &'a [i64] {
        &self.series.times[self.start..]
    }
}

/// What became of an asset. The vectors start at [`Asset::start`].
pub(super) struct Account<'a> {
    pub asset: Asset<'a>,
    /// The series' own, as fractions.
    pub returns: Vec<f64>,
    /// Held during each step, and lastly the one for the step to come.
    pub positions: [Vec<f64>; STRATEGIES],
    pub ledger: Ledger,
    pub scores: Scores,
}

impl<'a> Account<'a> {
    pub fn new(asset: Asset<'a>, trace: Trace, plan: &Plan, transform: Transform, options: &BacktestOptions) -> Self {
        let unit = if options.percent { 0.01 } else { 1.0 };
        let simple = |&value: &f64| match transform {
            _ if value.is_nan() => 0.0,
            Transform::LogReturns => value.exp_m1(),
            _ => value * unit,
        };
        let in_fractions = |belief: Belief| {
            let moments = (belief.mean, belief.volatility);
            let (mean, volatility) = asset.encoded.calibration.restore_moments(plan.model.reports(), moments);
            Belief { mean: mean * unit, volatility: volatility * unit, ..belief }
        };
        let mut returns: Vec<f64> = asset.series.values.iter().map(simple).collect();
        let beliefs: Vec<Belief> = trace.beliefs.into_iter().map(in_fractions).collect();
        let Asset { lookback, steps_per_year, start, .. } = asset;
        let decisions = History { returns: &returns, beliefs: &beliefs, lookback, steps_per_year }.decisions(options);
        // What is decided at one step is held during the next.
        let positions = decisions.map(|mut decisions| decisions.split_off(start - 1));
        let returns = returns.split_off(start);
        let ledger = positions.each_ref().map(|positions| trade(positions, &returns, options.cost_bps / 1e4));
        let scores = Scores::new(Some(&asset.series.name), &ledger, steps_per_year, options);
        Self { asset, returns, positions, ledger, scores }
    }
}

fn trade(positions: &[f64], returns: &[f64], cost: f64) -> Vec<Entry> {
    let mut held = 0.0;
    let entry = |(&position, simple_return): (&f64, &f64)| {
        let traded = (position - std::mem::replace(&mut held, position)).abs();
        Entry { gain: position * simple_return - cost * traded, traded }
    };
    positions.iter().zip(returns).map(entry).collect()
}
