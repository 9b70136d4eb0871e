//! The checks and the fall-backs, with faults put in on purpose.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::choice::Work;
use super::gpu::Gpu;
use super::parity::Gaps;
use super::*;
use crate::data::stream;
use crate::error::ErrorKind;
use crate::filter::{FilterSettings, Hazard, Outlook, Particles, Requested, Resampling, Shuffle, Summary, Task, Trace};
use crate::math::lane::Sloppy;
use crate::model::{CalibrationWindow, Columns, Encoded, ModelKind, ModelOptions, Values, Window};
use crate::prepare::Observations;
use crate::risk::Level;

const GO_ON: Stop = &|| Ok(());

/// A series that the model can take, whose scale triples every 700 steps and back.
pub(super) fn encoded(kind: ModelKind, steps: usize) -> Encoded {
    let width = if kind.spec().columns == Columns::One { 1 } else { 3 };
    let mut random = stream(1, "series", "test", 0);
    let value = |place: usize| {
        let value = random.sample::<f64, _>(StandardNormal) * [1.0, 3.0][place / width / 700 % 2];
        if kind.spec().values == Values::Events { (4.0 * value).abs().round() } else { value }
    };
    let series = Observations {
        columns: (0..width).map(|column| column.to_string()).collect(),
        times: (0..steps as i64).collect(),
        values: (0..steps * width).map(value).collect(),
        ..Observations::default()
    };
    let with = if kind.needs_regressors() { &series.columns[1..] } else { &[] };
    let model = ModelOptions::default().build(kind, with).unwrap();
    let mut encoded = Encoded::calibrate(&*model, &Window::new(&series, CalibrationWindow::default(), false)).unwrap();
    encoded.add_outcomes(&series);
    encoded
}

/// With the risks and the forecast of every step.
pub(super) fn with_risks(task: Task) -> Task {
    Task { requested: Requested { risks: true, forecasts: true, ..task.requested }, ..task }
}

pub(super) fn task(series: &Encoded, shape: usize) -> Task<'_> {
    let (particles, resampling) = (Particles::default(), Resampling::Merge);
    Task {
        name: "series",
        series,
        shuffle: None,
        hazard: Arc::new(Hazard::new(250.0, shape, 5000)),
        thresholds: series.calibration.thresholds(0.0, Some(1.0)),
        outlook: Arc::new(Outlook { levels: vec![Level::new(0.99)], horizons: vec![1] }),
        settings: FilterSettings { particles, resampling, rejection_level: 0.0, recent: 20, seed: 0 },
        requested: Requested { estimates: true, p_change: true, prune_log: true, ..Requested::default() },
        resume: None,
        snapshot_at: None,
        replay: None,
    }
}

/// An executor that will use the first adapter whatever it is, once `prepare` has changed it.
pub(super) fn executor(backend: Backend, prepare: impl FnOnce(&mut Gpu)) -> Option<Executor> {
    let Ok(Some(mut gpu)) = Gpu::open(None, true) else {
        assert!(std::env::var_os("RIFTSCAN_REQUIRE_GPU").is_none(), "no GPU adapter was found");
        writeln!(std::io::stderr().lock(), "SKIPPED {:?}: no GPU adapter was found", std::thread::current().name())
            .unwrap();
        return None;
    };
    prepare(&mut gpu);
    let options = BackendOptions { backend: Some(backend), ..BackendOptions::default() };
    let mut executor = Executor::new(&options, None).unwrap();
    (executor.gpu, executor.engaged) = (Some(gpu), true);
    Some(executor)
}

/// Asserts that under this fault `gpu` fails with `kind`, and `auto` warns and gives the CPU's result.
pub(super) fn assert_noticed(kind: ErrorKind, fault: impl Fn(&mut Gpu)) {
    let series = encoded(ModelKind::Robust, 1500);
    let tasks = [task(&series, 1)];
    let (Some(mut gpu), Some(mut auto)) = (executor(Backend::Gpu, &fault), executor(Backend::Auto, &fault)) else {
        return;
    };
    assert_eq!(gpu.run(&tasks, GO_ON).map(drop).map_err(|error| error.kind()), Err(kind));
    assert_eq!(auto.run(&tasks, GO_ON).unwrap()[0].p_change, Cpu::default().run(&tasks, GO_ON).unwrap()[0].p_change);
    assert!(auto.warnings[0].contains("the CPU did the work") && auto.device().starts_with("CPU"));
}

