//! Public data sets, which live beside the checkout.

use std::collections::BTreeSet;

use riftscan::Table::{Changes, Filtered, Smoothed, Summary};
use serde_json::Value;

use crate::support::{Scratch, assert_close, backends, has_gpu, shared};

#[test]
fn the_backends_agree_on_504_stocks() {
    let (Some(path), true) = (shared("universe/sp500_wide_2015_2018.csv"), has_gpu()) else { return };
    let scratch = Scratch::new();
    let scan = |flags: &str| scratch.results(&format!("scan {} --transform log-returns {flags}", path.display()));
    let (cpu, gpu) = (scan(""), scan("--backend gpu --check all"));
    assert_eq!(gpu.record.parity.as_ref().map(|parity| parity.checked), Some(504 - gpu.record.skipped));
    assert_close(&gpu.numbers(Smoothed, "p_change"), &cpu.numbers(Smoothed, "p_change"), 0.01, "p_change");
    assert_close(&gpu.numbers(Summary, "log_evidence"), &cpu.numbers(Summary, "log_evidence"), 0.02, "log_evidence");
    let differing =
        cpu.texts(Summary, "series").iter().filter(|series| cpu.changes(series) != gpu.changes(series)).count();
    println!("{differing} of 504 best segmentations differ");
    assert!(differing <= 10);
}

#[test]
fn the_defaults_match_the_exact_filter_on_ten_years_of_daily_returns() {
    let Some(path) = shared("french/30_Industry_Portfolios_Daily_trimmed.csv") else { return };
    let (scratch, text) = (Scratch::new(), std::fs::read_to_string(path).unwrap());
    let lines: Vec<&str> = text.lines().collect();
    scratch.write("in.csv", [&lines[..1], &lines[lines.len() - 2520..]].concat().join("\n"));
    let job = riftscan::Job::new(riftscan::Input::paths([scratch.path("in.csv")]));
    let tuning = job.tune(&Default::default(), &Default::default()).unwrap();
    let trial = tuning.trials.iter().find(|trial| trial.particles == 256).unwrap();
    println!("{trial:?}");
    assert!(tuning.sampled == 30 && trial.median_error <= 0.01 && trial.p95_error <= 0.05);
    assert!(tuning.trials[0].p95_error > 0.05 && tuning.particles.is_some_and(|count| count <= 256));
}

#[test]
fn the_ten_industries_have_their_known_posterior() {
    let Some(path) = shared("french/10_Industry_Portfolios.CSV") else { return };
    let (scratch, text) = (Scratch::new(), std::fs::read_to_string(path).unwrap());
    let months = text.lines().map(str::trim).skip_while(|line| !line.starts_with("192607")).take(1116);
    let rows: Vec<Vec<f64>> =
        months.map(|line| line.split(',').skip(1).map(|cell| cell.trim().parse().unwrap()).collect()).collect();
    let all = rows.concat();
    let mean = all.iter().sum::<f64>() / all.len() as f64;
    let pooled = all.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / all.len() as f64;
    let columns: Vec<(String, Vec<f64>)> =
        (0..10).map(|k| (format!("i{k}"), rows.iter().map(|row| row[k]).collect())).collect();
    scratch.write_columns("in.csv", &columns.iter().map(|(name, values)| (&name[..], &values[..])).collect::<Vec<_>>());
    let ways = backends().into_iter().map(|backend| format!("--backend {backend}"));
    for way in ways.chain(["--particles exact".into()]) {
        let flags = format!("--model covariance --prior nu=10,scale={pooled} --shape 2 --mean-length 200 {way}");
        let p_change = scratch.results(&format!("scan in.csv {flags}")).numbers(Smoothed, "p_change");
        let peaks =
            [(1932, 3), (1934, 2), (1943, 3), (2003, 1)].map(|(year, month)| p_change[(year - 1926) * 12 + month - 7]);
        assert_close(&peaks, &[0.76, 0.64, 0.65, 0.92], 0.01, &way);
    }
}

