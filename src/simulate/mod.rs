//! Universes with known changes.

mod joint;
mod single;

use std::path::Path;

use arrow::record_batch::RecordBatch;
use rand::RngExt;
use rand_distr::{Distribution, Exp1, StandardNormal, StudentT};
use rayon::prelude::*;

use crate::data::{Random, TimeKind, stream};
use crate::error::{Result, refuse};
use crate::model::ModelKind;
use crate::output::{Frame, write_file};

/// Monday 4 January 2016, in days.
const FIRST_DAY: i64 = 16_804;
/// Longer series get row numbers, since their dates would pass the year 2262.
const MOST_DATES: usize = 50_000;
const MOST_VALUES: usize = 1 << 30;
const MOST_COLUMNS_OF_ONE: usize = 1000;

/// The law of the noise.
#[derive(Clone, Copy, Debug, clap::ValueEnum, Eq, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// Normal
    Gaussian,
    /// Student-t with 4 degrees of freedom, scaled to variance 1
    Student,
    /// Exponential, skewed, with mean 0
    Exponential,
    /// Cauchy, which has no variance
    Cauchy,
}

impl Noise {
    fn draw(self, random: &mut Random) -> f64 {
        match self {
            Self::Gaussian => random.sample(StandardNormal),
            Self::Student => StudentT::new(4.0).map_or(0.0, |law| law.sample(random)) / 2f64.sqrt(),
            Self::Exponential => random.sample::<f64, _>(Exp1) - 1.0,
            Self::Cauchy => (std::f64::consts::PI * (random.random::<f64>() - 0.5)).tan(),
        }
    }
}

/// What [`simulate`] makes.
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// Make data for this model of `scan`; a joint model gets one vector series
    #[arg(long, value_enum, default_value_t)]
    pub model: ModelKind,
    /// The number of series, or of a joint model's columns [default: 100, or 3]
    #[arg(long, value_name = "N")]
    pub series: Option<usize>,
    /// The steps of each series
    #[arg(long, value_name = "N", default_value_t = Self::default().length)]
    pub length: usize,
    /// The law of the noise [default: student for model robust, else gaussian]
    #[arg(long, value_enum)]
    pub noise: Option<Noise>,
    /// A segment's mean length: a sixth of it for certain, the rest geometric [default: 360]
    #[arg(long, value_name = "L")]
    pub mean_length: Option<f64>,
    /// Make no changes at all
    #[arg(long)]
    pub no_changes: bool,
    /// Model correlation: a pair with these correlations in equal segments, as in the covariance paper
    #[arg(long, value_name = "R,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub correlations: Vec<f64>,
    /// A row per series and step, instead of a column per series
    #[arg(long)]
    pub long: bool,
    /// Seeds everything
    #[arg(long, value_name = "N", default_value_t)]
    pub seed: u64,
}

impl Default for SimulateOptions {
    fn default() -> Self {
        let (model, series, noise, mean_length, no_changes, correlations, long, seed) = Default::default();
        Self { model, series, length: 2520, noise, mean_length, no_changes, correlations, long, seed }
    }
}

/// A simulated universe.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// `time`, then a column per series; or `time`, `series` and `value`.
    pub data: RecordBatch,
    /// The true changes: `series`, `index` and `time`.
    pub changes: RecordBatch,
}

impl Simulation {
    /// Writes the data as Parquet or CSV, by the file's extension.
    pub fn save_data(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path.as_ref(), &self.data)
    }

    /// Writes the true changes likewise.
    pub fn save_changes(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path.as_ref(), &self.changes)
    }
}

/// A name with its values, or with its segments' lengths.
type Named<T> = (String, Vec<T>);

/// Makes a universe. A series depends only on the options and its own name.
pub fn simulate(options: &SimulateOptions) -> Result<Simulation> {
    use ModelKind::*;
    let joint = matches!(options.model, Factor | Covariance | Correlation | Var);
    let count = options.series.unwrap_or(if !options.correlations.is_empty() {
        2
    } else if joint {
        3
    } else {
        100
    });
    options.check(count, joint)?;
    let noise = options.noise.unwrap_or(if options.model == Robust { Noise::Student } else { Noise::Gaussian });
    let random = |name: &str| stream(options.seed, name, "simulation", 0);
    let names = (0..count).map(|number| format!("s{number:04}"));
    let (columns, segments): (Vec<Named<f64>>, Vec<Named<usize>>) = if joint {
        let random = &mut random("all");
        let lengths = options.segment_lengths(random);
        (names.zip(joint::generate(options, noise, count, &lengths, random)).collect(), vec![("all".into(), lengths)])
    } else {
        let shared = if options.model == Regression {
            single::market(options.length, &mut random("market"))
        } else {
            Vec::new()
        };
        let one = |name: String| {
            let random = &mut random(&name);
            let lengths = options.segment_lengths(random);
            ((name.clone(), single::generate(options.model, noise, &lengths, &shared, random)), (name, lengths))
        };
        let (mut columns, segments): (Vec<_>, Vec<_>) = names.collect::<Vec<_>>().into_par_iter().map(one).unzip();
        columns.extend((!shared.is_empty()).then(|| ("market".into(), shared)));
        (columns, segments)
    };
    options.tables(columns, &segments)
}