#[test]
fn a_wrong_shader_fails_the_parity_check() {
    let faults = [
        ("const DOF = 5.0;", "const DOF = 5.05;"),
        ("masses[heir] *= edit.kept;", ""),
        ("tagged(leaving[held] * rank[held],", "tagged(leaving[held],"),
    ];
    faults.into_iter().for_each(|fault| assert_noticed(ErrorKind::Parity, |gpu| gpu.sabotage = Some(fault)));
}

#[test]
fn a_wrong_forecast_in_a_shader_fails_the_parity_check() {
    let series = encoded(ModelKind::Garch, 200);
    let faults = [
        ("parts[HELD] += weight[held] * pending * ending;", "", "next_volatility"),
        ("found.y / head.chance - found.x", "found.y - found.x", "es"),
        ("BLOCK * ROW + place", "place", "pit"),
    ];
    for (right, wrong, quantity) in faults {
        let Some(mut gpu) = executor(Backend::Gpu, |gpu| gpu.sabotage = Some((right, wrong))) else { return };
        assert_eq!(gpu.run(&[with_risks(task(&series, 1))], GO_ON).unwrap_err().kind(), ErrorKind::Parity);
        let parity = gpu.parity.unwrap();
        assert!(parity.differences.iter().any(|one| one.quantity == quantity && one.largest > parity.tolerance));
    }
}

#[test]
fn a_wrong_shader_is_noticed_after_other_runs_have_had_their_checks() {
    let series = encoded(ModelKind::Robust, 400);
    let evidence_only = Task { requested: Requested::default(), ..task(&series, 1) };
    for earlier in [Purpose::ChoosingLengths, Purpose::Shuffles, Purpose::Results] {
        // Only smoothing reaches this line.
        let Some(mut gpu) = executor(Backend::Gpu, |gpu| gpu.sabotage = Some(("masses[heir] *= edit.kept;", "")))
        else {
            return;
        };
        gpu.options.check = Some(Check::Sample(2));
        gpu.run_trials(earlier, &vec![evidence_only.clone(); 3], GO_ON).unwrap();
        assert_eq!(gpu.run(&[task(&series, 1)], GO_ON).map(drop).map_err(|error| error.kind()), Err(ErrorKind::Parity));
    }
}

#[test]
fn a_trace_that_is_too_short_fails_the_parity_check() {
    let series = encoded(ModelKind::Robust, 100);
    let whole = Cpu::default().run(&[task(&series, 1)], GO_ON).unwrap().remove(0);
    let cuts: [fn(&mut Trace); 3] = [
        |trace| trace.p_change.clear(),
        |trace| trace.log_densities.truncate(99),
        |trace| trace.estimates.truncate(99),
    ];
    for cut in cuts {
        let (mut short, mut parity) = (whole.clone(), Parity::default());
        cut(&mut short);
        parity.note(Gaps::between("series", 0, &short, &whole));
        assert!(!parity.passed);
    }
}

#[test]
fn auto_leaves_a_software_adapter_alone_however_large_the_job() {
    let Some(Some(gpu)) = executor(Backend::Gpu, |_| {}).map(|executor| executor.gpu) else { return };
    let series = encoded(ModelKind::Robust, 100);
    for backend in [Backend::Auto, Backend::Gpu] {
        let options = BackendOptions { backend: Some(backend), device: Some("0".into()), check: None };
        let mut executor = Executor::new(&options, None).unwrap();
        executor.begin(1_000_000, 1).unwrap();
        executor.engaged = true;
        executor.run(&[task(&series, 1)], GO_ON).unwrap();
        assert_eq!(executor.device().starts_with("CPU"), backend == Backend::Auto && gpu.adapter.is_software());
    }
}

#[test]
fn auto_weighs_the_work_against_the_cores() {
    let (plain, joint) = (encoded(ModelKind::Robust, 2520), encoded(ModelKind::Var, 2520));
    let gains = |series: &Encoded, [count, trials, threads]: [usize; 3]| {
        let tasks = vec![task(series, 1); count.min(100)];
        let work = Work { tasks: &tasks, trials, multiple: (count / tasks.len()) as f64, threads };
        work.gpu_seconds(true) < work.cpu_seconds()
    };
    assert!(!gains(&plain, [1000, 0, 2]) && gains(&plain, [100_000, 0, 2]) && !gains(&plain, [100_000, 0, 64]));
    assert!(gains(&plain, [100, 99, 2]) && gains(&joint, [1000, 0, 2]) && !gains(&joint, [1, 0, 2]));
}

