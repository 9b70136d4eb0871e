//! Some series on the device, taken through their blocks together, forwards and then backwards.

use std::sync::Arc;

use cpu_time::ThreadTime;
use rayon::prelude::*;

use super::device::Download;
use super::layout::{Head, Layout};
use super::{Gpu, Traffic, packing};
use crate::backend::cpu::Cpu;
use crate::error::Result;
use crate::filter::{Lengths, Roster, Snapshot, Task, Trace, Track};

/// Fewer series are not worth another host thread.
const SERIES_PER_THREAD: usize = 128;

/// What the submission in flight will bring back.
#[derive(Clone, Copy)]
enum Stage {
    /// This round's reports.
    Forward(usize),
    /// The final states.
    States,
    /// The states that snapshots asked for.
    Snapshots,
    /// `p_change` for the chapter that starts at this round.
    Backward(usize),
}

pub(super) struct Tile<'a> {
    layout: Layout,
    tracks: Vec<Track<'a>>,
    heads: Vec<Head>,
    rounds: usize,
    /// Rounds per chapter, or 0 without smoothing.
    chapter: usize,
    bindings: wgpu::BindGroup,
    states: wgpu::Buffer,
    reports: wgpu::Buffer,
    p_changes: wgpu::Buffer,
    snapshots: Option<wgpu::Buffer>,
    staging: wgpu::Buffer,
    /// Orders stay on the device, so going backwards uploads nothing.
    orders: Vec<wgpu::BindGroup>,
    checkpoints: Vec<wgpu::Buffer>,
    snapshot_rosters: Vec<Option<Roster>>,
    words: Vec<u32>,
    stage: Stage,
    pub traffic: Traffic,
}

impl<'a> Tile<'a> {
    pub fn new(gpu: &Gpu, layout: Layout, tasks: &[&'a Task<'a>]) -> Self {
        let (device, count) = (&gpu.device, tasks.len());
        let rounds = tasks.iter().map(|task| task.blocks()).max().unwrap_or(0);
        let fitting = (gpu.history_words / (count * layout.block * layout.history_words())).clamp(1, rounds);
        let chapter = if tasks.iter().any(|task| task.wants.p_change) { fitting } else { 0 };
        let rows = chapter * layout.block;
        let (constants, heads) = constants(tasks, rows);
        let mut traffic = Traffic { bytes_up: 4 * constants.len() as u64, ..Traffic::default() };
        let states = if tasks.iter().any(|task| task.resume.is_some()) {
            traffic.bytes_up += 4 * (count * layout.state_words()) as u64;
            device.upload(&tasks.iter().flat_map(|task| packing::initial_state(&layout, task)).collect::<Vec<_>>())
        } else {
            device.storage(count * layout.state_words())
        };
        let [reports, history, masses, p_changes] =
            [layout.report_words(), rows * layout.history_words(), layout.slots(), rows]
                .map(|words| device.storage(count * words));
        let wants_snapshots = tasks.iter().any(|task| task.snapshot_at.is_some());
        Self {
            layout,
            tracks: tasks.iter().map(|task| Track::new(task)).collect(),
            heads,
            rounds,
            chapter,
            bindings: device.bind(0, &[&device.upload(&constants), &states, &reports, &history, &masses, &p_changes]),
            states,
            reports,
            p_changes,
            snapshots: wants_snapshots.then(|| device.storage(count * layout.state_words())),
            staging: device.staging(count * layout.state_words().max(layout.report_words()).max(rows)),
            orders: Vec::new(),
            checkpoints: Vec::new(),
            snapshot_rosters: vec![None; count],
            words: Vec::new(),
            stage: Stage::Forward(0),
            traffic,
        }
    }

