//! What goes into the report. `tests/python/test_report.py` tries the page in a browser.

use riftscan::{Input, Job, ReportOptions, ScanOptions, Table};
use serde_json::Value;

use crate::support::{Scratch, Tables, assert_close, noise};

fn data_in(html: &str) -> Value {
    let (_, rest) = html.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(rest.split_once("</script").unwrap().0).unwrap()
}

fn page(scratch: &Scratch, flags: &str) -> Value {
    let exit = scratch.run(&format!("report out {flags}"));
    assert_eq!(exit.code, 0, "{}", exit.stderr);
    data_in(&std::fs::read_to_string(scratch.path("out/report.html")).unwrap())
}

fn numbers(array: &Value) -> Vec<f64> {
    array.as_array().unwrap().iter().map(|value| value.as_f64().unwrap_or(f64::NAN)).collect()
}

/// Noise that is eight times as wide from `step` on.
fn widening(seed: u64, length: usize, step: usize) -> Vec<f64> {
    noise(seed, length).iter().enumerate().map(|(i, value)| if i < step { *value } else { 8.0 * value }).collect()
}

fn small_universe() -> Scratch {
    let scratch = Scratch::new();
    let (calm, old, fresh) = (noise(1, 400), widening(2, 400, 300), widening(3, 400, 390));
    scratch.write_columns("in.csv", &[("flat", &[1.0; 400]), ("calm", &calm), ("old", &old), ("fresh", &fresh)]);
    scratch
}

#[test]
fn every_series_is_ranked_and_the_chosen_are_charted() {
    let scratch = small_universe();
    scratch.results("scan in.csv");
    let data = page(&scratch, "--top 1 --show flat");
    assert_eq!([&data["summary"]["series"][0], &data["summary"]["series"][3]], ["fresh", "flat"]);
    assert_eq!(data["charts"].as_object().unwrap().keys().collect::<Vec<_>>(), ["0", "3"]);
    let market = &data["market"];
    let (edges, rose) = (numbers(&market["periods"]["edges"]), numbers(&market["rose"]));
    let rises: Vec<f64> = edges.iter().zip(rose).filter(|(_, count)| *count > 0.0).map(|(edge, _)| *edge).collect();
    assert_close(&rises, &[300.0, 390.0], 4.0, "periods with a rise");
    assert!(numbers(&market["present"]).iter().all(|&count| count == 3.0));

    let unknown = scratch.run("report out --show calm,nobody");
    assert!(unknown.code == 2 && unknown.stderr.contains("'nobody'"), "{}", unknown.stderr);
    assert_eq!(scratch.run("report nowhere").code, 1);
}

#[test]
fn any_one_table_makes_a_report() {
    let scratch = small_universe();
    for (table, first) in
        [("summary", "fresh"), ("changes", "fresh"), ("filtered", "fresh"), ("segments", "calm"), ("smoothed", "calm")]
    {
        scratch.results(&format!("scan in.csv --tables {table} --report"));
        assert!(scratch.path("out/report.html").exists());
        assert_eq!(page(&scratch, "")["summary"]["series"][0], first, "{table}");
    }
}

#[test]
fn thinning_keeps_the_peaks_and_the_latest_steps() {
    let (scratch, mut values) = (Scratch::new(), widening(4, 30_000, 20_001));
    (values[1234], values[7777]) = (500.0, -400.0);
    scratch.write_columns("in.csv", &[("a", &values)]);
    let tables = scratch.results("scan in.csv --particles 16");
    let steps = &page(&scratch, "")["charts"]["0"]["steps"];
    let times = numbers(&steps["time"]);
    assert!(times.len() <= 20_000 && times.is_sorted());
    assert_eq!(times[times.len() - 1000], 29_000.0);
    let p_change = tables.numbers(Table::Smoothed, "p_change");
    let likeliest = (0..30_000).max_by(|&a, &b| p_change[a].total_cmp(&p_change[b])).unwrap();
    assert!([0, 1234, 7777, likeliest].iter().all(|&step| times.contains(&(step as f64))));
    for (time, shown) in times.iter().zip(numbers(&steps["value"])) {
        assert!((shown / values[*time as usize] - 1.0).abs() < 1e-4, "at {time}");
    }
}

#[test]
fn a_result_in_memory_gives_the_page_of_its_folder() {
    let scratch = small_universe();
    let results = Job::new(Input::paths([scratch.path("in.csv")])).scan(&ScanOptions::default()).unwrap();
    results.save(scratch.path("out"), false).unwrap();
    let [mut in_memory, mut saved] =
        [data_in(riftscan::report(&results, &ReportOptions::default()).unwrap().html()), page(&scratch, "")];
    // Timings lose their last digit on the way through `run.json`.
    (in_memory["record"], saved["record"]) = (Value::Null, Value::Null);
    assert_eq!(in_memory, saved);
}