/// The adapter passes for a card. The chunk is small, as under a low `--memory`, so the universe must decide.
#[test]
fn auto_takes_a_card_for_much_work_and_says_why() {
    let series = encoded(ModelKind::Robust, 300);
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for (universe, device) in [(32, "CPU"), (1_000_000, "GPU")] {
        let Some(mut auto) = executor(Backend::Auto, |gpu| gpu.adapter.kind = "discrete") else { return };
        auto.engaged = false;
        auto.begin(universe, 1).unwrap();
        one_thread.install(|| auto.run(&vec![task(&series, 1); 32], GO_ON)).unwrap();
        assert!(auto.device().starts_with(device) && auto.reason.contains("--threads 1"), "{}", auto.reason);
        assert_eq!(one_thread.install(|| auto.begin(universe, 1)).unwrap() > 1, device == "GPU");
    }
}

pub(super) fn trial(series: &Encoded, shape: usize, particles: Particles) -> Task<'_> {
    let mut trial = Task { requested: Requested { p_change: true, ..Requested::default() }, ..task(series, shape) };
    trial.settings.particles = particles;
    trial
}

/// A replay follows any merges, so only this shows that the device chooses the host's.
#[test]
fn the_device_merges_the_particles_that_the_host_would() {
    use Particles::*;
    let Some(Some(gpu)) = executor(Backend::Gpu, |_| {}).map(|executor| executor.gpu) else { return };
    for (kind, particles) in
        [(ModelKind::Robust, Auto), (ModelKind::Robust, AtMost(50)), (ModelKind::Normal, AtMost(50))]
    {
        let series = encoded(kind, 900);
        let mut tasks = [trial(&series, 1, particles)];
        tasks[0].requested.prune_log = true;
        let by_host = gpu.run(&tasks, GO_ON).unwrap().remove(0);
        let (summary, Some(by_device)) = gpu.run_trials(&tasks, GO_ON).unwrap().remove(0) else { panic!("no trace") };
        // Rounding may part them later.
        let first_cut =
            (0..tasks[0].blocks()).find(|&number| !by_host.prune_log.block(number).edits.is_empty()).unwrap();
        for number in 0..first_cut + 3 {
            assert_eq!(
                by_device.prune_log.block(number).freed.slots().collect::<Vec<_>>(),
                by_host.prune_log.block(number).freed.slots().collect::<Vec<_>>(),
                "{kind} {number}"
            );
        }
        let right = Summary::of(&by_host);
        assert!((summary.evidence - right.evidence).abs() < 0.01 && (summary.peak - right.peak).abs() < 0.01);
    }
}

/// Series that take every path of the encoders: plain noise, ties, rare large values among tiny ones, two levels
/// that are far apart, and a level at which `f32` has no digits left for the moves.
fn shuffled_series(width: usize) -> Vec<Observations> {
    let shapes: [fn(f64, f64) -> f64; 6] = [
        |noise, _| noise,
        |noise, _| (1.5 * noise).round(),
        |noise, chance| if chance < 0.33 { 0.0 } else { noise },
        |noise, chance| if chance < 0.5 { 0.01 * noise } else { noise },
        |noise, chance| if chance < 0.2 { 2e3 + noise } else { noise },
        |noise, _| 1e9 + noise,
    ];
    let mut random = stream(2, "shuffles", "test", 0);
    let series = |(shape, steps): (fn(f64, f64) -> f64, usize)| Observations {
        columns: (0..width).map(|column| column.to_string()).collect(),
        times: (0..steps as i64).collect(),
        values: (0..steps * width).map(|_| shape(random.sample(StandardNormal), random.random())).collect(),
        ..Observations::default()
    };
    shapes.into_iter().zip([1100, 300, 1024, 700, 400, 40]).map(series).collect()
}

