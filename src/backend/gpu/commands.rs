//! Work for the device, cut into submissions that are too short for a watchdog to kill.

use std::ops::Range;

use super::Gpu;
use super::device::{Download, Submission};
use super::layout::Layout;
use super::shader::Pass;
use crate::backend::Stop;
use crate::error::Result;

pub(super) struct Commands<'a> {
    gpu: &'a Gpu,
    stop: Stop<'a>,
    /// Open from one dispatch to the next: beginning a pass costs the host more than a dispatch.
    pass: Option<wgpu::ComputePass<'static>>,
    encoder: wgpu::CommandEncoder,
    /// The work in the encoder. See [`Layout::block_updates`].
    updates: usize,
    in_flight: Option<Submission>,
}

impl<'a> Commands<'a> {
    pub fn new(gpu: &'a Gpu, stop: Stop<'a>) -> Self {
        Self { gpu, stop, pass: None, encoder: gpu.device.encoder(), updates: 0, in_flight: None }
    }

    /// Runs a pass over a block of so many series. The second group's first buffer is bound from word `first` on.
    pub fn dispatch(
        &mut self,
        layout: Layout,
        pass: Pass,
        groups: [&wgpu::BindGroup; 2],
        first: usize,
        series: usize,
    ) -> Result<()> {
        let (pipeline, updates) = (self.gpu.pipeline(layout, pass)?, series * pass.updates(&layout));
        if self.updates > 0 && self.updates + updates > self.gpu.budget {
            self.flush()?;
        }
        self.updates += updates;
        let share = self.updates as f64 / self.gpu.budget as f64;
        self.gpu.device.meter.note(|traffic| traffic.fullest_submission = traffic.fullest_submission.max(share));
        let pass =
            self.pass.get_or_insert_with(|| self.encoder.begin_compute_pass(&Default::default()).forget_lifetime());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, groups[0], &[]);
        pass.set_bind_group(1, groups[1], &[4 * first as u32]);
        pass.dispatch_workgroups(series as u32, 1, 1);
        Ok(())
    }

    /// Copies these words of `source` to those of `target` from `first` on.
    pub fn copy(&mut self, source: &wgpu::Buffer, words: Range<usize>, target: &wgpu::Buffer, first: usize) {
        if !words.is_empty() {
            let [from, to, size] = [words.start, first, words.len()].map(|words| 4 * words as u64);
            self.pass = None;
            self.encoder.copy_buffer_to_buffer(source, from, target, to, size);
        }
    }

    pub fn clear(&mut self, buffer: &wgpu::Buffer) {
        self.pass = None;
        self.encoder.clear_buffer(buffer, 0, None);
    }

    /// Stays one submission ahead of the device, so that it is never idle and a run can still be stopped soon.
    fn flush(&mut self) -> Result<()> {
        let (gpu, stop) = (self.gpu, self.stop);
        self.pass = None;
        let submission = gpu.device.submit(std::mem::replace(&mut self.encoder, gpu.device.encoder()))?;
        self.updates = 0;
        self.in_flight.replace(submission).map_or(Ok(()), |earlier| gpu.device.wait(earlier))?;
        stop()
    }

    /// Submits the rest, and asks for the first `words` of `staging` once it is done.
    pub fn download(mut self, staging: &wgpu::Buffer, words: usize) -> Result<Download> {
        self.pass = None;
        self.gpu.device.download(self.gpu.device.submit(self.encoder)?, staging, words)
    }
}
