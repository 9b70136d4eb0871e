//! Adapters, parity and faults, through the command.

use std::path::Path;

use riftscan::{Backend, Input, Job, ModelKind, ScanOptions, Table};

use crate::support::{Scratch, assert_close, exit_of, has_gpu, noise, skipped};

fn with_universe(size: &str) -> Scratch {
    let scratch = Scratch::new();
    assert_eq!(scratch.run(&format!("simulate {size} -o in.parquet")).code, 0);
    scratch
}

/// Parity for the most particles that the GPU takes, and for a long series.
fn assert_parity(driver: Option<&Path>, name: &str) {
    for (size, flags) in
        [("--series 3 --length 1500", "--particles 1024"), ("--series 1 --length 100000", "--model normal")]
    {
        let scratch = with_universe(size);
        let mut command = scratch.command(&format!("parity in.parquet {flags}"));
        let exit = exit_of(command.envs(driver.map(|driver| ("VK_ICD_FILENAMES", driver))));
        println!("{}", exit.stdout);
        assert!(exit.code == 0 && exit.stdout.contains("p_change") && exit.stdout.contains(name), "{}", exit.stderr);
    }
}

#[test]
fn parity_holds_for_1024_particles_and_for_100000_steps() {
    if has_gpu() {
        assert_parity(None, "GPU");
    }
}

#[test]
fn parity_holds_on_swiftshader() {
    let driver = Path::new("/usr/lib/chromium/vk_swiftshader_icd.json");
    if driver.exists() {
        return assert_parity(Some(driver), "SwiftShader");
    }
    assert!(std::env::var_os("RIFTSCAN_REQUIRE_GPU").is_none(), "SwiftShader is not installed");
    skipped("SwiftShader is not installed");
}

#[test]
#[cfg(target_os = "linux")]
fn without_an_adapter_gpu_fails_and_auto_takes_the_cpu() {
    let scratch = with_universe("--series 2 --length 100");
    let run = |arguments: &str| exit_of(scratch.command(arguments).env("VK_ICD_FILENAMES", scratch.path("none.json")));
    let refused = run("scan in.parquet -o out --backend gpu");
    assert!(refused.code == 1 && refused.stderr.contains("no GPU adapter") && !scratch.path("out").exists());
    assert!(run("scan in.parquet -o out").stdout.contains("on CPU"));
    assert!(run("devices").stdout.contains("No GPU adapter"));
}

#[test]
fn a_software_adapter_is_named_as_one_and_never_taken_by_auto() {
    if !has_gpu() || !riftscan::adapters()[0].is_software() {
        return skipped("the first adapter is not a software one");
    }
    let scratch = with_universe("--series 4 --length 2520");
    let auto = scratch.results("scan in.parquet --device 0").record;
    assert!(auto.device.starts_with("CPU") && auto.warnings[0].contains("only --backend gpu takes a software adapter"));
    let record = scratch.results("scan in.parquet --backend gpu --device 0").record;
    assert!(record.warnings[0].contains("software adapter") && record.parity.unwrap().checked == 4);
    assert!(record.traffic.unwrap().bytes_per_step <= 128.0);
    assert!(scratch.run("devices").stdout.contains("never takes a software adapter"));
    assert_eq!(scratch.run("scan in.parquet -o other --backend gpu --device no-such-card").code, 1);
}

#[test]
fn bench_measures_every_device() {
    let (scratch, devices) = (Scratch::new(), if has_gpu() { 1 + riftscan::adapters().len() } else { 1 });
    let exit = scratch.run("bench --sizes 2,4 --length 300 -o bench.json");
    assert_eq!(exit.code, 0, "{}", exit.stderr);
    let rows: Vec<serde_json::Value> =
        serde_json::from_slice(&std::fs::read(scratch.path("bench.json")).unwrap()).unwrap();
    assert_eq!(rows.len(), 2 * devices);
    assert!(rows.iter().all(|row| row["seconds"].is_f64() && (row["adapter"].is_null() || row["parity"] == "passed")));
}

#[test]
fn bench_gives_the_hosts_share_of_a_heavy_job() {
    if !has_gpu() {
        return;
    }
    let scratch = Scratch::new();
    let exit = scratch.run("bench --jobs mean-length --sizes 10 --length 100 -o bench.json");
    assert!(exit.code == 0 && exit.stdout.contains("host share"), "{}", exit.stderr);
    let rows: Vec<serde_json::Value> =
        serde_json::from_slice(&std::fs::read(scratch.path("bench.json")).unwrap()).unwrap();
    let number = |row: usize, name: &str| rows[row][name].as_f64().unwrap();
    assert!(rows[1]["job"] == "mean-length" && rows[1]["series"] == 2);
    assert!(number(1, "processor_seconds") > number(1, "host_seconds"));
    assert_eq!(number(1, "host_share"), number(1, "processor_seconds") / number(0, "processor_seconds"));
    assert_eq!(scratch.run("bench --jobs covariance --model normal").code, 2);
}