/// Runs two shuffles of each series, all checked, and gives the CPU's summaries too.
fn run_shuffles(gpu: &mut Executor, kind: ModelKind, all: &[Observations]) -> crate::error::Result<[Vec<Summary>; 2]> {
    let model = ModelOptions::default().build(kind, &[]).unwrap();
    let shuffles: Vec<_> =
        all.iter().flat_map(|one| [0, 1].map(|number| Shuffle::new(&*model, one, 0, number))).collect();
    let calibrate = |shuffle: &Shuffle| {
        Encoded::without_rows(&*model, &Window::new(&shuffle.first(40), CalibrationWindow::All, false)).unwrap()
    };
    let openings: Vec<Encoded> = shuffles.iter().map(calibrate).collect();
    let task = |(&shuffle, opening)| Task { shuffle: Some(shuffle), ..trial(opening, 1, Particles::AtMost(18)) };
    let tasks: Vec<Task> = shuffles.iter().zip(&openings).map(task).collect();
    gpu.options.check = Some(Check::All);
    Ok([gpu.run_trials(Purpose::Shuffles, &tasks, GO_ON)?, Cpu::default().run_trials(&tasks, GO_ON)?])
}

#[test]
fn the_device_shuffles_and_encodes_as_the_host_does() {
    for (kind, width, count) in [(ModelKind::Robust, 1, 6), (ModelKind::Normal, 1, 6), (ModelKind::Covariance, 3, 4)] {
        let Some(mut gpu) = executor(Backend::Gpu, |_| {}) else { return };
        let [found, expected] = run_shuffles(&mut gpu, kind, &shuffled_series(width)[..count]).unwrap();
        assert!(gpu.parity.is_some_and(|parity| parity.passed && parity.imprecise.is_empty()), "{kind}");
        // Each backend merges by its own rounding, so only a replay is closer.
        assert!(
            found.iter().zip(expected).take(8).all(|(one, other)| (one.evidence - other.evidence).abs() < 0.5),
            "{kind}"
        );
    }
}

/// Between two such levels a particle with next to no weight often comes back, so both must drop the same ones.
#[test]
fn both_backends_drop_the_same_faint_particles() {
    let Some(mut gpu) = executor(Backend::Gpu, |_| {}) else { return };
    let model = ModelOptions::default().build(ModelKind::Robust, &[]).unwrap();
    let mut random = stream(3, "levels", "test", 0);
    let mut encode = |_| {
        let values =
            (0..200).map(|_| random.sample::<f64, _>(StandardNormal) + 1e6 * f64::from(random.random_bool(0.2)));
        let (columns, times) = (vec![String::new()], vec![0; 200]);
        let series = Observations { columns, times, values: values.collect(), ..Observations::default() };
        Encoded::calibrate(&*model, &Window::new(&series, CalibrationWindow::All, false)).unwrap()
    };
    let series: Vec<Encoded> = (0..100).map(&mut encode).collect();
    gpu.options.check = Some(Check::All);
    gpu.run(&series.iter().map(|series| task(series, 1)).collect::<Vec<_>>(), GO_ON).unwrap();
    assert!(gpu.parity.is_some_and(|parity| parity.passed && parity.checked == 100));
}

#[test]
fn a_wrong_shuffle_or_row_is_noticed() {
    let faults = [
        ("0x85ebca6bu", "0x85ebca6du", ErrorKind::Parity),
        ("value - other", "value", ErrorKind::Parity),
        ("MOST_COARSENESS = 0.5", "MOST_COARSENESS = 0.4", ErrorKind::Parity),
        ("1e-6), are_tiny)", "1e-6), false)", ErrorKind::Parity),
        ("extra(1u)), index == 0u)", "extra(1u)) + 1.0, index == 0u)", ErrorKind::Parity),
        ("shufflings[series].done = end;", "", ErrorKind::Machine),
    ];
    let series = shuffled_series(1);
    for (right, wrong, kind) in faults {
        let Some(mut gpu) = executor(Backend::Gpu, |gpu| gpu.sabotage = Some((right, wrong))) else { return };
        let outcome = run_shuffles(&mut gpu, ModelKind::Robust, &series);
        assert_eq!(outcome.map(drop).map_err(|error| error.kind()), Err(kind), "{right}");
    }
}

