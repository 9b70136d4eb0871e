//! The shaders without a device, and the paths that an ordinary run on this one would not take.

use std::mem::offset_of;

use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::catalogue::largest_kernels;
use super::layout::{Head, Shuffling, Trial};
use super::*;
use crate::backend::tests::{assert_noticed, encoded, executor, task, trial, with_risks};
use crate::backend::{Backend, Purpose};
use crate::error::ErrorKind;
use crate::filter::{Edit, Particles};
use crate::model::factor::Factor;
use crate::model::{AnyKernel, Encoder, Kernel, ModelKind};

impl Gpu {
    pub(in crate::backend) fn set_patience(&mut self, patience: std::time::Duration) {
        self.device.patience = patience;
    }
}

const PLAIN: Abilities = Abilities { least_subgroup: None, wave: 32, has_coherent: false };

fn layouts() -> Vec<Layout> {
    let kinds = ModelKind::ALL.iter().zip([1, 2].into_iter().cycle());
    let mut layouts: Vec<Layout> =
        kinds.map(|(&kind, shape)| Layout::of(&with_risks(task(&encoded(kind, 20), shape)), 32).unwrap()).collect();
    let with_loadings = AnyKernel::of(Factor::with_sizes([2, 1]));
    layouts.push(Layout { kernel: with_loadings, estimates: false, risks: false, forecasts: false, ..layouts[0] });
    layouts
}

#[test]
fn every_shader_translates_to_spirv_msl_and_hlsl() {
    use naga::back::{hlsl, msl, spv};
    let (layouts, able) = (layouts(), Abilities { least_subgroup: Some(4), has_coherent: true, ..PLAIN });
    let others =
        [Pass::Recompute, Pass::Backward, Pass::Shuffle, Pass::Plan, Pass::FindPeak].map(|pass| (layouts[0], pass));
    let others = others.into_iter().chain([(Layout { encoder: Some(Encoder::Robust), ..layouts[0] }, Pass::Shuffle)]);
    let passes = layouts.iter().map(|&layout| (layout, Pass::Advance)).chain(others);
    for ((layout, pass), subgroups) in passes.flat_map(|pass| [(pass, true), (pass, false)]) {
        let source = shader::source(&Layout { held: 1, ..layout }, pass, if subgroups { able } else { PLAIN });
        let module =
            naga::front::wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        let able = Capabilities::SUBGROUP | Capabilities::MEMORY_DECORATION_COHERENT;
        let capabilities = if subgroups { able } else { Capabilities::empty() };
        let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module).unwrap();
        assert!(!spv::write_vec(&module, &info, &Default::default(), None).unwrap().is_empty());
        let metal = msl::Options { lang_version: if subgroups { (3, 2) } else { (2, 2) }, ..Default::default() };
        let (_, translated) = msl::write_string(&module, &info, &metal, &Default::default()).unwrap();
        assert!(translated.entry_point_names.iter().all(|name| name.is_ok()));
        let direct = hlsl::Options { shader_model: hlsl::ShaderModel::V6_0, ..Default::default() };
        let mut text = String::new();
        let translated =
            hlsl::Writer::new(&mut text, &direct, &Default::default()).write(&module, &info, None).unwrap();
        assert!(translated.entry_point_names.iter().all(|name| name.is_ok()));
        // HLSL has no such built-ins. Unless naga works them out, DXC rejects the shader.
        assert_eq!(text.contains("WaveGetLaneCount()"), subgroups);
    }
}

#[test]
fn the_catalogue_has_every_models_kernel() {
    let listed = largest_kernels().map(|(_, kernel)| kernel.tag);
    assert!(layouts().iter().all(|layout| listed.contains(&layout.kernel.tag)));
}

