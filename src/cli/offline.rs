//! `riftscan segment`, `test` and `regimes`.

use indicatif::HumanCount;

use super::common::{InputArgs, OutputArgs, print_digest};
use super::terminal;
use crate::error::{Printable, Result};
use crate::{Job, Results};

pub(super) const SEGMENT_EXAMPLES: &str = "\
Examples:
  riftscan segment prices.csv --transform log-returns -o out
  riftscan segment returns.csv --joint --cost rbf --method binseg --changes 5 -o out
  riftscan segment funds.csv --cost linear --with market,size,value -o out";

pub(super) const TEST_EXAMPLES: &str = "\
Examples:
  riftscan test waits.csv --model exponential --exceed 30 -o out
  riftscan test rates.csv --method fractional --joint --sequential -o out
  riftscan test returns.csv --method cusum -o out

Here --model is normal and --calibration is all, unless given.";

pub(super) const REGIMES_EXAMPLES: &str = "\
Examples:
  riftscan regimes prices.csv --transform log-returns -o out
  riftscan regimes returns.csv --joint --states 3 -o out";

#[derive(clap::Args)]
pub(super) struct OfflineArgs<Options: clap::Args> {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    input: InputArgs,
}

impl<Options: clap::Args> OfflineArgs<Options> {
    pub fn run(self, command: fn(Job, &Options) -> Result<Results>) -> Result<()> {
        let results = command(self.output.direct(self.input.job()), &self.options)?;
        let record = results.record();
        print_digest(record)?;
        let count = |name: &str| record.details.get(name).and_then(|count| count.as_u64());
        let mut digest = match (count("changes").unwrap_or(0), HumanCount(count("changed_series").unwrap_or(0))) {
            (0, _) => "no changes".to_owned(),
            (1, _) => "1 change".to_owned(),
            (changes, series) => format!("{} changes in {series} series", HumanCount(changes)),
        };
        if let Some(discoveries) = count("discoveries").filter(|_| record.series > 1) {
            digest += &format!("; {} series with a q-value within --alpha", HumanCount(discoveries));
        }
        let tables: Vec<String> = record.tables.iter().map(ToString::to_string).collect();
        let folder = self.output.output.to_string_lossy();
        terminal::print(&format!("{digest}\nwrote {} to {}\n", tables.join(", "), Printable(&folder)))?;
        self.output.finish(&results)
    }
}