#[test]
fn a_wrong_trial_is_noticed() {
    let series = encoded(ModelKind::Robust, 100);
    let faults = [
        ("var weight = parts.x + parts.y;", "var weight = parts.x;", ErrorKind::Parity),
        ("+= sum - round(sum);", "+= 0.0;", ErrorKind::Parity),
        ("word & ~WRITTEN", "0u", ErrorKind::Parity),
        ("1u << (source % 32u)", "1u << (place % 32u)", ErrorKind::Machine),
        ("trial.live - block.edits;", "trial.live - min(block.edits, 1u);", ErrorKind::Machine),
        ("reached == block.start + block.steps", "reached == block.steps", ErrorKind::Machine),
    ];
    for (right, wrong, kind) in faults {
        let Some(mut gpu) = executor(Backend::Gpu, |gpu| gpu.sabotage = Some((right, wrong))) else { return };
        let outcome = gpu.run_trials(Purpose::Shuffles, &[trial(&series, 1, Particles::AtMost(16))], GO_ON);
        assert_eq!(outcome.map(drop).map_err(|error| error.kind()), Err(kind), "{right}");
    }
}

#[test]
fn work_that_was_cut_short_or_does_not_compile_is_a_fault() {
    let faults = [
        ("first < steps;", "first < min(steps, 31u);"),
        ("teams <= MOST_TEAMS", "teams > MOST_TEAMS"),
        (" | select(0u, WRITTEN, has_history)", ""),
        ("fn meet", "fn"),
    ];
    faults.into_iter().for_each(|fault| assert_noticed(ErrorKind::Machine, |gpu| gpu.sabotage = Some(fault)));
}

#[test]
fn a_timeout_is_a_fault() {
    assert_noticed(ErrorKind::Machine, |gpu| gpu.set_patience(Duration::ZERO));
}

#[test]
fn parity_survives_the_worst_arithmetic_that_wgsl_allows() {
    let cpu = Cpu::default();
    for &kind in ModelKind::ALL {
        let series = encoded(kind, if matches!(kind, ModelKind::Robust | ModelKind::Normal) { 12_000 } else { 1500 });
        let has_risks = series.calibration.kernel.has_risks_in_shader() && series.rows.len() < 2000;
        let task = if has_risks { with_risks(task(&series, 1)) } else { task(&series, 1) };
        for sloppy in
            [cpu.run_in(Sloppy::<true>(0.0), &task).unwrap(), cpu.run_in(Sloppy::<false>(0.0), &task).unwrap()]
        {
            let replayed = cpu.run(&[Task { replay: Some(&sloppy), ..task.clone() }], GO_ON).unwrap();
            let mut parity = Parity::default();
            parity.note(Gaps::between(&kind.to_string(), 0, &sloppy, &replayed[0]));
            assert!(parity.passed && parity.differences[0].largest > 0.0, "{}", parity.verdict());
        }
    }
}

#[test]
fn drafted_chapters_agree_with_those_filtered_again() {
    // At 1,024 particles some chapters hold no change, so that drafts and second passes take turns.
    for (kind, count) in [(ModelKind::Robust, 256), (ModelKind::Robust, 1024), (ModelKind::Normal, 1024)] {
        let series = encoded(kind, 20_011);
        let mut drafted = task(&series, 1);
        drafted.settings.particles = Particles::AtMost(count);
        let again = Task { requested: Requested { draws: 1, ..drafted.requested }, ..drafted.clone() };
        let traces = Cpu::default().run(&[drafted, again], GO_ON).unwrap();
        let gaps = traces[0].p_change.iter().zip(&traces[1].p_change).map(|(one, other)| (one - other).abs());
        // No gap at all would mean that no draft stood.
        let largest = gaps.fold(0.0, f64::max);
        assert!(largest > 0.0 && largest < 2e-5, "{kind} at {count}: {largest}");
    }
}

#[test]
fn every_instruction_set_gives_the_same_numbers() {
    let (cpu, series) = (Cpu::default(), encoded(ModelKind::Normal, 1500));
    let task = task(&series, 2);
    let best = cpu.run(std::slice::from_ref(&task), GO_ON).unwrap().remove(0);
    let (replay, mut parity) = (Task { replay: Some(&best), ..task.clone() }, Parity::default());
    for filter in cpu::simd_filters(&replay, None) {
        parity.note(Gaps::between("series", 0, &best, &cpu.run_with(filter, &replay, GO_ON).unwrap()));
    }
    assert!(parity.passed && !parity.differences.is_empty(), "{}", parity.verdict());
}
