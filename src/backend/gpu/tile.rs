//! Some series on the device, taken through their blocks together, forwards and then backwards.

use std::ops::Range;

use rayon::prelude::*;

use super::commands::Commands;
use super::device::Download;
use super::filter::DeviceFilter;
use super::inputs;
use super::layout::{Head, Layout, OWN_FIELDS, REPORTED_OWN_FIELDS};
use super::orders::Orders;
use super::track::Track;
use super::{BINDING_WORDS, Gpu};
use crate::backend::Stop;
use crate::error::Result;
use crate::filter::{Pruner, Task, Trace};

/// Fewer series are not worth another host thread.
const SERIES_PER_THREAD: usize = 128;
/// Rows go up, and findings come back, a span of about so many steps at a time. The host then goes through each
/// series' memory once, and not a block of every series in turn.
const SPAN_STEPS: usize = 4096;

/// What the submission in flight will bring back.
#[derive(Clone, Copy)]
enum Stage {
    /// This round's reports.
    Forward(usize),
    /// The findings of the span that ends with this round.
    Findings(usize),
    /// The final states.
    States,
    /// The states that snapshots asked for.
    Snapshots,
    /// `p_change` for the chapter that starts at this round.
    Backward(usize),
}

pub(super) struct Tile<'a> {
    gpu: &'a Gpu,
    filter: DeviceFilter<'a>,
    tracks: Vec<Track<'a>>,
    tasks: Vec<&'a Task<'a>>,
    /// The rounds of a span, and the orders of the present one.
    span: usize,
    orders: Orders,
    /// The round before which each series wants its state kept.
    snapshot_rounds: Vec<Option<usize>>,
    snapshots: Option<wgpu::Buffer>,
    staging: wgpu::Buffer,
    /// The orders for the next round.
    planned: Vec<u32>,
    stage: Stage,
}

impl<'a> Tile<'a> {
    pub fn new(gpu: &'a Gpu, layout: Layout, tasks: Vec<&'a Task<'a>>) -> Result<Self> {
        let (device, count, span) = (&gpu.device, tasks.len(), span(&layout, &tasks));
        let (filter, heads) = DeviceFilter::new(gpu, layout, &tasks, span);
        let track = |(place, (task, head))| Track::new(task, Head { input: (place * span) as u32, ..head });
        let tracks: Vec<Track> = tasks.iter().copied().zip(heads).enumerate().map(track).collect();
        let resumes = tasks.iter().any(|task| task.resume.is_some());
        let mut initial = vec![0; count * if resumes { layout.state_words() } else { 1 }];
        if resumes {
            tracks
                .iter()
                .zip(initial.chunks_mut(layout.state_words()))
                .for_each(|(one, state)| one.resume(&layout, state));
            device.write(&filter.states, 0, &initial);
        }
        let (wants_snapshots, head) = (tasks.iter().any(|task| task.snapshot_at.is_some()), filter.head(0));
        let downloads = [layout.state_words(), layout.report_words(), span * layout.finding_words(), filter.rows()];
        let mut this = Self {
            gpu,
            tracks,
            span,
            orders: open_span(gpu, &layout, &tasks, 0..span),
            snapshot_rounds: tasks.iter().map(|task| task.snapshot_block()).collect(),
            snapshots: wants_snapshots.then(|| device.storage(count * layout.state_words())),
            staging: device.staging(count * downloads.into_iter().fold(0, usize::max)),
            tasks,
            filter,
            planned: vec![0; count * layout.order_words()],
            stage: Stage::Forward(0),
        };
        this.on_host(&initial, |track, pruner, state, orders| {
            track.plan(&layout, pruner, (state, OWN_FIELDS), head, orders);
            Ok(())
        })?;
        Ok(this)
    }

    /// Hands the device the work of the present stage.
    pub fn submit(&mut self, stop: Stop) -> Result<Download> {
        let (layout, mut commands) = (self.filter.layout, Commands::new(self.gpu, stop));
        let (source, words) = match self.stage {
            Stage::Forward(round) => {
                if round > 0 && round.is_multiple_of(self.span) {
                    self.orders = open_span(self.gpu, &layout, &self.tasks, round..round + self.span);
                }
                self.take_snapshots(round, &mut commands);
                self.gpu.device.write(&self.orders.buffer, self.orders.start(round), &self.planned);
                self.filter.forward(round, &self.orders, &mut commands)?;
                (&self.filter.reports, layout.report_words())
            }
            Stage::Findings(_) => (&self.filter.outputs, self.span * layout.finding_words()),
            Stage::States => (&self.filter.states, layout.state_words()),
            Stage::Snapshots => (self.snapshots.as_ref().unwrap_or(&self.filter.states), layout.state_words()),
            Stage::Backward(first) => {
                self.filter.backward(first, &mut commands)?;
                (&self.filter.outputs, self.filter.rows())
            }
        };
        let words = words * self.tracks.len();
        commands.copy(source, 0..words, &self.staging, 0);
        commands.download(&self.staging, words)
    }

