//! The random parts that the generators share.

use rand::RngExt;
use rand_distr::{Distribution, Exp1, StandardNormal, StudentT};
use serde::{Deserialize, Serialize};

use crate::data::Random;

/// A daily return's typical size.
pub(super) const DAILY: f64 = 0.01;

/// The law of the noise.
#[derive(Clone, Copy, Debug, clap::ValueEnum, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum NoiseLaw {
    /// Normal
    Gaussian,
    /// Student-t with 4 degrees of freedom, scaled to variance 1
    Student,
    /// Exponential, skewed, with mean 0
    Exponential,
    /// Cauchy, which has no variance
    Cauchy,
}

impl NoiseLaw {
    pub(super) fn draw(self, random: &mut Random) -> f64 {
        match self {
            Self::Gaussian => random.sample(StandardNormal),
            Self::Student => StudentT::new(4.0).map_or(0.0, |law| law.sample(random)) / 2f64.sqrt(),
            Self::Exponential => random.sample::<f64, _>(Exp1) - 1.0,
            Self::Cauchy => (std::f64::consts::PI * (random.random::<f64>() - 0.5)).tan(),
        }
    }
}

/// A size between `least` and `most`, with either sign.
pub(super) fn jump(random: &mut Random, least: f64, most: f64) -> f64 {
    random.random_range(least..most) * if random.random() { 1.0 } else { -1.0 }
}

/// Moves a level by a factor of 1.6 to 2.7, up or down, but never further from 1 once it is 3 away.
pub(super) fn rescaled(level: f64, random: &mut Random) -> f64 {
    let step = jump(random, 1.6f64.ln(), 2.7f64.ln());
    level * if level.ln().abs() > 3f64.ln() { -step.copysign(level.ln()) } else { step }.exp()
}
