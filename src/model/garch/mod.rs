//! `garch`: returns whose volatility comes in bursts about a level. A change is a lasting shift of that level.

mod horizon;
mod kernel;
mod season;
mod state;

use rand::RngExt;

pub(crate) use self::kernel::Garch;
use self::state::{FIELDS, State};
use super::calibration::Level;
use super::recent_scale::RecentScale;
use super::simulator::{DAILY, NoiseLaw, Scenario};
use super::spec::{Columns, Spec, Values};
use super::{AnyKernel, Calibration, Model, Prior, Rows, Unit, Window};
use crate::data::Parameter;
use crate::math::mapped;
use crate::prepare::{Observations, Skip};

pub(super) const SPEC: Spec = Spec {
    columns: Columns::One,
    prior_keys: &["mean"],
    flags: &[],
    is_conjugate: false,
    has_forecasts: true,
    values: Values::Noise,
    build: |arguments| Ok(Box::new(GarchModel(arguments.prior))),
    simulate,
    simulated_noise: Some(NoiseLaw::Student6),
};

struct GarchModel(Prior);

impl Model for GarchModel {
    /// Bursts explain most of what would keep many starts alive.
    fn particles(&self) -> usize {
        48
    }

    fn lookback(&self) -> usize {
        RecentScale::LOOKBACK.max(season::LOOKBACK)
    }

    /// A window says little about the mean of returns, so their centre is 0 unless the window's
    /// median is four standard errors from it.
    fn calibrate(&self, window: &Window) -> Result<Calibration, Skip> {
        let (Level { unit: Unit { centre, scale }, ties, .. }, count) = (window.level(), window.column(0).len() as f64);
        let found = if centre.abs() * count.sqrt() > 5.0 * scale { centre } else { 0.0 };
        let mut constants = vec![0.0; FIELDS];
        State::prior().write(&mut constants);
        constants.push(ties);
        let units = vec![Unit::new(self.0.get("mean").unwrap_or(found), scale)];
        Ok(Calibration { kernel: AnyKernel::of(Garch), units, constants })
    }

    fn encode(&self, calibration: &Calibration, series: &Observations, rows: &mut Rows) {
        let (unit, log_scale) = (calibration.units[0], calibration.log_scale(0..1));
        let values = unit.standardise_seen(&series.values);
        let RecentScale { logs, signals, .. } = RecentScale::new(&values, calibration.extras().first().copied());
        let seasons = season::seasons(&mapped(&values, f64::abs));
        rows.extend(&series.values, -log_scale, [&values, &logs, &logs[1..], &seasons[1..], &signals]);
        // The value after a gap must be forecast too.
        let gaps = series.values.iter().enumerate().filter(|(_, value)| value.is_nan());
        for (earlier, (step, _)) in gaps.enumerate() {
            let next = step - earlier;
            rows.replace(step, &[0.0, logs[next], logs[next], seasons[next], 0.0]);
        }
        rows.upcoming = seasons[values.len()..].to_vec();
    }

    fn parameters(&self) -> Vec<Parameter> {
        ["clustering", "leverage", "seasonality", "dof", "skew"].map(|name| Parameter::Number(name.into())).into()
    }

    fn describe(&self, _: &Calibration, stats: &[f64]) -> Vec<Vec<f64>> {
        let State { clustering, leverage, seasonality, bursting, fatness, skew, .. } = State::read(stats);
        [bursting * clustering, bursting * leverage, seasonality, fatness.recip(), skew].map(|value| vec![value]).into()
    }
}

/// The GJR process of Glosten, Jagannathan and Runkle, with a variance of 1, times each segment's level.
/// Bursts alone double the volatility, so the levels are further apart than for the other models.
fn simulate(scenario: &mut Scenario) -> Vec<Vec<f64>> {
    let (mut variance, mut level) = (1f64, 1.0);
    scenario.column(|scenario, step| {
        if step.is_change {
            level = if level > 2.0 { 1.0 } else { scenario.random.random_range(3.5..6.0) };
        }
        let value = variance.sqrt() * scenario.noise();
        // The cap is for Cauchy's noise, under which the recursion would run away.
        variance = (0.04 + if value < 0.0 { 0.12 } else { 0.04 } * value * value + 0.88 * variance).min(1e4);
        DAILY * level * value
    })
}