    fn take_snapshots(&self, round: usize, commands: &mut Commands) {
        let (Some(snapshots), words) = (&self.snapshots, self.filter.layout.state_words()) else { return };
        let mut first = 0;
        for alike in self.snapshot_rounds.chunk_by(PartialEq::eq) {
            let end = first + alike.len() * words;
            if alike[0] == Some(round) {
                commands.copy(&self.filter.states, first..end, snapshots, first);
            }
            first = end;
        }
    }

    /// Takes in the present stage's download, and says whether another stage follows.
    pub fn collect(&mut self, download: Download) -> Result<bool> {
        let (gpu, layout, chapter, span, stage) =
            (self.gpu, self.filter.layout, self.filter.chapter, self.span, self.stage);
        let next = match stage {
            Stage::Forward(round) => Head { input: ((round + 1) % span) as u32, ..self.filter.head(round + 1) },
            _ => Head::default(),
        };
        let take = |track: &mut Track, pruner: &mut Pruner, received: &[u32], orders: &mut [u32]| {
            match stage {
                Stage::Forward(_) => {
                    track.read_report(&layout, received)?;
                    track.plan(&layout, pruner, (received, REPORTED_OWN_FIELDS), next, orders);
                }
                Stage::Findings(round) => track.read_findings(&layout, round - round % span, received),
                Stage::States => track.read_end(&layout, received),
                Stage::Snapshots => track.read_snapshot(&layout, received),
                Stage::Backward(first) => track.read_p_change(&layout, first, received)?,
            }
            Ok(())
        };
        gpu.device.read(download, |received| self.on_host(received, take))?;
        self.stage = match stage {
            Stage::Forward(round) if next.input == 0 || round + 1 == self.filter.rounds => Stage::Findings(round),
            Stage::Forward(round) | Stage::Findings(round) if round + 1 < self.filter.rounds => {
                Stage::Forward(round + 1)
            }
            Stage::Findings(_) => Stage::States,
            Stage::States if self.snapshots.is_some() => Stage::Snapshots,
            Stage::States | Stage::Snapshots if chapter > 0 => Stage::Backward(self.filter.last_chapter()),
            Stage::Backward(first) if first > 0 => Stage::Backward(first - chapter),
            _ => return Ok(false),
        };
        Ok(true)
    }

    /// Does `work` on each series' share of what was received and of the orders, and counts its processor time.
    fn on_host(
        &mut self,
        received: &[u32],
        work: impl Fn(&mut Track, &mut Pruner, &[u32], &mut [u32]) -> Result<()> + Sync,
    ) -> Result<()> {
        let (down, up) = (received.len() / self.tracks.len(), self.filter.layout.order_words());
        let batches = (self.tracks.par_chunks_mut(SERIES_PER_THREAD))
            .zip(received.par_chunks(SERIES_PER_THREAD * down))
            .zip(self.planned.par_chunks_mut(SERIES_PER_THREAD * up));
        let device = &self.gpu.device;
        batches.try_for_each(|((tracks, received), planned)| {
            let mut pruner = Pruner::default();
            let mut each = tracks.iter_mut().zip(received.chunks(down)).zip(planned.chunks_mut(up));
            device
                .meter
                .on_host(|| each.try_for_each(|((track, received), orders)| work(track, &mut pruner, received, orders)))
        })
    }

    pub fn finish(self) -> impl Iterator<Item = Trace> {
        self.filter.finish();
        self.tracks.into_iter().map(|track| track.trace)
    }
}

/// The rounds of each of some equal spans, whose inputs, orders and findings fit in a binding.
fn span(layout: &Layout, tasks: &[&Task]) -> usize {
    let rounds = tasks.iter().map(|task| task.blocks()).max().unwrap_or(1);
    let fitting =
        BINDING_WORDS / (tasks.len() * layout.input_words().max(layout.order_words()).max(layout.finding_words()));
    rounds.div_ceil(rounds.div_ceil((SPAN_STEPS / layout.block).min(fitting).max(1)))
}

/// Uploads the inputs of some rounds, and makes room for their orders.
fn open_span(gpu: &Gpu, layout: &Layout, tasks: &[&Task], rounds: Range<usize>) -> Orders {
    Orders::new(&gpu.device, layout, tasks.len(), rounds.len(), &inputs::upload(gpu, layout, tasks, rounds))
}
