//! The sizes of a shader and of its buffers. Twin: `shaders/layout.wgsl`.

use bytemuck::{Pod, Zeroable};

use crate::filter::{Edit, Hazard, Particles, Resampling, Task};
use crate::model::{AnyKernel, Encoder};

/// A slot's number must fit in the low bits of a float.
const MOST_PARTICLES: usize = 1024;
/// Beyond this, a single particle no longer fits a thread's registers.
const MOST_FIELDS: usize = 80;
/// A particle's numbers besides its statistics: weight, rank, share and start.
pub(super) const OWN_FIELDS: usize = 4;
/// Of those, a report has the weight.
pub(super) const REPORTED_OWN_FIELDS: usize = 1;
/// The registers that a thread may spend on particles, which leaves most cards room to hide latency.
const REGISTERS: usize = 80;
const MOST_THREADS: usize = 256;

/// The start of a series' orders for one block.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Head {
    pub start: u32,
    pub steps: u32,
    pub edits: u32,
    pub survivors: u32,
    pub input: u32,
    pub output: u32,
    pub hazard: f32,
    pub table: u32,
    pub recent: u32,
    pub first_row: u32,
    pub keep: u32,
    pub rows: u32,
    pub rate: f32,
    pub below: f32,
    pub exceed: f32,
    pub chance: f32,
    pub normal_quantile: f32,
}

/// A run that stays on the device. Twin: `shaders/trial.wgsl`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Trial {
    pub head: Head,
    pub first_input: u32,
    pub blocks: u32,
    pub kept_from: u32,
    pub young: u32,
    pub tolerance: f32,
    pub round: u32,
    pub live: u32,
    pub filtered: u32,
    pub smoothed: u32,
    pub whole: f32,
    pub fraction: f32,
    pub peak: f32,
}

/// A shuffle that the device is making. Twin: `shaders/shuffle.wgsl`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Shuffling {
    pub first_value: u32,
    pub first_unit: u32,
    pub first_place: u32,
    pub first_input: u32,
    pub steps: u32,
    pub key_low: u32,
    pub key_high: u32,
    pub done: u32,
}

/// All that a shader depends on. Tasks with the same layout can share a tile.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(super) struct Layout {
    pub kernel: AnyKernel,
    /// What makes the rows of a shuffle, if the device is to.
    pub encoder: Option<Encoder>,
    pub threads: usize,
    pub held: usize,
    pub particles: usize,
    pub block: usize,
    pub edits: usize,
    /// How many of a particle's statistics the host plans from.
    pub reported_fields: usize,
    pub constants: usize,
    pub by_age: bool,
    /// Each of these three needs the one before it.
    pub estimates: bool,
    pub risks: bool,
    pub forecasts: bool,
}

impl Layout {
    /// The layout for a task, or why the GPU cannot take it. Its threads fill whole waves of so many.
    pub fn of(task: &Task, wave: usize) -> Result<Self, String> {
        let (kernel, particles) = (task.series.calibration.kernel, task.settings.particles);
        if particles.most().is_none_or(|count| count > MOST_PARTICLES) {
            return Err(format!("the GPU takes at most {MOST_PARTICLES} particles"));
        }
        if kernel.fields() > MOST_FIELDS {
            let (name, fields) = (task.name, kernel.fields());
            return Err(format!("a particle of '{name}' has {fields} statistics, and the GPU takes {MOST_FIELDS}"));
        }
        let risks = task.requested.estimates && task.requested.risks && kernel.has_risks_in_shader();
        let plain = Self::plain(kernel, particles, wave);
        Ok(Self {
            encoder: task.shuffle.and_then(|shuffle| shuffle.model.encoder()),
            edits: if task.settings.resampling == Resampling::Merge { plain.edits } else { plain.particles },
            constants: kernel.fields() + task.series.extras.len(),
            by_age: matches!(*task.hazard, Hazard::Table(_)),
            estimates: task.requested.estimates,
            risks,
            forecasts: risks && task.requested.forecasts,
            ..plain
        })
    }

    /// For merging, with nothing optional.
    pub fn plain(kernel: AnyKernel, particles: Particles, wave: usize) -> Self {
        let (count, is_adaptive) = (particles.most().unwrap_or(MOST_PARTICLES), particles == Particles::Auto);
        let roomy = 1 << (REGISTERS / (kernel.fields() + OWN_FIELDS)).clamp(1, 8).ilog2();
        let threads = count.div_ceil(roomy).next_multiple_of(wave).min(MOST_THREADS);
        Self {
            kernel,
            encoder: None,
            threads,
            held: count.div_ceil(threads),
            particles: count,
            block: particles.block(),
            edits: if is_adaptive { Particles::MOST_AUTO_MERGES } else { particles.block() },
            reported_fields: if is_adaptive { 2 } else { 0 },
            constants: kernel.fields(),
            by_age: false,
            estimates: false,
            risks: false,
            forecasts: false,
        }
    }

    /// The device's work on a series' block, in updates of one statistic.
    pub fn block_updates(&self) -> usize {
        let particle = self.kernel.fields().max(2 * self.kernel.row_len());
        // A forecast searches for a quantile of all the particles' laws.
        self.block * self.slots() * (particle + if self.forecasts { 32 } else { 0 })
    }

    pub fn slots(&self) -> usize {
        self.threads * self.held
    }

    /// The words of one step's history. Each holds two of a thread's particles.
    pub fn history_words(&self) -> usize {
        self.threads * self.held.div_ceil(2)
    }

    /// How many findings a step has.
    pub fn findings(&self) -> usize {
        2 + 4 * usize::from(self.estimates) + 2 * usize::from(self.risks) + 4 * usize::from(self.forecasts)
    }

    /// The words of a block's findings.
    pub fn finding_words(&self) -> usize {
        self.block * self.findings()
    }

    /// The words of the head, the freed slots and the edits in a series' orders.
    pub fn order_parts(&self) -> [usize; 3] {
        [size_of::<Head>() / 4, self.slots() / 32, self.edits * size_of::<Edit>() / 4]
    }

    pub fn order_words(&self) -> usize {
        self.order_parts().iter().sum()
    }

    /// The words of a block's part of a series: its steps, which of them were seen, and their rows.
    pub fn input_words(&self) -> usize {
        3 + self.block * (self.kernel.row_len() + usize::from(self.forecasts))
    }

    pub fn state_words(&self) -> usize {
        self.slots() * (OWN_FIELDS + self.kernel.fields())
    }

    /// The words of a report's standing, of its ranks, and of the steps reached.
    pub fn report_parts(&self) -> [usize; 3] {
        let standing = (REPORTED_OWN_FIELDS + self.reported_fields) * self.slots();
        [standing, self.block + 1, 1]
    }

    pub fn report_words(&self) -> usize {
        self.report_parts().iter().sum()
    }
}