    /// Hands the device the work of the present stage.
    pub fn submit(&mut self, gpu: &Gpu) -> Result<Download> {
        let mut encoder = gpu.device.handle.create_command_encoder(&Default::default());
        let (source, words) = match self.stage {
            Stage::Forward(round) => {
                self.forward(gpu, round, &mut encoder)?;
                (&self.reports, self.layout.report_words())
            }
            Stage::States => (&self.states, self.layout.state_words()),
            Stage::Snapshots => (self.snapshots.as_ref().unwrap_or(&self.states), self.layout.state_words()),
            Stage::Backward(first) => {
                self.backward(gpu, first, &mut encoder)?;
                (&self.p_changes, self.chapter * self.layout.block)
            }
        };
        let words = words * self.tracks.len();
        encoder.copy_buffer_to_buffer(source, 0, &self.staging, 0, 4 * words as u64);
        self.traffic.bytes_down += 4 * words as u64;
        gpu.device.submit(encoder, &self.staging, words)
    }

    fn forward(&mut self, gpu: &Gpu, round: usize, encoder: &mut wgpu::CommandEncoder) -> Result<()> {
        let (layout, state_bytes) = (self.layout, 4 * self.layout.state_words() as u64);
        for (series, track) in self.tracks.iter().enumerate().filter(|(_, track)| track.wants_snapshot()) {
            if let Some(snapshots) = &self.snapshots {
                let offset = series as u64 * state_bytes;
                encoder.copy_buffer_to_buffer(&self.states, offset, snapshots, offset, state_bytes);
                self.snapshot_rosters[series] = Some(track.roster.clone());
            }
        }
        let keep = self.chapter > 0 && round >= self.last_chapter();
        if self.chapter > 0 && !keep && round.is_multiple_of(self.chapter) {
            let checkpoint = gpu.device.storage(self.tracks.len() * layout.state_words());
            encoder.copy_buffer_to_buffer(&self.states, 0, &checkpoint, 0, None);
            self.checkpoints.push(checkpoint);
        }
        let (first_row, keep) = ((round % self.chapter.max(1) * layout.block) as u32, keep.into());
        self.words.resize(self.tracks.len() * layout.order_words(), 0);
        let heads = &self.heads;
        self.traffic.host_seconds += on_host(&mut self.tracks, &mut self.words, |series, track, orders| {
            packing::write_orders(&layout, track, Head { first_row, keep, ..heads[series] }, orders);
            Ok(())
        })?;
        self.traffic.bytes_up += 4 * self.words.len() as u64;
        if self.chapter == 0 {
            self.orders.clear();
        }
        self.orders.push(gpu.device.bind(1, &[&gpu.device.upload(&self.words)]));
        self.dispatch(&gpu.pipeline(layout, "advance")?, self.orders.last().into_iter(), encoder);
        Ok(())
    }

    fn backward(&mut self, gpu: &Gpu, first: usize, encoder: &mut wgpu::CommandEncoder) -> Result<()> {
        let orders = self.orders.split_off(first);
        if let Some(checkpoint) = (first != self.last_chapter()).then(|| self.checkpoints.pop()).flatten() {
            encoder.copy_buffer_to_buffer(&checkpoint, 0, &self.states, 0, None);
            self.dispatch(&gpu.pipeline(self.layout, "recompute")?, orders.iter(), encoder);
        }
        encoder.clear_buffer(&self.p_changes, 0, None);
        self.dispatch(&gpu.pipeline(self.layout, "retreat")?, orders.iter().rev(), encoder);
        Ok(())
    }

