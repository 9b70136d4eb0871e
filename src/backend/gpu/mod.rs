//! The GPU backend: a workgroup per series, and two tiles in flight, so that the host cuts one
//! while the device advances the other.

mod adapter;
mod catalogue;
mod commands;
mod device;
mod filter;
mod inputs;
mod layout;
mod orders;
mod shader;
mod shuffles;
#[cfg(test)]
mod tests;
mod tile;
mod track;
mod traffic;
mod trials;
mod unroll;

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, PoisonError};

pub(super) use self::adapter::hardware_is_possible;
pub use self::adapter::{Adapter, adapters};
pub(crate) use self::catalogue::shader_files;
use self::device::{Device, Group, guarded};
use self::layout::Layout;
use self::shader::{Abilities, Pass};
use self::tile::Tile;
use self::traffic::Meter;
pub use self::traffic::Traffic;
use super::Stop;
use crate::error::{Error, Result};
use crate::filter::{Task, Trace};

const TILES_IN_FLIGHT: usize = 2;
/// The default limit of one binding.
const BINDING_WORDS: usize = 32 << 20;
/// What a tile may spend on its checkpoints, and again on its orders and inputs.
const BACKLOG_WORDS: usize = 64 << 20;

/// Tasks, by their places, in tiles of one layout.
type Tiles = Vec<(Layout, Vec<usize>)>;

/// The shader code that a task runs.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(super) struct Variant {
    layout: Layout,
    smooths: bool,
    recomputes: bool,
    is_trial: bool,
}

#[derive(Clone)]
pub(crate) struct Gpu {
    pub adapter: Adapter,
    device: Device,
    abilities: Abilities,
    /// The updates of one statistic that should take 50 ms.
    budget: usize,
    pipelines: Arc<Mutex<HashMap<(Layout, Pass), wgpu::ComputePipeline>>>,
    /// Bounds a tile's history, and so decides how much smoothing must recompute.
    history_words: usize,
    /// Those of finished tiles. A new one must be cleared, which takes as long as filling it.
    histories: Arc<Mutex<Vec<wgpu::Buffer>>>,
    /// Replaces text in the shaders, to show that the checks notice.
    #[cfg(test)]
    pub sabotage: Option<(&'static str, &'static str)>,
}