#[test]
fn coal_mining_disasters_became_rarer_around_1890() {
    let Some(path) = shared("classics/coal_intervals_DERIVED.csv") else { return };
    for backend in backends() {
        let tables = Scratch::new()
            .results(&format!("scan {} --columns days --model exponential --backend {backend}", path.display()));
        let days: f64 = tables.numbers(Filtered, "value")[..tables.numbers(Changes, "index")[0] as usize].iter().sum();
        println!("the first change is in {:.1}", 1851.2 + days / 365.25);
        assert!((1887.0..1896.0).contains(&(1851.2 + days / 365.25)));
    }
}

/// The covering and the F1 score of van den Burg and Williams (2020). All sets hold position 0.
fn scores(marked: &[BTreeSet<usize>], found: &BTreeSet<usize>, length: usize) -> [f64; 2] {
    let segments = |starts: &BTreeSet<usize>| -> Vec<(usize, usize)> {
        starts.iter().copied().zip(starts.iter().copied().skip(1).chain([length])).collect()
    };
    let overlap = |(a, b): (usize, usize), (c, d): (usize, usize)| {
        b.min(d).saturating_sub(a.max(c)) as f64 / (b.max(d) - a.min(c)) as f64
    };
    let best = |own: (usize, usize)| segments(found).into_iter().map(|other| overlap(own, other)).fold(0.0, f64::max);
    let covering =
        |marks| segments(marks).into_iter().map(|own| (own.1 - own.0) as f64 * best(own)).sum::<f64>() / length as f64;
    let hits = |marks: &BTreeSet<usize>| {
        let mut unused = found.clone();
        let mut hit = |mark: usize| {
            let nearest =
                unused.iter().copied().filter(|one| one.abs_diff(mark) <= 5).min_by_key(|one| one.abs_diff(mark));
            nearest.is_some_and(|one| unused.remove(&one))
        };
        marks.iter().filter(|&&mark| hit(mark)).count() as f64
    };
    let precision = hits(&marked.iter().flatten().copied().collect()) / found.len() as f64;
    let recall = marked.iter().map(|marks| hits(marks) / marks.len() as f64).sum::<f64>() / marked.len() as f64;
    [marked.iter().map(covering).sum::<f64>() / marked.len() as f64, 2.0 * precision * recall / (precision + recall)]
}

#[test]
fn trend_beats_the_published_defaults_on_the_turing_series() {
    let Some(folder) = shared("tcpd") else { return };
    let json = |name: &str| {
        serde_json::from_slice::<Value>(&std::fs::read(folder.join(format!("{name}.json"))).unwrap()).unwrap()
    };
    let (scratch, mut ours, mut silent) = (Scratch::new(), Vec::new(), Vec::new());
    for (name, annotators) in json("annotations").as_object().unwrap() {
        if !folder.join(format!("{name}.json")).exists() || json(name)["n_dim"] != 1 {
            continue;
        }
        let values: Vec<f64> =
            json(name)["series"][0]["raw"].as_array().unwrap().iter().map(|v| v.as_f64().unwrap_or(f64::NAN)).collect();
        let marks = |list: &Value| {
            list.as_array().unwrap().iter().map(|mark| mark.as_u64().unwrap() as usize).chain([0]).collect()
        };
        let marked: Vec<BTreeSet<usize>> = annotators.as_object().unwrap().values().map(marks).collect();
        scratch.write_columns("in.csv", &[("y", &values)]);
        let found = scratch.results("scan in.csv --model trend --calibration all").numbers(Changes, "time");
        ours.push(scores(&marked, &found.iter().map(|&time| time as usize).chain([0]).collect(), values.len()));
        silent.push(scores(&marked, &[0].into(), values.len()));
    }
    let means = |all: &[[f64; 2]]| [0, 1].map(|k| all.iter().map(|scores| scores[k]).sum::<f64>() / all.len() as f64);
    assert_close(&means(&silent), &[0.538, 0.611], 1e-3, "the published scores of reporting no change");
    let [covering, f1] = means(&ours);
    println!("covering {covering:.3}, F1 {f1:.3}");
    assert!(ours.len() == 12 && covering > 0.678 && f1 > 0.674);
}
