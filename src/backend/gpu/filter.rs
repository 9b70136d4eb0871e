//! The filters of a tile's series on the device: their buffers, and the passes forwards and backwards.

use std::sync::Arc;

use super::Gpu;
use super::commands::Commands;
use super::layout::{Head, Layout};
use super::orders::Orders;
use super::shader::Pass;
use super::track::words;
use crate::error::Result;
use crate::filter::{Hazard, Task};

pub(super) struct DeviceFilter<'a> {
    gpu: &'a Gpu,
    pub layout: Layout,
    series: usize,
    /// The longest series' blocks.
    pub rounds: usize,
    /// Rounds per chapter, or 0 without smoothing.
    pub chapter: usize,
    bindings: wgpu::BindGroup,
    constants: wgpu::Buffer,
    pub states: wgpu::Buffer,
    pub reports: wgpu::Buffer,
    /// The findings of a span going forwards, and the `p_change` of a chapter going backwards.
    pub outputs: wgpu::Buffer,
    history: wgpu::Buffer,
    /// Orders and inputs stay on the device, so going backwards uploads nothing. Each round has a group and an offset.
    orders: Vec<(wgpu::BindGroup, usize)>,
    checkpoints: Vec<wgpu::Buffer>,
}

impl<'a> DeviceFilter<'a> {
    /// Also gives the part of each series' head that never changes. The device holds the findings of a `span` of rounds.
    pub fn new(gpu: &'a Gpu, layout: Layout, tasks: &[&Task], span: usize) -> (Self, Vec<Head>) {
        let (device, series) = (&gpu.device, tasks.len());
        let rounds = tasks.iter().map(|task| task.blocks()).max().unwrap_or(0);
        let fitting = gpu.chapter_rounds(&layout, series).min(rounds);
        let chapter = if tasks.iter().any(|task| task.requested.p_change) { fitting } else { 0 };
        let rows = chapter * layout.block;
        let (constants, heads) = constants(tasks, rows);
        let [states, reports, masses, outputs] =
            [layout.state_words(), layout.report_words(), layout.slots(), rows.max(span * layout.finding_words())]
                .map(|words| device.storage(series * words));
        let (constants, history) = (device.upload(&constants), gpu.history(series * rows * layout.history_words()));
        let bindings = device.bind_tile([&constants, &states, &reports, &history, &masses, &outputs]);
        let (orders, checkpoints) = Default::default();
        let this = Self {
            gpu,
            layout,
            series,
            rounds,
            chapter,
            bindings,
            constants,
            states,
            reports,
            outputs,
            history,
            orders,
            checkpoints,
        };
        (this, heads)
    }

    /// For a pass that has two buffers of its own, in place of those that smoothing needs.
    pub fn bindings_with(&self, first: &wgpu::Buffer, second: &wgpu::Buffer) -> wgpu::BindGroup {
        self.gpu.device.bind_tile([&self.constants, &self.states, &self.reports, first, second, &self.outputs])
    }

    /// The steps of a chapter.
    pub fn rows(&self) -> usize {
        self.chapter * self.layout.block
    }

    /// The round at which the last chapter starts. The first pass keeps the history from there on.
    pub fn last_chapter(&self) -> usize {
        (self.rounds - 1).checked_div(self.chapter).map_or(self.rounds, |chapters| chapters * self.chapter)
    }

    /// Where a round's history goes.
    pub fn head(&self, round: usize) -> Head {
        let first_row = (round % self.chapter.max(1) * self.layout.block) as u32;
        Head { first_row, keep: (round >= self.last_chapter()).into(), ..Head::default() }
    }

    /// Takes every series through one block.
    pub fn forward(&mut self, round: usize, orders: &Orders, commands: &mut Commands) -> Result<()> {
        let (device, state_words) = (&self.gpu.device, self.series * self.layout.state_words());
        if self.chapter > 0 && round < self.last_chapter() && round.is_multiple_of(self.chapter) {
            let checkpoint = device.storage(state_words);
            commands.copy(&self.states, 0..state_words, &checkpoint, 0);
            self.checkpoints.push(checkpoint);
        }
        let orders = (orders.bindings.clone(), orders.start(round));
        self.dispatch(Pass::Advance, &orders, commands)?;
        self.orders.extend((self.chapter > 0).then_some(orders));
        Ok(())
    }

    /// Leaves in `outputs` the `p_change` of the chapter that starts at round `first`. Chapters come last to first.
    pub fn backward(&mut self, first: usize, commands: &mut Commands) -> Result<()> {
        let orders = self.orders.split_off(first);
        commands.clear(&self.outputs);
        if let Some(checkpoint) = (first != self.last_chapter()).then(|| self.checkpoints.pop()).flatten() {
            commands.copy(&checkpoint, 0..self.series * self.layout.state_words(), &self.states, 0);
            orders.iter().try_for_each(|orders| self.dispatch(Pass::Recompute, orders, commands))?;
        }
        orders.iter().rev().try_for_each(|orders| self.dispatch(Pass::Backward, orders, commands))
    }

    fn dispatch(&self, pass: Pass, (orders, first): &(wgpu::BindGroup, usize), commands: &mut Commands) -> Result<()> {
        commands.dispatch(self.layout, pass, [&self.bindings, orders], *first, self.series)
    }

    /// Leaves the history's buffer for another tile.
    pub fn finish(self) {
        if let Ok(mut spares) = self.gpu.histories.lock() {
            spares.push(self.history);
        }
    }
}

/// The `constants` buffer, and the part of each series' head that never changes.
fn constants(tasks: &[&Task], rows: usize) -> (Vec<u32>, Vec<Head>) {
    let parts = tasks.iter().flat_map(|task| [task.series.calibration.prior(), &task.series.extras]);
    let mut words: Vec<u32> = parts.flat_map(self::words).collect();
    let mut tables: Vec<(&Arc<Hazard>, u32)> = Vec::new();
    let mut heads = Vec::new();
    for task in tasks {
        let (level, finite) = (task.outlook.levels[0], |threshold: f64| threshold.clamp(-1e30, 1e30) as f32);
        let mut head = Head {
            recent: task.settings.recent.min(1 << 30) as u32,
            rows: rows as u32,
            rate: task.hazard.rate() as f32,
            below: finite(task.thresholds.below),
            exceed: finite(task.thresholds.exceed),
            chance: level.chance as f32,
            normal_quantile: level.normal_quantile as f32,
            ..Head::default()
        };
        match (&*task.hazard, tables.iter().find(|(known, _)| Arc::ptr_eq(known, &task.hazard))) {
            (&Hazard::Geometric { hazard, .. }, _) => head.hazard = hazard as f32,
            (_, Some(&(_, table))) => head.table = table,
            (Hazard::Table(hazards), None) => {
                head.table = words.len() as u32;
                tables.push((&task.hazard, head.table));
                words.extend(self::words(hazards.as_flattened()));
            }
        }
        heads.push(head);
    }
    (words, heads)
}