impl Gpu {
    /// As [`Gpu::open`], but a process opens an adapter and compiles a pipeline only once, however many runs it makes.
    pub fn shared(wanted: Option<&str>, software: bool) -> Result<Option<Self>> {
        // A forked process cannot use its parent's device.
        type Key = (u32, Option<String>);
        static OPEN: Mutex<Vec<(Key, Gpu)>> = Mutex::new(Vec::new());
        let key = (std::process::id(), wanted.map(String::from));
        let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, gpu)) = open.iter().find(|(known, gpu)| *known == key && gpu.device.check().is_ok()) {
            return Ok((software || !gpu.adapter.is_software()).then(|| gpu.for_another_run()));
        }
        let gpu = Self::open(wanted, software)?;
        open.extend(gpu.as_ref().map(|gpu| (key, gpu.for_another_run())));
        Ok(gpu)
    }

    fn for_another_run(&self) -> Self {
        let mut gpu = Self { histories: Arc::default(), ..self.clone() };
        gpu.device.meter = Meter::default();
        gpu
    }

    /// Opens the adapter that `wanted` names, or the best. Without `software`, gives none for one
    /// that runs on the CPU.
    pub(super) fn open(wanted: Option<&str>, software: bool) -> Result<Option<Self>> {
        let meter = Meter::default();
        let open = || {
            let (adapter, handle) = match adapter::choose(wanted) {
                Err(_) if wanted.is_none() && !software => return Ok(None),
                Ok((adapter, _)) if adapter.is_software() && !software => return Ok(None),
                chosen => chosen?,
            };
            Ok(Some(Self {
                device: Device::open(&adapter, &handle, meter.clone())?,
                abilities: Abilities::of(&handle),
                budget: if adapter.is_software() { 1 << 25 } else { 1 << 29 },
                adapter,
                pipelines: Arc::default(),
                history_words: BINDING_WORDS,
                histories: Arc::default(),
                #[cfg(test)]
                sabotage: None,
            }))
        };
        meter.in_driver(|| guarded(open))
    }

    pub fn traffic(&self) -> Traffic {
        self.device.meter.read()
    }

    /// The device's work on one step of a task, in updates of one statistic; or why it cannot take the task.
    pub fn updates_per_step(task: &Task) -> std::result::Result<usize, String> {
        Layout::of(task, 32).map(|layout| layout.block_updates() / layout.block)
    }

    /// Whether a task can be run as a trial, with no help from the host between its blocks.
    pub fn can_plan(task: &Task) -> bool {
        Layout::of(task, 64).is_ok_and(|layout| {
            trials::can_plan(task, &layout)
                && task.blocks() * trials::checked_words(&layout).max(input_words(&layout)) <= BINDING_WORDS
        })
    }

    /// One for each task.
    pub(super) fn variants(&self, tasks: &[Task], are_trials: bool) -> Result<Vec<Variant>> {
        let mut variants = vec![None; tasks.len()];
        for (layout, places) in self.tiles(tasks, are_trials)? {
            let chapter = self.chapter_rounds(&layout, places.len());
            for place in places {
                let smooths = tasks[place].requested.p_change;
                let recomputes = smooths && tasks[place].blocks() > chapter;
                variants[place] = Some(Variant { layout, smooths, recomputes, is_trial: are_trials });
            }
        }
        Ok(variants.into_iter().flatten().collect())
    }

    /// The rounds whose history a tile of so many series can hold.
    fn chapter_rounds(&self, layout: &Layout, series: usize) -> usize {
        (self.history_words / (series * layout.block * layout.history_words())).max(1)
    }

    pub fn run(&self, tasks: &[Task], stop: Stop) -> Result<Vec<Trace>> {
        self.count_steps(tasks);
        guarded(|| {
            let mut waiting = self.tiles(tasks, false)?.into_iter();
            let (mut traces, mut flying) = (vec![Trace::default(); tasks.len()], VecDeque::new());
            loop {
                stop()?;
                while let Some((layout, places)) = (flying.len() < TILES_IN_FLIGHT).then(|| waiting.next()).flatten() {
                    let mut tile = Tile::new(self, layout, places.iter().map(|&place| &tasks[place]).collect())?;
                    flying.push_back((tile.submit(stop)?, tile, places));
                }
                let Some((download, mut tile, places)) = flying.pop_front() else { return Ok(traces) };
                if tile.collect(download)? {
                    flying.push_back((tile.submit(stop)?, tile, places));
                } else {
                    places.into_iter().zip(tile.finish()).for_each(|(place, trace)| traces[place] = trace);
                }
            }
        })
    }

    /// For tasks that it [can plan](Gpu::can_plan).
    pub fn run_trials(&self, tasks: &[Task], stop: Stop) -> Result<Vec<trials::Outcome>> {
        self.count_steps(tasks);
        guarded(|| {
            let mut outcomes = vec![trials::Outcome::default(); tasks.len()];
            for (layout, mut places) in self.tiles(tasks, true)? {
                stop()?;
                places.sort_by_key(|&place| !tasks[place].requested.prune_log);
                let members: Vec<&Task> = places.iter().map(|&place| &tasks[place]).collect();
                for (place, outcome) in places.into_iter().zip(trials::run(self, layout, &members, stop)?) {
                    outcomes[place] = outcome;
                }
            }
            Ok(outcomes)
        })
    }

    fn count_steps(&self, tasks: &[Task]) {
        let steps: usize = tasks.iter().map(Task::steps).sum();
        self.device.meter.note(|traffic| traffic.steps += steps as u64);
    }

    /// Shares the tasks out into tiles of one layout and of similar lengths.
    fn tiles(&self, tasks: &[Task], are_trials: bool) -> Result<Tiles> {
        let mut kinds: Tiles = Vec::new();
        for (place, task) in tasks.iter().enumerate() {
            let layout = Layout::of(task, self.abilities.wave).map_err(Error::machine)?;
            match kinds.iter_mut().find(|kind| kind.0 == layout) {
                Some(kind) => kind.1.push(place),
                None => kinds.push((layout, vec![place])),
            }
        }
        let mut tiles = Vec::new();
        for (layout, mut places) in kinds {
            places.sort_by_key(|&place| tasks[place].blocks());
            let checked = places.iter().filter(|&&place| tasks[place].requested.prune_log).count();
            let half = places.len().div_ceil(TILES_IN_FLIGHT);
            while let Some(&longest) = places.last() {
                let blocks = tasks[longest].blocks();
                let most = if are_trials { most_trials(&layout, blocks, checked) } else { half };
                let size = self.tile_size(&layout, blocks).min(most);
                tiles.push((layout, places.split_off(places.len().saturating_sub(size))));
            }
        }
        Ok(tiles)
    }

    /// As many series as keep a submission short and the tile's memory bounded.
    fn tile_size(&self, layout: &Layout, blocks: usize) -> usize {
        let block_words = layout.block * layout.history_words();
        // A card needs thousands of series to be busy. A software driver does not, so there a whole history is
        // better than recomputing one.
        let history = if self.adapter.is_software() { blocks } else { 1 };
        // More series mean shorter chapters, so their checkpoints grow with the square.
        let by_checkpoints = (BACKLOG_WORDS * (BINDING_WORDS / block_words) / (blocks * layout.state_words())).isqrt();
        let per_round = [layout.order_words(), layout.input_words(), layout.report_words(), layout.finding_words()];
        let shuffling = if layout.encoder.is_some() { Pass::Shuffle.updates(layout) } else { 0 };
        let limits = [
            self.budget / layout.block_updates().max(shuffling),
            BINDING_WORDS / (history * block_words),
            BINDING_WORDS / per_round.into_iter().fold(layout.state_words(), usize::max),
            BACKLOG_WORDS / ((blocks + 1) * (layout.order_words() + layout.input_words())),
            by_checkpoints,
            u16::MAX.into(),
        ];
        limits.into_iter().min().unwrap_or(1).max(1)
    }

    /// A buffer of at least so many words, with anything in it.
    fn history(&self, words: usize) -> wgpu::Buffer {
        let spare = self.histories.lock().ok().and_then(|mut spares| spares.pop());
        spare.filter(|spare| spare.size() >= 4 * words as u64).unwrap_or_else(|| self.device.storage(words))
    }

    fn pipeline(&self, layout: Layout, pass: Pass) -> Result<wgpu::ComputePipeline> {
        let layout = Layout { encoder: layout.encoder.filter(|_| pass == Pass::Shuffle), ..layout };
        let mut pipelines = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pipeline) = pipelines.get(&(layout, pass)) {
            return Ok(pipeline.clone());
        }
        let source = shader::source(&layout, pass, self.abilities);
        #[cfg(test)]
        let source = self.sabotage.map_or(source.clone(), |(right, wrong)| source.replace(right, wrong));
        let orders =
            if matches!(pass, Pass::Shuffle | Pass::Plan | Pass::FindPeak) { Group::Planned } else { Group::Orders };
        let pipeline = self.device.meter.in_driver(|| self.device.pipeline(&source, orders))?;
        self.device.meter.note(|traffic| traffic.compiled += 1);
        pipelines.insert((layout, pass), pipeline.clone());
        Ok(pipeline)
    }
}

/// As many trials as fit one buffer with their series, and with what comes back for those that are `checked`.
fn most_trials(layout: &Layout, blocks: usize, checked: usize) -> usize {
    let fitting = |words: usize| (BINDING_WORDS / (blocks * words)).max(1);
    let most_checked = fitting(trials::checked_words(layout));
    fitting(input_words(layout)).min(if checked > most_checked { most_checked } else { usize::MAX })
}

/// The most that a trial's block takes up of one buffer. Before they are encoded, a shuffle's values have two words each.
fn input_words(layout: &Layout) -> usize {
    layout.input_words() * if layout.encoder.is_some() { 3 } else { 1 }
}
