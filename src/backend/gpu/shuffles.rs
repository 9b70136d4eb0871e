//! Has the device shuffle and encode series that go up once, however many shuffles they have.

use std::collections::HashMap;

use super::Gpu;
use super::commands::Commands;
use super::device::Group;
use super::filter::DeviceFilter;
use super::layout::Shuffling;
use super::shader::{Pass, STRETCH};
use crate::error::Result;
use crate::filter::Task;
use crate::model::Unit;
use crate::prepare::Observations;

/// The buffer in which each task will have as many blocks as the filter has rounds.
pub(super) fn encode(
    gpu: &Gpu,
    filter: &DeviceFilter,
    tasks: &[&Task],
    commands: &mut Commands,
) -> Result<wgpu::Buffer> {
    let (device, longest) = (&gpu.device, tasks.iter().map(|task| task.steps()).max().unwrap_or(0));
    let (values, shufflings) = device.meter.on_host(|| pack(tasks, longest, filter.rounds));
    let [values, shufflings] =
        [bytemuck::cast_slice(&values), bytemuck::cast_slice(&shufflings)].map(|words| device.upload(words));
    let words = tasks.len() * filter.rounds * filter.layout.input_words();
    let inputs = device.storage(words);
    let bindings = filter.bindings_with(&shufflings, &device.storage(tasks.len() * longest));
    let block = device.bind_pair(Group::Planned, [&inputs, &values], words);
    for _ in 0..longest.div_ceil(STRETCH) {
        commands.dispatch(filter.layout, Pass::Shuffle, [&bindings, &block], 0, tasks.len())?;
    }
    Ok(inputs)
}

fn pack(tasks: &[&Task], longest: usize, rounds: usize) -> (Vec<[f32; 2]>, Vec<Shuffling>) {
    let (mut values, mut shufflings, mut known) = (Vec::new(), Vec::new(), HashMap::new());
    for (place, (task, shuffle)) in tasks.iter().filter_map(|task| Some((task, task.shuffle?))).enumerate() {
        let units = &task.series.calibration.units;
        let (first_value, shared) = &*known.entry(std::ptr::from_ref(shuffle.series)).or_insert_with(|| {
            let (first_value, shared) = (values.len() as u32, spanning_units(shuffle.series, units));
            let columns = shuffle.series.values.iter().zip(shared.iter().cycle());
            values.extend(columns.map(|(&value, unit)| in_two_parts(unit.standardise(value))));
            (first_value, shared)
        });
        shufflings.push(Shuffling {
            first_value: *first_value,
            first_unit: values.len() as u32,
            first_place: (place * longest) as u32,
            first_input: (place * rounds) as u32,
            steps: task.steps() as u32,
            key_low: shuffle.key[0],
            key_high: shuffle.key[1],
            done: 0,
        });
        let relative = |(own, shared): (&Unit, &Unit)| [shared.standardise(own.centre), shared.scale / own.scale];
        values.extend(units.iter().zip(shared).flat_map(relative).map(in_two_parts));
    }
    (values, shufflings)
}

/// Units about the same centres that bring every value within 1, whatever the range of `f32`.
fn spanning_units(series: &Observations, units: &[Unit]) -> Vec<Unit> {
    let reach = |column: usize, centre: f64| series.rows().map(|row| (row[column] - centre).abs()).fold(0.0, f64::max);
    units.iter().enumerate().map(|(column, unit)| Unit::new(unit.centre, reach(column, unit.centre))).collect()
}

fn in_two_parts(value: f64) -> [f32; 2] {
    [value as f32, (value - f64::from(value as f32)) as f32]
}
