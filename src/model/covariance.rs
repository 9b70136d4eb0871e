//! `covariance`: y ~ N(0, Σ), with Σ ~ InvWishart(nu, scale · I).

use super::linear::{Linear, correlation_parameters, describe_correlations, volatilities, with_lag_flag};
use super::simulator::{NoiseLaw, Scenario};
use super::spec::{Columns, Encoder, Spec, Values};
use super::target::{Target, Weights};
use super::{AnyKernel, Calibration, Model, Prior, Reports, Window};
use crate::data::Parameter;
use crate::prepare::{Observations, Shape, Skip};

pub(super) const SPEC: Spec = Spec {
    columns: Columns::Joint,
    prior_keys: &["nu", "scale"],
    flags: &["--weights"],
    is_conjugate: true,
    has_forecasts: true,
    values: Values::Noise,
    build: |given| Ok(Box::new(CovarianceModel { prior: given.prior, weights: Weights::new(given.weights)? })),
    simulate,
    simulated_noise: Some(NoiseLaw::Gaussian),
};

struct CovarianceModel {
    prior: Prior,
    weights: Weights,
}

impl Model for CovarianceModel {
    fn encoder(&self) -> Option<Encoder> {
        Some(Encoder::Plain)
    }

    fn shape(&self) -> Shape {
        Shape { joint: true, partial: false }
    }

    fn reports(&self) -> Reports {
        Reports { p_below: false, ..Reports::ALL }
    }

    /// Without `scale`, each column's prior variance is its own in the window.
    fn calibrate(&self, window: &Window) -> Result<Calibration, Skip> {
        let units = window.units(false);
        let kernel = Linear::new(0, units.len())?;
        let spare = units.len() as f64 - 1.0;
        let nu = self.prior.get("nu").unwrap_or(spare + 3.0);
        let scales =
            units.iter().map(|unit| self.prior.get("scale").map_or(nu - spare, |s| unit.standardise_square(s)));
        let constants = kernel.prior(&scales.collect::<Vec<_>>(), nu)?;
        Ok(Calibration { kernel: AnyKernel::of(kernel), units, constants })
    }

    fn check_columns(&self, series: &Observations) -> crate::error::Result<()> {
        self.weights.check(series, series.width(), "columns")
    }

    fn target(&self, calibration: &Calibration, _: &Observations) -> Target {
        with_lag_flag(Target::of_members(calibration, &self.weights), false)
    }

    fn parameters(&self) -> Vec<Parameter> {
        [Parameter::List("volatilities".into())].into_iter().chain(correlation_parameters()).collect()
    }

    fn describe(&self, calibration: &Calibration, stats: &[f64]) -> Vec<Vec<f64>> {
        let (_, covariance) = Linear { regressors: 0, responses: calibration.units.len() }.estimates(stats);
        let correlations = describe_correlations(&covariance, |correlation| correlation);
        [volatilities(&covariance, &calibration.units)].into_iter().chain(correlations).collect()
    }
}

fn simulate(scenario: &mut Scenario) -> Vec<Vec<f64>> {
    scenario
        .columns(|scenario, step| (0..scenario.width).map(|_| step.scale * scenario.correlated_noise(step)).collect())
}
