//! A tile of trials. Their series go up once, the device merges their particles itself, and a summary of each
//! comes back. For those that the CPU is to check, the orders, the findings and a shuffle's rows come back too.

use std::collections::HashMap;
use std::ops::Range;

use super::Gpu;
use super::commands::Commands;
use super::device::Group;
use super::filter::DeviceFilter;
use super::layout::{Head, Layout, Trial};
use super::orders::Orders;
use super::shader::Pass;
use super::track::{Track, cut_short};
use super::{inputs, shuffles};
use crate::backend::Stop;
use crate::error::{Error, Result};
use crate::filter::{Block, Edit, PruneLog, Resampling, SlotSet, Summary, Task, Trace, merge_tolerance};

/// More would not fit a workgroup's memory while they are merged.
const MOST_PARTICLES: usize = 512;
const TRIAL_WORDS: usize = size_of::<Trial>() / 4;

/// A trial's summary, and its trace if it asked for a prune log.
pub(crate) type Outcome = (Summary, Option<Trace>);

/// Whether the device can plan this task's blocks.
pub(super) fn can_plan(task: &Task, layout: &Layout) -> bool {
    task.settings.resampling == Resampling::Merge && task.resume.is_none() && layout.particles <= MOST_PARTICLES
}

/// The most words that come back for each block of a checked trial.
pub(super) fn checked_words(layout: &Layout) -> usize {
    layout.order_words() + layout.finding_words() + layout.input_words() + 2 * layout.block
}

/// The checked tasks come first.
pub(super) fn run(gpu: &Gpu, layout: Layout, tasks: &[&Task], stop: Stop) -> Result<Vec<Outcome>> {
    let (device, count) = (&gpu.device, tasks.len());
    let checked = tasks.iter().take_while(|task| task.requested.prune_log).count();
    let ((mut filter, heads), mut commands) = (DeviceFilter::new(gpu, layout, tasks, 1), Commands::new(gpu, stop));
    let (inputs, owners) = match layout.encoder {
        Some(_) => (shuffles::encode(gpu, &filter, tasks, &mut commands)?, (0..count).collect()),
        None => upload_once(gpu, &filter, tasks),
    };
    let trials = tasks.iter().zip(heads).zip(owners).zip(0..).map(|(((task, head), owner), output)| Trial {
        head: Head { output, ..head },
        first_input: (owner * filter.rounds) as u32,
        blocks: task.blocks() as u32,
        kept_from: filter.last_chapter() as u32,
        young: task.settings.recent.clamp(1, layout.particles / 4) as u32,
        tolerance: merge_tolerance(task.hazard.rate()),
        ..Trial::default()
    });
    let trials = device.upload(bytemuck::cast_slice(&trials.collect::<Vec<_>>()));
    let bindings = filter.bindings_with(&trials, &device.storage(count * layout.particles));

    let staging = device.staging(count * TRIAL_WORDS + checked * filter.rounds * checked_words(&layout));
    let mut staged = 0;
    let mut stage = |commands: &mut Commands, source: &wgpu::Buffer, first: usize, words: usize| {
        commands.copy(source, first..first + words, &staging, staged);
        staged += words;
        staged
    };
    let orders = Orders::new(device, &layout, count, filter.rounds + 1, &inputs);
    let planned = device.bind_pair(Group::Planned, [&orders.buffer, &inputs], orders.words);
    let dispatch = |commands: &mut Commands, pass: Pass, round: usize| {
        commands.dispatch(layout, pass, [&bindings, &planned], orders.start(round), count)
    };
    for round in 0..filter.rounds {
        dispatch(&mut commands, Pass::Plan, round)?;
        filter.forward(round, &orders, &mut commands)?;
        stage(&mut commands, &orders.buffer, orders.start(round), checked * layout.order_words());
        stage(&mut commands, &filter.outputs, 0, checked * layout.finding_words());
    }
    // Planning also adds the block before to the evidence.
    dispatch(&mut commands, Pass::Plan, filter.rounds)?;
    for first in chapters(&filter) {
        filter.backward(first, &mut commands)?;
        dispatch(&mut commands, Pass::FindPeak, 0)?;
        stage(&mut commands, &filter.outputs, 0, checked * filter.rows());
    }
    stage(&mut commands, &inputs, 0, checked * made_words(&filter));
    let words = stage(&mut commands, &trials, 0, count * TRIAL_WORDS);
    let outcomes = device.read(commands.download(&staging, words)?, |received| {
        let (details, trials) = received.split_at(words - count * TRIAL_WORDS);
        let outcome = |(place, (task, trial)): (usize, (&&Task, &Trial))| {
            let summary = summary(&filter, task, trial)?;
            Ok((summary, (place < checked).then(|| read_trace(&filter, task, details, place, checked)).transpose()?))
        };
        device.meter.on_host(|| tasks.iter().zip(bytemuck::cast_slice(trials)).enumerate().map(outcome).collect())
    });
    filter.finish();
    outcomes
}