#[test]
fn the_hosts_structs_have_the_shaders_layouts() {
    for layout in layouts() {
        let parse = |pass| naga::front::wgsl::parse_str(&shader::source(&layout, pass, PLAIN)).unwrap();
        let modules = [Pass::Plan, Pass::Shuffle].map(parse);
        let check = |name: &str, offsets: &[(&str, usize)], bytes: usize| {
            let mut types = modules.iter().flat_map(|module| module.types.iter());
            let (_, found) = types.find(|(_, one)| one.name.as_deref() == Some(name)).unwrap();
            let naga::TypeInner::Struct { members, span } = &found.inner else { panic!("{name} is no struct") };
            let found: Vec<_> =
                members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize)).collect();
            assert_eq!((&found[..], *span as usize), (offsets, bytes), "{name}");
        };
        macro_rules! offsets {
            ($type:ty: $($field:ident)*) => { [$((stringify!($field), offset_of!($type, $field))),*] };
        }
        check(
            "Head",
            &offsets!(Head: start steps edits survivors input output hazard table recent first_row keep rows rate below exceed chance normal_quantile),
            size_of::<Head>(),
        );
        check(
            "Trial",
            &offsets!(Trial: head first_input blocks kept_from young tolerance round live filtered smoothed whole fraction peak),
            size_of::<Trial>(),
        );
        check(
            "Shuffling",
            &offsets!(Shuffling: first_value first_unit first_place first_input steps key_low key_high done),
            size_of::<Shuffling>(),
        );
        check("Input", &[("steps", 0), ("seen_low", 4), ("seen_high", 8), ("rows", 12)], 4 * layout.input_words());
        let edit = [&[("slots", offset_of!(Edit, slot))][..], &offsets!(Edit: kept weight)].concat();
        check("Edit", &edit, size_of::<Edit>());
        let ([head, freed, _], row) = (layout.order_parts().map(|words| 4 * words), 4 * layout.slots());
        let orders = [("head", 0), ("freed", head), ("edits", head + freed)];
        check("Orders", &orders, 4 * layout.order_words());
        let state = [("weight", 0), ("rank", row), ("share", 2 * row), ("start", 3 * row), ("stats", 4 * row)];
        check("State", &state, 4 * layout.state_words());
        let [standing, ranks, ..] = layout.report_parts().map(|words| 4 * words);
        let report = [("standing", 0), ("ranks", standing), ("reached", standing + ranks)];
        check("Report", &report, 4 * layout.report_words());
    }
}

#[test]
fn parity_holds_without_subgroups_and_with_recomputed_chapters() {
    let prepare = |gpu: &mut Gpu| (gpu.abilities, gpu.history_words) = (PLAIN, 5 * 32 * 256);
    for (kind, shape) in [(ModelKind::Robust, 2), (ModelKind::Normal, 1)] {
        let Some(mut executor) = executor(Backend::Gpu, prepare) else { return };
        let series = [1500, 333, 1500, 900].map(|steps| encoded(kind, steps));
        executor.run(&series.each_ref().map(|series| task(series, shape)), &|| Ok(())).unwrap();
        assert!(executor.parity.is_some_and(|parity| parity.passed && parity.checked == 4));
    }
}

#[test]
fn parity_holds_over_several_spans() {
    let Some(mut executor) = executor(Backend::Gpu, |gpu| gpu.history_words = 1 << 17) else { return };
    // The two longest share a tile, and one of them ends in the first of three spans.
    let series = [8300, 2000, 50, 60].map(|steps| encoded(ModelKind::Garch, steps));
    let mut tasks = series.each_ref().map(|series| with_risks(task(series, 1)));
    tasks.iter_mut().for_each(|task| task.settings.particles = Particles::AtMost(30));
    executor.run(&tasks, &|| Ok(())).unwrap();
    assert!(executor.parity.is_some_and(|parity| parity.passed && parity.checked == 4));
}

#[test]
fn wide_waves_and_recomputed_trials_keep_parity_and_the_budget() {
    let prepare = |gpu: &mut Gpu| (gpu.abilities.wave, gpu.history_words, gpu.budget) = (64, 6 * 64 * 128, 1 << 18);
    let Some(mut executor) = executor(Backend::Gpu, prepare) else { return };
    let series = [700, 130, 700].map(|steps| encoded(ModelKind::Robust, steps));
    let tasks = series.each_ref().map(|series| trial(series, 2, Particles::Auto));
    executor.run_trials(Purpose::Shuffles, &tasks, &|| Ok(())).unwrap();
    executor.run(&tasks, &|| Ok(())).unwrap();
    // All five passes ran.
    let traffic = executor.traffic().unwrap();
    assert!(traffic.compiled == 5 && (0.5..=1.0).contains(&traffic.fullest_submission), "{traffic:?}");
    assert!(executor.parity.is_some_and(|parity| parity.passed && parity.imprecise.is_empty()));
}

#[test]
fn a_chapter_that_was_not_recomputed_is_a_fault() {
    let skipped = ("run_block(group, false);", "");
    assert_noticed(ErrorKind::Machine, |gpu| (gpu.history_words, gpu.sabotage) = (5 * 32 * 256, Some(skipped)));
}

#[test]
fn a_panic_of_the_driver_is_a_fault_on_one_line() {
    let cause = "Parent device is lost";
    let error = guarded::<()>(|| panic!("Error in Device::poll:\n  {cause}")).unwrap_err();
    assert_eq!(error.to_string(), "Error in Device::poll: Parent device is lost");
}

#[test]
fn a_lost_device_is_a_fault() {
    assert_noticed(ErrorKind::Machine, |gpu| gpu.device.handle.destroy());
}

#[test]
fn a_failed_allocation_is_a_fault() {
    assert_noticed(ErrorKind::Machine, |gpu| drop(gpu.device.storage(usize::MAX / 16)));
}