impl SimulateOptions {
    fn check(&self, count: usize, joint: bool) -> Result<()> {
        let paired = !self.correlations.is_empty();
        let faults = [
            (count == 0 || self.length == 0, "--series and --length must be at least 1"),
            (count.saturating_mul(self.length) > MOST_VALUES, "a simulation holds at most 2^30 values"),
            (joint && !(2..=MOST_COLUMNS_OF_ONE).contains(&count), "a joint model takes from 2 to 1,000 --series"),
            (
                self.mean_length.is_some_and(|length| !(2.0..=1e15).contains(&length)),
                "--mean-length must be from 2 to 1e15",
            ),
            (self.mean_length.is_some() && (self.no_changes || paired), "--mean-length has no effect here"),
            (
                self.noise.is_some() && matches!(self.model, ModelKind::Exponential | ModelKind::Poisson),
                "--noise has no effect on this model",
            ),
            (
                paired && (self.model != ModelKind::Correlation || count != 2),
                "--correlations makes a pair, for --model correlation",
            ),
            (
                paired && (self.no_changes || self.correlations.len() > self.length),
                "--correlations needs a segment each",
            ),
            (!self.correlations.iter().all(|rho| rho.abs() <= 1.0), "--correlations must be from -1 to 1"),
        ];
        refuse(faults)
    }

    fn segment_lengths(&self, random: &mut Random) -> Vec<usize> {
        let parts = self.correlations.len().max(self.no_changes.into());
        if parts > 0 {
            return (0..parts).map(|part| (part + 1) * self.length / parts - part * self.length / parts).collect();
        }
        let mean = self.mean_length.unwrap_or(360.0);
        let (least, mut left, mut lengths) = ((mean / 6.0).floor(), self.length, Vec::new());
        while left > 0 {
            let geometric = (random.sample::<f64, _>(Exp1) / -(-1.0 / (mean - least)).ln_1p()).floor() + 1.0;
            lengths.push(left.min((least + geometric) as usize));
            left -= lengths[lengths.len() - 1];
        }
        lengths
    }

    fn tables(&self, columns: Vec<Named<f64>>, segments: &[Named<usize>]) -> Result<Simulation> {
        let kind = if self.length <= MOST_DATES { TimeKind::Date } else { TimeKind::Integer };
        let time = |index: usize| {
            if kind == TimeKind::Date { FIRST_DAY + (index / 5 * 7 + index % 5) as i64 } else { index as i64 }
        };
        let times = || (0..self.length).map(time);
        let data = if self.long {
            Frame::default()
                .time("time", kind, columns.iter().flat_map(|_| times()))
                .text("series", columns.iter().flat_map(|(name, _)| std::iter::repeat_n(name.as_str(), self.length)))
                .number("value", columns.iter().flat_map(|(_, values)| values.iter().copied()))
        } else {
            columns
                .into_iter()
                .fold(Frame::default().time("time", kind, times()), |frame, (name, values)| frame.number(&name, values))
        };
        let mut changes = Vec::new();
        for (name, lengths) in segments {
            let starts = lengths.iter().scan(0, |start, length| Some(std::mem::replace(start, *start + length)));
            changes.extend(starts.skip(1).map(|index| (name.as_str(), index)));
        }
        let changes = Frame::default()
            .text("series", changes.iter().map(|change| change.0))
            .count("index", changes.iter().map(|change| change.1))
            .time("time", kind, changes.iter().map(|change| time(change.1)));
        Ok(Simulation { data: data.finish()?, changes: changes.finish()? })
    }
}

/// A size between `least` and `most`, with either sign.
fn jump(random: &mut Random, least: f64, most: f64) -> f64 {
    random.random_range(least..most) * if random.random() { 1.0 } else { -1.0 }
}

/// Moves a level by a factor of 1.6 to 2.7, up or down, but never further from 1 once it is 3 away.
fn rescaled(level: f64, random: &mut Random) -> f64 {
    let step = jump(random, 1.6f64.ln(), 2.7f64.ln());
    level * if level.ln().abs() > 3f64.ln() { -step.copysign(level.ln()) } else { step }.exp()
}
