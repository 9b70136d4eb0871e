//! What takes further runs of the filter: `--mean-length auto` and `--permutations`. The runs are
//! just more tasks for the backend.

use std::sync::Arc;

use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::Plan;
use super::candidate::Candidate;
use crate::backend::{Executor, Stop};
use crate::data::stream;
use crate::error::Result;
use crate::filter::{Lengths, Task, Wants};
use crate::model::Encoded;
use crate::prepare::Observations;

/// Shuffled values per batch.
const BATCH_CELLS: usize = 1 << 20;
const CONFIDENCE: f64 = 0.95;

/// Gives each series the mean length with the highest evidence, unless an earlier run has.
pub(super) fn choose_lengths(
    plan: &Plan,
    candidates: &mut [Candidate],
    lengths: &[Arc<Lengths>],
    executor: &mut Executor,
    stop: Stop,
) -> Result<()> {
    if lengths.len() == 1 {
        return Ok(());
    }
    let mut candidates: Vec<_> = candidates.iter_mut().filter(|one| one.memory.mean_length.is_none()).collect();
    let mut highest = vec![f64::NEG_INFINITY; candidates.len()];
    for (place, length) in lengths.iter().enumerate() {
        let tasks: Vec<Task> = candidates.iter().map(|one| one.task(plan, length, Wants::default())).collect();
        let traces = executor.run(&tasks, stop)?;
        for ((candidate, highest), trace) in candidates.iter_mut().zip(&mut highest).zip(traces) {
            let evidence: f64 = trace.log_densities.iter().sum();
            if evidence > *highest {
                (candidate.length, *highest) = (place, evidence);
            }
        }
    }
    Ok(())
}

/// Gives each series the level that the largest `p_change` of a shuffle passes one time in twenty.
pub(super) fn find_thresholds(
    plan: &Plan,
    candidates: &mut [Candidate],
    lengths: &[Arc<Lengths>],
    executor: &mut Executor,
    stop: Stop,
) -> Result<()> {
    let mut peaks = vec![Vec::new(); candidates.len()];
    let cells: usize = candidates.iter().map(|one| one.series.values.len()).sum();
    let per_batch = (BATCH_CELLS / cells.max(1)).max(1);
    for first in (0..plan.permutations).step_by(per_batch) {
        let count = per_batch.min(plan.permutations - first);
        let shuffle = |lane: usize| {
            let series = shuffled(candidates[lane / count].series, plan.settings.seed, first + lane % count);
            Some((lane / count, plan.encode(&plan.window_of(&series)).ok()?))
        };
        let shuffles: Vec<(usize, Encoded)> =
            (0..candidates.len() * count).into_par_iter().filter_map(shuffle).collect();
        let wants = Wants { p_change: true, ..Wants::default() };
        let tasks = shuffles.iter().map(|(owner, encoded)| {
            let owner = &candidates[*owner];
            plan.task(&owner.series.name, encoded, &lengths[owner.length], wants)
        });
        for ((owner, _), trace) in shuffles.iter().zip(executor.run(&tasks.collect::<Vec<_>>(), stop)?) {
            peaks[*owner].push(trace.p_change.into_iter().fold(0.0, f64::max));
        }
    }
    for (candidate, mut peaks) in candidates.iter_mut().zip(peaks).filter(|(_, peaks)| !peaks.is_empty()) {
        peaks.sort_by(f64::total_cmp);
        // The series itself counts as one of the orders.
        let rank = (CONFIDENCE * (peaks.len() + 1) as f64).ceil() as usize;
        candidate.threshold = peaks[rank.min(peaks.len()) - 1];
    }
    Ok(())
}

fn shuffled(series: &Observations, seed: u64, number: usize) -> Observations {
    let mut rows: Vec<&[f64]> = series.rows().collect();
    rows.shuffle(&mut stream(seed, &series.name, "permutations", number as u64));
    Observations { values: rows.concat(), ..series.clone() }
}
