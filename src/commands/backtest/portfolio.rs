//! The universe as one portfolio, with equal capital for every series that is being traded.

use std::collections::BTreeMap;

use super::account::Account;
use super::performance::Entry;
use super::scores::Ledger;
use super::strategy::STRATEGIES;

/// The sums over the series at one time.
#[derive(Default)]
struct Totals {
    entries: [Entry; STRATEGIES],
    /// How many series have their first step here, and how many their last.
    joining: usize,
    leaving: usize,
}

#[derive(Default)]
pub(super) struct Portfolio(BTreeMap<i64, Totals>);

impl Portfolio {
    pub fn add(&mut self, account: &Account) {
        let times = account.asset.traded_times();
        for (step, &time) in times.iter().enumerate() {
            let totals = self.0.entry(time).or_default();
            totals.joining += usize::from(step == 0);
            totals.leaving += usize::from(step + 1 == times.len());
            for (total, entries) in totals.entries.iter_mut().zip(&account.ledger) {
                total.gain += entries[step].gain;
                total.traded += entries[step].traded;
            }
        }
    }

    pub fn times(&self) -> Vec<i64> {
        self.0.keys().copied().collect()
    }

    /// The series that share the capital at each time. One with a gap keeps its share, which earns nothing.
    pub fn members(&self) -> impl Iterator<Item = usize> {
        self.0.values().scan(0, |staying, totals| {
            let members = *staying + totals.joining;
            *staying = members - totals.leaving;
            Some(members)
        })
    }

    pub fn ledger(&self) -> Ledger {
        std::array::from_fn(|strategy| {
            let sums = self.0.values().map(|totals| totals.entries[strategy]).zip(self.members());
            sums.map(|(sum, count)| Entry { gain: sum.gain / count as f64, traded: sum.traded / count as f64 })
                .collect()
        })
    }
}