/// The words of a trial's inputs, if the device has made them.
fn made_words(filter: &DeviceFilter) -> usize {
    filter.layout.encoder.map_or(0, |_| filter.rounds * filter.layout.input_words())
}

/// The rounds at which chapters start, last to first.
fn chapters(filter: &DeviceFilter) -> Vec<usize> {
    match filter.chapter {
        0 => Vec::new(),
        chapter => (0..filter.rounds).step_by(chapter).rev().collect(),
    }
}

/// Each series' blocks, once however many trials it has; and which of those series each trial is of.
fn upload_once(gpu: &Gpu, filter: &DeviceFilter, tasks: &[&Task]) -> (wgpu::Buffer, Vec<usize>) {
    let (mut known, mut distinct, mut owners) = (HashMap::new(), Vec::new(), Vec::new());
    for &task in tasks {
        owners.push(*known.entry(std::ptr::from_ref(task.series)).or_insert_with(|| {
            distinct.push(task);
            distinct.len() - 1
        }));
    }
    (inputs::upload(gpu, &filter.layout, &distinct, 0..filter.rounds), owners)
}

fn summary(filter: &DeviceFilter, task: &Task, trial: &Trial) -> Result<Summary> {
    let steps = task.steps();
    let expected = [filter.rounds + 1, steps, if filter.chapter > 0 { steps } else { 0 }];
    if [trial.round, trial.filtered, trial.smoothed].map(|count| count as usize) != expected {
        return Err(cut_short());
    }
    Ok(Summary { evidence: f64::from(trial.whole) + f64::from(trial.fraction), peak: trial.peak.into() })
}

/// The trace of the trial at `place` among the `checked`, from what was staged for them all.
fn read_trace(filter: &DeviceFilter, task: &Task, mut details: &[u32], place: usize, checked: usize) -> Result<Trace> {
    let (layout, mut track) = (&filter.layout, Track::new(task, Head::default()));
    let mut next = |words: usize| {
        let (all, rest) = details.split_at(checked * words);
        details = rest;
        &all[place * words..][..words]
    };
    let mut slots = 0;
    for round in 0..filter.rounds {
        let (orders, findings) = (next(layout.order_words()), next(layout.finding_words()));
        if round < task.blocks() {
            slots = log_block(layout, task.block(round), orders, slots, &mut track.trace.prune_log)
                .ok_or_else(|| Error::machine("the device lost track of its particles"))?;
            track.read_findings(layout, round, findings);
        }
    }
    chapters(filter).into_iter().try_for_each(|first| track.read_p_change(layout, first, next(filter.rows())))?;
    track.trace.rows = inputs::unpack(layout, task, next(made_words(filter)));
    Ok(track.trace)
}

/// Logs a block that the device has planned for so many `slots`, and gives their number after it.
/// None unless it merges only living particles, frees just those that it has merged, and leaves room for its steps.
fn log_block(layout: &Layout, steps: Range<usize>, orders: &[u32], slots: usize, log: &mut PruneLog) -> Option<usize> {
    let [head_words, freed_words, _] = layout.order_parts();
    let (head, (freed, edits)) = (&orders[..head_words], orders[head_words..].split_at(freed_words));
    let head = bytemuck::cast_slice::<_, Head>(head)[0];
    let (edits, mut is_live) = (bytemuck::cast_slice::<_, Edit>(edits).get(..head.edits as usize)?, vec![true; slots]);
    for edit in edits {
        let was_live = std::mem::take(is_live.get_mut(usize::from(edit.source))?);
        (was_live && *is_live.get(usize::from(edit.slot))?).then_some(())?;
    }
    let word = |halves: &[u32]| halves.iter().rev().fold(0, |high, &low| high << 32 | u64::from(low));
    let (freed, survivors) = (freed.chunks(2).map(word).collect::<Vec<_>>(), slots - edits.len());
    let is_sound = SlotSet(&freed).slots().eq((0..slots).filter(|&slot| !is_live[slot]))
        && head.survivors as usize == survivors
        && survivors + steps.len() <= layout.particles;
    log.push(&Block { start: steps.start, steps: steps.len(), edits, freed: SlotSet(&freed), survivors });
    is_sound.then_some(survivors + steps.len())
}
