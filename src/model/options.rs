//! Chooses a model. A new one is registered here.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::factor::{FactorModel, Matrix};
use super::{CalibrationWindow, Model, Prior};
use super::{correlation, covariance, exponential, mean, normal, poisson, regression, robust, trend, var};
use crate::error::{Error, Result};
use crate::input::read_text;

/// What stays the same within a segment.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ModelKind {
    /// Mean and volatility of fat-tailed values
    #[default]
    Robust,
    /// Mean and volatility of normal values
    Normal,
    /// The mean, with a fixed variance
    Mean,
    /// A straight line, for prices and other levels
    Trend,
    /// Coefficients on the --with columns
    Regression,
    /// Joint: factor means, with any components missing
    Factor,
    /// Joint: the covariance matrix
    Covariance,
    /// Joint: correlations alone
    Correlation,
    /// Joint: a vector autoregression
    Var,
    /// The rate of waiting times
    Exponential,
    /// The rate of counts
    Poisson,
}

impl std::fmt::Display for ModelKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.to_possible_value().unwrap_or_default().get_name())
    }
}

impl ModelKind {
    /// Whether a segment's marginal likelihood is exact, and free of the order of its steps.
    pub(crate) fn is_conjugate(self) -> bool {
        !matches!(self, Self::Robust | Self::Trend | Self::Correlation)
    }

    /// Whether prices, left untransformed, are likely a mistake.
    pub(crate) fn expects_noise(self) -> bool {
        !matches!(self, Self::Trend | Self::Var | Self::Poisson | Self::Exponential)
    }

    fn prior_keys(self) -> &'static [&'static str] {
        match self {
            Self::Robust | Self::Normal => &["mean", "delta2", "nu", "gamma"],
            Self::Mean => &["mean", "delta2", "sigma2"],
            Self::Trend => &["floor2", "slope2", "nu", "gamma"],
            Self::Regression => &["delta2", "nu", "gamma"],
            Self::Factor => &["delta2", "nu", "gamma", "sigma2"],
            Self::Covariance => &["nu", "scale"],
            Self::Correlation => &["nu"],
            Self::Var => &["delta2", "nu"],
            Self::Exponential | Self::Poisson => &["alpha", "beta"],
        }
    }
}

/// A segment model and its prior.
#[derive(Clone, Debug, Default, clap::Args, Deserialize, PartialEq, Serialize)]
#[command(next_help_heading = "Model")]
#[serde(default)]
#[non_exhaustive]
pub struct ModelOptions {
    /// What stays the same within a segment [default for scan: robust]
    #[arg(long, value_enum)]
    pub model: Option<ModelKind>,
    /// Parts of the prior, in the data's units; the rest is calibrated
    #[arg(long, value_name = "K=V,...")]
    pub prior: Option<Prior>,
    /// Leading observations that set the prior [default for scan: 250]
    #[arg(long, value_name = "N|all")]
    pub calibration: Option<CalibrationWindow>,
    /// Lags of a vector autoregression [default: 1]
    #[arg(long, value_name = "P")]
    pub order: Option<usize>,
    /// factor: a matrix of loadings, a row per series and a column per factor [default: identity]
    #[arg(long, value_name = "FILE")]
    pub loadings: Option<PathBuf>,
    /// factor: the noise's covariance matrix, up to a scale [default: identity]
    #[arg(long, value_name = "FILE")]
    pub noise: Option<PathBuf>,
    /// factor: the portfolio of factors that `mean` and `p_below` are about [default: equal]
    #[arg(long, value_name = "V,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub weights: Vec<f64>,
    /// The texts of `loadings` and `noise` once read, so that an update does not need the files.
    #[arg(skip)]
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) matrices: BTreeMap<String, String>,
}

impl ModelOptions {
    /// Reads the matrices' files for good. [`ModelOptions::build`] reports any that cannot be read.
    pub(crate) fn read_matrices(&mut self) {
        let paths = [&self.loadings, &self.noise].into_iter().flatten();
        self.matrices = paths.filter_map(|path| Some((path.display().to_string(), read_text(path).ok()?))).collect();
    }

    fn matrix(&self, path: &Path) -> Result<Matrix> {
        let text = self.matrices.get(&path.display().to_string()).cloned().map_or_else(|| read_text(path), Ok)?;
        Matrix::parse(&text, path.display().to_string()).map_err(|error| error.at(path.display()))
    }

    /// Checks the options and builds the model: `fallback`, unless they name another. `with` names
    /// the `--with` columns.
    pub(crate) fn build(&self, fallback: ModelKind, with: &[String]) -> Result<Box<dyn Model>> {
        use ModelKind::*;
        let kind = self.model.unwrap_or(fallback);
        let prior = self.prior.clone().unwrap_or_default();
        prior.check(&kind.to_string(), kind.prior_keys())?;
        let flags = [
            ("--order", self.order.is_some(), kind == Var),
            ("--loadings", self.loadings.is_some(), kind == Factor),
            ("--noise", self.noise.is_some(), kind == Factor),
            ("--weights", !self.weights.is_empty(), kind == Factor),
            ("--with", !with.is_empty(), matches!(kind, Regression | Factor | Covariance | Correlation | Var)),
        ];
        if let Some((flag, ..)) = flags.iter().find(|&&(_, given, used)| given && !used) {
            return Err(Error::usage(format!("{flag} has no effect on model {kind}")));
        }
        if matches!(self.calibration, Some(CalibrationWindow::Leading(0 | 1))) {
            return Err(Error::usage("--calibration needs at least 2 observations"));
        }
        Ok(match kind {
            Robust => Box::new(robust::RobustModel(prior)),
            Normal => Box::new(normal::NormalModel(prior)),
            Mean => Box::new(mean::MeanModel(prior)),
            Trend => Box::new(trend::TrendModel(prior)),
            Regression if with.is_empty() => return Err(Error::usage("model regression needs --with columns")),
            Regression => Box::new(regression::RegressionModel { prior, regressors: with.to_vec() }),
            Factor => {
                let [loadings, noise] = [&self.loadings, &self.noise].map(|path| Some(self.matrix(path.as_ref()?)));
                Box::new(FactorModel::new(prior, loadings.transpose()?, noise.transpose()?, &self.weights)?)
            }
            Covariance => Box::new(covariance::CovarianceModel(prior)),
            Correlation => Box::new(correlation::CorrelationModel(prior)),
            Var => Box::new(var::VarModel { prior, order: lags(self.order)? }),
            Exponential => Box::new(exponential::ExponentialModel(prior)),
            Poisson => Box::new(poisson::PoissonModel(prior)),
        })
    }
}

/// Checks `--order`.
pub(crate) fn lags(order: Option<usize>) -> Result<usize> {
    const MOST: usize = 64;
    match order.unwrap_or(1) {
        order @ 1..=MOST => Ok(order),
        _ => Err(Error::usage(format!("--order must be from 1 to {MOST}"))),
    }
}