#[test]
fn periods_follow_the_calendar() {
    let scratch = Scratch::new();
    let months = widening(5, 120, 60).into_iter().enumerate();
    let lines = months.map(|(n, value)| format!("{}-{:02}-15,{value}\n", 1965 + n / 12, n % 12 + 1));
    scratch.write("in.csv", "date,a\n".to_owned() + &lines.collect::<String>());
    scratch.results("segment in.csv");
    let market = &page(&scratch, "")["market"];
    assert_eq!(market["periods"]["name"], "month");
    // The sixty-first month is January 1970.
    assert_eq!(numbers(&market["periods"]["edges"])[60..62], [0.0, 31.0 * 86_400.0]);
}

#[test]
fn an_updated_result_is_charted_whole_and_in_order() {
    let (scratch, calm, jumpy) = (Scratch::new(), noise(6, 900), widening(7, 900, 880));
    for (file, steps) in [("old.csv", 700), ("newer.csv", 850), ("newest.csv", 900)] {
        scratch.write_columns(file, &[("calm", &calm[..steps]), ("jumpy", &jumpy[..steps])]);
    }
    scratch.results("scan old.csv --report");
    assert_eq!(scratch.run("update out newer.csv").code, 0);
    let digest = scratch.run("update out newest.csv --report --json").stdout;
    assert!(serde_json::from_str::<Value>(&digest).is_ok(), "{digest}");
    let data = data_in(&std::fs::read_to_string(scratch.path("out/report.html")).unwrap());
    assert_eq!([&data["summary"]["series"][0], &data["alerts"]["newest"]["series"][0]], ["jumpy"; 2]);
    let (steps, tables) = (&data["charts"]["0"]["steps"], Tables::load(&scratch.path("out")));
    assert_close(&numbers(&steps["value"]), &jumpy, 1e-3, "value");
    assert_close(
        &numbers(&steps["p_change"]),
        &tables.numbers_of("jumpy", Table::Smoothed, "p_change"),
        1e-4,
        "p_change",
    );
}

#[test]
fn the_classical_methods_keep_the_values_that_they_saw() {
    let (scratch, values) = (Scratch::new(), widening(8, 200, 100));
    scratch.write_columns("in.csv", &[("flat", &[1.0; 200]), ("a", &values)]);
    let moves: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    for command in ["segment", "test", "test --method cusum", "regimes --states 2"] {
        let tables = scratch.results(&format!("{command} in.csv --transform diff"));
        assert_eq!(tables.numbers(Table::Observed, "value"), moves, "{command}");
        let steps = &page(&scratch, "")["charts"]["0"]["steps"];
        assert_close(&numbers(&steps["value"]), &moves, 1e-3, command);
        assert_eq!(numbers(&steps["time"]), (1..200).map(f64::from).collect::<Vec<_>>(), "{command}");
    }
    assert!(!scratch.results("segment in.csv --brief").record.tables.contains(&Table::Observed));
}

#[test]
fn a_test_that_finds_no_change_maps_none() {
    let scratch = Scratch::new();
    scratch.write_columns("in.csv", &[("calm", &noise(1, 400))]);
    assert!(scratch.results("test in.csv").changes("calm").is_empty());
    let data = page(&scratch, "");
    let levels = data["market"]["chances"][0].as_str().unwrap();
    assert!(levels.len() > 100 && levels.chars().all(|level| level == '?'), "{levels}");
}

#[test]
fn times_too_close_for_a_float_keep_a_step_each() {
    let (scratch, values) = (Scratch::new(), noise(9, 500));
    for (file, steps) in [("old.csv", 400), ("new.csv", 500)] {
        let lines = (1_700_000_000_000_000_000_i64..).zip(&values[..steps]).map(|(time, y)| format!("{time},{y}\n"));
        scratch.write(file, "time,a\n".to_owned() + &lines.collect::<String>());
    }
    scratch.results("scan old.csv --date-format integer");
    assert_eq!(scratch.run("update out new.csv").code, 0);
    assert_close(&numbers(&page(&scratch, "")["charts"]["0"]["steps"]["value"]), &values, 1e-3, "value");
}

#[test]
fn steps_make_room_for_segments() {
    let (scratch, values) = (Scratch::new(), noise(10, 3000));
    let names: Vec<String> = (0..100).map(|number| format!("s{number}")).collect();
    scratch.write_columns("in.csv", &names.iter().map(|name| (name.as_str(), &values[..])).collect::<Vec<_>>());
    let steps = |changes: usize| {
        scratch.results(&format!("segment in.csv --cost l2 --method binseg --changes {changes}"));
        let chart = &page(&scratch, "")["charts"]["0"];
        assert_eq!(numbers(&chart["changes"]["time"]).len(), changes);
        numbers(&chart["steps"]["time"]).len()
    };
    assert!(steps(1) == 3000 && steps(500) < 2300);
}