#[test]
fn wild_series_do_not_stop_a_run() {
    if !has_gpu() {
        return;
    }
    let scratch = Scratch::new();
    let with = |seed, wild: &dyn Fn(usize) -> f64| -> Vec<f64> {
        noise(seed, 450).into_iter().enumerate().map(|(step, value)| value + wild(step)).collect()
    };
    // Spikes of either sign cancel in a segment's mean.
    let spikes = |size: f64| move |step: usize| if step > 260 && step % 4 < 2 { [size, -size][step % 4] } else { 0.0 };
    scratch.write_columns("spikes.csv", &[("a", &with(1, &spikes(1e5))), ("b", &with(2, &spikes(1e7)))]);
    let parity = scratch.results("scan spikes.csv --model normal --particles 64 --backend gpu").record.parity.unwrap();
    assert!(parity.passed && parity.imprecise.is_empty(), "{parity:?}");

    let shift = |step| if step > 300 { 1e6 } else { 0.0 };
    scratch.write_columns("shift.csv", &[("a", &with(3, &shift)), ("b", &with(4, &shift))]);
    let record = scratch.results("scan shift.csv --model var --particles 32 --backend gpu").record;
    assert!(record.parity.is_some_and(|parity| parity.passed && parity.imprecise.len() == 1));
    assert!(record.warnings.iter().any(|warning| warning.contains("beyond single precision")));
}

#[test]
fn trials_stay_on_the_device_and_find_what_the_cpu_does() {
    if !has_gpu() {
        return;
    }
    let scratch = with_universe("--series 2 --length 400");
    let scan = "scan in.parquet --tables summary --particles 64 --permutations 19 --mean-length auto";
    let [cpu, gpu] = ["cpu", "gpu --check 1"].map(|backend| scratch.results(&format!("{scan} --backend {backend}")));
    for column in ["threshold", "mean_length"] {
        assert_close(&gpu.numbers(Table::Summary, column), &cpu.numbers(Table::Summary, column), 2e-3, column);
    }
    assert_eq!(
        [cpu.record.device_reason, gpu.record.device_reason],
        ["--backend cpu runs on the CPU", "--backend gpu asks for it"]
    );
    // Were the host to merge, more than 30 bytes a step would come down.
    let traffic = gpu.record.traffic.unwrap();
    assert!(traffic.bytes_down < 10 * traffic.steps, "{traffic:?}");
    // And were it to send each shuffle's rows, more than 10 would go up.
    assert!(traffic.bytes_up < 4 * traffic.steps, "{traffic:?}");
    assert!(gpu.record.parity.unwrap().differences.iter().any(|one| one.quantity == "peak"));
}

#[test]
fn a_process_compiles_a_pipeline_once() {
    if !has_gpu() {
        return;
    }
    let scratch = with_universe("--series 1 --length 50");
    // No other test has this count of particles.
    let options = ScanOptions::default().with_model(ModelKind::Mean).with_particles(riftscan::Particles::AtMost(13));
    let compiled = [(); 2].map(|()| {
        let job = Job::new(Input::paths([scratch.path("in.parquet")]));
        job.scan(&options.clone().with_backend(Backend::Gpu)).unwrap().record().traffic.unwrap().compiled
    });
    assert_eq!(compiled, [2, 0]);
}

/// Tint is Chrome's compiler of WGSL, and stricter than naga. `scripts/environment` installs it.
#[test]
fn tint_accepts_every_shader() {
    let Some(package) = std::env::var_os("RIFTSCAN_WEBGPU") else {
        assert!(std::env::var_os("RIFTSCAN_REQUIRE_TINT").is_none(), "RIFTSCAN_WEBGPU is not set");
        return skipped("RIFTSCAN_WEBGPU does not name the folder of the npm package webgpu");
    };
    let scratch = Scratch::new();
    assert_eq!(scratch.run("devices --shaders shaders").code, 0);
    let shaders = std::fs::read_dir(scratch.path("shaders")).unwrap().count();
    scratch.write("shaders/wrong.wgsl", "@compute @workgroup_size(2) fn main(@builtin(local_invocation_index) i: u32) { if i == 0 { workgroupBarrier(); } }");
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/tint.mjs");
    let exit = exit_of(std::process::Command::new("node").arg(script).arg(package).arg(scratch.path("shaders")));
    let (accepted, rejected): (Vec<_>, Vec<_>) = exit.stdout.lines().partition(|line| line.ends_with(": accepted"));
    assert!(shaders > 20 && accepted.len() == shaders, "{rejected:#?} {}", exit.stderr);
    assert!(rejected[0].starts_with("wrong.wgsl") && rejected[0].contains("uniform"), "{rejected:?}");
}