    fn dispatch<'b>(
        &self,
        pipeline: &wgpu::ComputePipeline,
        blocks: impl Iterator<Item = &'b wgpu::BindGroup>,
        encoder: &mut wgpu::CommandEncoder,
    ) {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &self.bindings, &[]);
        for orders in blocks {
            pass.set_bind_group(1, orders, &[]);
            pass.dispatch_workgroups(self.tracks.len() as u32, 1, 1);
        }
    }

    fn last_chapter(&self) -> usize {
        (self.rounds - 1) / self.chapter * self.chapter
    }

    /// Takes in the present stage's download, and says whether another stage follows.
    pub fn collect(&mut self, gpu: &Gpu, download: Download) -> Result<bool> {
        gpu.device.read(download, &mut self.words)?;
        let (layout, chapter, stage, rosters) = (self.layout, self.chapter, self.stage, &self.snapshot_rosters);
        self.traffic.host_seconds += on_host(&mut self.tracks, &mut self.words, |series, track, words| {
            let snapshot =
                |roster: Roster| Snapshot { slots: packing::read_state(&layout, words, roster.members.len()), roster };
            match stage {
                Stage::Forward(_) => packing::read_report(&layout, track, words)?,
                Stage::States => track.finish(Cpu::last_belief(track.task, &snapshot(track.roster.clone()))),
                Stage::Snapshots => track.trace.snapshot = rosters[series].clone().map(snapshot),
                Stage::Backward(first) => {
                    let (trace, origin) = (&mut track.trace, track.task.origin());
                    trace.p_change.resize(trace.previous.len(), 0.0);
                    for (round, words) in (first..trace.journal.blocks()).zip(words.chunks(layout.block)) {
                        let block = trace.journal.block(round);
                        packing::read_p_change(
                            words,
                            &mut trace.p_change[block.start - origin..][..block.births.len()],
                        )?;
                    }
                }
            }
            Ok(())
        })?;
        self.stage = match stage {
            Stage::Forward(round) if round + 1 < self.rounds => Stage::Forward(round + 1),
            Stage::Forward(_) => Stage::States,
            Stage::States if self.snapshots.is_some() => Stage::Snapshots,
            Stage::States | Stage::Snapshots if chapter > 0 => Stage::Backward(self.last_chapter()),
            Stage::Backward(first) if first > 0 => Stage::Backward(first - chapter),
            _ => return Ok(false),
        };
        Ok(true)
    }

    /// How many threads share the host's work.
    pub fn host_threads(&self) -> usize {
        self.tracks.len().div_ceil(SERIES_PER_THREAD).min(rayon::current_num_threads())
    }

    pub fn traces(self) -> impl Iterator<Item = Trace> {
        self.tracks.into_iter().map(|track| track.trace)
    }
}

/// Does `work` on each series' share of `words`, and gives the processor time that it took.
fn on_host(
    tracks: &mut [Track],
    words: &mut [u32],
    work: impl Fn(usize, &mut Track, &mut [u32]) -> Result<()> + Sync,
) -> Result<f64> {
    let each = words.len() / tracks.len();
    let batches = tracks.par_chunks_mut(SERIES_PER_THREAD).zip(words.par_chunks_mut(SERIES_PER_THREAD * each));
    let timed = batches.enumerate().map(|(batch, (tracks, words))| {
        let started = ThreadTime::now();
        for (place, (track, words)) in tracks.iter_mut().zip(words.chunks_exact_mut(each)).enumerate() {
            work(batch * SERIES_PER_THREAD + place, track, words)?;
        }
        Ok(started.elapsed().as_secs_f64())
    });
    timed.sum()
}

/// The `constants` buffer, and the part of each series' head that never changes.
fn constants(tasks: &[&Task], rows: usize) -> (Vec<u32>, Vec<Head>) {
    let mut words: Vec<u32> =
        tasks.iter().flat_map(|task| packing::words(&task.series.calibration.constants)).collect();
    let mut tables: Vec<(&Arc<Lengths>, u32)> = Vec::new();
    let mut heads = Vec::new();
    for task in tasks {
        let mut head = Head { recent: task.settings.recent.min(1 << 30) as u32, rows: rows as u32, ..Head::default() };
        match (&*task.lengths, tables.iter().find(|(known, _)| Arc::ptr_eq(known, &task.lengths))) {
            (&Lengths::Geometric { hazard, .. }, _) => head.hazard = hazard as f32,
            (_, Some(&(_, table))) => head.table = table,
            (Lengths::Table(hazards), None) => {
                head.table = words.len() as u32;
                tables.push((&task.lengths, head.table));
                words.extend(packing::words(hazards.as_flattened()));
            }
        }
        heads.push(head);
    }
    (words, heads)
}
