//! Series' rows, packed a block at a time. Twin: `Input` in `shaders/layout.wgsl`.

use std::ops::Range;

use super::Gpu;
use super::layout::Layout;
use crate::filter::Task;
use crate::math::widely;

/// The steps, and which of them were seen.
const HEAD_WORDS: usize = 3;

/// Uploads these blocks of each task, one task after another. A block past a task's end has no steps.
pub(super) fn upload(gpu: &Gpu, layout: &Layout, tasks: &[&Task], blocks: Range<usize>) -> wgpu::Buffer {
    gpu.device.upload_each(tasks, blocks.len() * layout.input_words(), |task, inputs| {
        for (input, number) in inputs.chunks_mut(layout.input_words()).zip(blocks.start..task.blocks()) {
            pack(layout, task, task.block(number), input);
        }
    })
}

fn pack(layout: &Layout, task: &Task, steps: Range<usize>, input: &mut [u32]) {
    let steps = steps.start - task.origin()..steps.end - task.origin();
    let ((values, offsets), (head, rest)) = (task.series.rows.span(steps.clone()), input.split_at_mut(HEAD_WORDS));
    let (rows, outcomes) = rest.split_at_mut(layout.block * layout.kernel.row_len());
    let unseen = widely(
        #[inline(always)]
        || {
            for (packed, &value) in rows.iter_mut().zip(values) {
                *packed = (value as f32).to_bits();
            }
            for (packed, &outcome) in outcomes.iter_mut().zip(task.series.outcomes.get(steps.start..).unwrap_or(&[])) {
                *packed = if outcome.is_nan() { 0 } else { (outcome as f32).to_bits() };
            }
            let mut unseen = 0;
            for (place, offset) in offsets.iter().enumerate() {
                unseen |= u64::from(offset.is_nan()) << (place % 64);
            }
            unseen
        },
    );
    head.copy_from_slice(&[steps.len() as u32, !unseen as u32, (!unseen >> 32) as u32]);
}

/// The rows in a task's `inputs`, one after another.
pub(super) fn unpack(layout: &Layout, task: &Task, inputs: &[u32]) -> Vec<f64> {
    let blocks = inputs.chunks(layout.input_words()).zip(0..task.blocks());
    let rows =
        blocks.flat_map(|(input, number)| &input[HEAD_WORDS..][..task.block(number).len() * layout.kernel.row_len()]);
    rows.map(|&word| f32::from_bits(word).into()).collect()
}
