//! Faults that users of other tools met, on both backends.

use riftscan::Table::{self, Changes, Filtered, Segments, Smoothed, Summary};

use crate::support::{Scratch, Tables, assert_close, backends, noise};

/// Noise plus a step of `size` at each of `steps`.
fn with_steps(seed: u64, length: usize, steps: &[usize], size: f64) -> Vec<f64> {
    let level = |index: usize| size * (steps.iter().filter(|&&step| step <= index).count() % 2) as f64;
    noise(seed, length).iter().enumerate().map(|(index, z)| z + level(index)).collect()
}

/// Scans the columns under both models of mean and volatility, on each backend.
fn each_scan(columns: &[(&str, &[f64])], flags: &str, check: impl Fn(&Tables, &str)) {
    let scratch = Scratch::new();
    scratch.write_columns("in.csv", columns);
    for backend in backends() {
        for model in ["robust", "normal"] {
            println!("{model} on {backend}");
            let checked = if backend == "gpu" { "--check all" } else { "" };
            check(
                &scratch.results(&format!("scan in.csv --model {model} --backend {backend} {checked} {flags}")),
                model,
            );
        }
    }
}

fn assert_finite(tables: &Tables, series: &str) {
    let columns: [(Table, &[&str]); 4] = [
        (Summary, &["log_evidence", "p_recent", "mean", "volatility", "p_below"]),
        (Filtered, &["log_predictive", "p_recent", "mean", "volatility"]),
        (Smoothed, &["p_change"]),
        (Segments, &["mean", "volatility"]),
    ];
    for (table, column) in columns.iter().flat_map(|(table, names)| names.iter().map(move |name| (*table, name))) {
        let values = tables.numbers_of(series, table, column);
        assert!(!values.is_empty() && values.iter().all(|value| value.is_finite()), "{series}: {table}.{column}");
    }
}

#[test]
fn awkward_series_get_the_right_changes() {
    let plateaus = [[80.0; 15], [20.0; 15]].concat();
    let closed: Vec<f64> =
        noise(1, 1000).iter().enumerate().map(|(i, &z)| if (400..600).contains(&i) { 0.0 } else { z }).collect();
    let halves: Vec<f64> = noise(2, 2000).iter().map(|z| (2.0 * z).round() / 2.0).collect();
    let sparse: Vec<f64> =
        noise(3, 1000).iter().zip(noise(4, 1000)).map(|(u, z)| if *u > 0.84 { 400.0 + z } else { 0.0 }).collect();
    let three = with_steps(5, 800, &[200, 400, 600], 6.0);
    let scaled = [0.01, 300.0, 1e-9, 1e9].map(|factor| three.iter().map(|y| y * factor).collect::<Vec<f64>>());
    let shifted: Vec<f64> = three.iter().map(|y| y + 1e8).collect();
    let ticks = [100, 300].map(|index| {
        let mut values = with_steps(6, 700, &[450], 3.0);
        values[index] = 1e12;
        values
    });
    let (short, leap) = (with_steps(7, 45, &[17], 8.0), with_steps(8, 900, &[300], 1000.0));
    let leap: Vec<f64> = leap.iter().enumerate().map(|(i, y)| if i < 600 { *y } else { y + 5.0 }).collect();
    let columns: [(&str, &[f64]); 14] = [
        ("plateaus", &plateaus),
        ("closed", &closed),
        ("halves", &halves),
        ("sparse", &sparse),
        ("three", &three),
        ("a", &scaled[0]),
        ("b", &scaled[1]),
        ("c", &scaled[2]),
        ("d", &scaled[3]),
        ("shifted", &shifted),
        ("early_tick", &ticks[0]),
        ("late_tick", &ticks[1]),
        ("short", &short),
        ("leap", &leap),
    ];
    each_scan(&columns, "", |tables, model| {
        columns.iter().for_each(|(series, _)| assert_finite(tables, series));
        let certain: Vec<f64> = (0..30).map(|index| f64::from(index == 15)).collect();
        assert_close(&tables.numbers_of("plateaus", Smoothed, "p_change"), &certain, 0.03, "plateaus");
        assert_eq!(tables.changes("plateaus"), [15]);
        assert_close(&tables.numbers_of("closed", Changes, "index"), &[400.0, 600.0], 1.0, "closed");
        assert_eq!(tables.changes("halves"), [0; 0]);
        assert_close(&tables.numbers_of("three", Changes, "index"), &[200.0, 400.0, 600.0], 1.0, "three");
        for series in ["a", "b", "c", "d", "shifted"] {
            assert_eq!(tables.changes(series), tables.changes("three"), "{series}");
        }
        assert_eq!(tables.changes("short"), [17]);
        for series in ["early_tick", "late_tick"] {
            // To the normal model a wild value is a segment, but it hides nothing either.
            let changes = tables.numbers_of(series, Changes, "index");
            assert_close(&changes[if model == "normal" { changes.len() - 1 } else { 0 }..], &[450.0], 1.0, series);
        }
        if model == "robust" {
            assert_eq!(tables.changes("leap"), [300, 600]);
        }
    });
}

#[test]
fn a_wild_first_value_is_no_change_but_a_short_first_segment_is() {
    let starting = |first: f64| [&[first], &noise(10, 400)[..]].concat();
    let (large, wild, brief) = (starting(-4.0), starting(1e3), with_steps(11, 400, &[0, 8], 30.0));
    let columns = [("large", &large[..]), ("wild", &wild), ("brief", &brief)];
    each_scan(&columns, "--prior mean=0,delta2=3,nu=2,gamma=2", |tables, model| {
        if model == "robust" {
            // Cauchy's law, with a squared scale of (1 + delta2) gamma / nu.
            let first = tables.numbers_of("wild", Filtered, "log_predictive")[0];
            assert_close(&[first], &[(2.0 / (std::f64::consts::PI * (4.0 + 1e6))).ln()], 1e-4, "density");
        }
    });
    each_scan(&columns, "", |tables, model| {
        if model == "robust" {
            assert_eq!(columns.map(|(series, _)| tables.changes(series)), [vec![], vec![], vec![8]]);
        }
    });
}

#[test]
fn long_noise_has_no_change_and_an_empty_table() {
    each_scan(&[("y", &noise(9, 20_000))], "", |tables, _| {
        assert_eq!(tables.table(Changes).num_rows(), 0);
        assert!(tables.numbers(Summary, "run_length")[0] > 19_000.0);
    });
}

#[test]
fn a_step_has_its_index_and_its_date() {
    let scratch = Scratch::new();
    let row = |(index, y): (usize, &f64)| format!("2020-{:02}-{:02},{y}\n", index / 28 + 1, index % 28 + 1);
    scratch.write(
        "in.csv",
        "date,y\n".to_owned() + &with_steps(10, 140, &[70], 9.0).iter().enumerate().map(row).collect::<String>(),
    );
    for backend in backends() {
        let tables = scratch.results(&format!("scan in.csv --backend {backend}"));
        assert_eq!(tables.changes("y"), [70]);
        for (table, column) in [(Changes, "time"), (Changes, "earliest"), (Changes, "latest"), (Summary, "last_change")]
        {
            assert_eq!(tables.texts(table, column), ["2020-03-15"], "{column}");
        }
        assert_eq!(tables.texts(Segments, "end"), ["2020-03-14", "2020-05-28"]);
        assert_close(&tables.numbers(Segments, "mean"), &[0.0, 9.0], 0.6, "means");
        assert_close(&tables.numbers(Segments, "volatility"), &[1.0, 1.0], 0.25, "volatilities");
    }
}

#[test]
fn nan_null_and_an_absent_row_agree() {
    let (scratch, values) = (Scratch::new(), with_steps(11, 400, &[200], 3.0));
    let mut text = "time,series,value\n".to_owned();
    for (series, gap) in [("nan", Some("NaN")), ("null", Some("")), ("absent", None)] {
        for (time, value) in values.iter().enumerate() {
            let cell = if time == 150 { gap.map(String::from) } else { Some(value.to_string()) };
            text.extend(cell.map(|cell| format!("{time},{series},{cell}\n")));
        }
    }
    scratch.write("in.csv", text);
    for backend in backends() {
        let tables = scratch.results(&format!("scan in.csv --backend {backend}"));
        for series in ["null", "absent"] {
            assert_eq!(tables.numbers_of(series, Smoothed, "p_change"), tables.numbers_of("nan", Smoothed, "p_change"));
        }
    }
}

#[test]
fn a_gap_may_fall_at_any_place_of_a_block() {
    // Seven shares no factor with a block's length, so the gaps come to every place in turn.
    let mut values = with_steps(15, 700, &[353], 6.0);
    values.iter_mut().skip(6).step_by(7).take(99).for_each(|value| *value = f64::NAN);
    each_scan(&[("y", &values)], "--gaps tick", |tables, _| {
        assert_eq!(tables.numbers(Summary, "missing"), [99.0]);
        assert_eq!(tables.changes("y"), [353]);
    });
}

#[test]
fn bad_series_get_a_status_and_leave_the_others_alone() {
    let (scratch, good) = (Scratch::new(), with_steps(12, 600, &[300], 3.0));
    scratch.write_columns("alone.csv", &[("good", &good)]);
    scratch.write_columns("in.csv", &[("empty", &[]), ("one", &[1.0]), ("good", &good), ("flat", &[2.0; 50])]);
    for backend in backends() {
        let alone = scratch.results(&format!("scan alone.csv --backend {backend}"));
        let tables = scratch.results(&format!("scan in.csv --backend {backend}"));
        assert_eq!(tables.texts(Summary, "status"), ["empty", "too_short", "ok", "constant"]);
        assert!(tables.record.warnings.iter().any(|warning| warning.contains("skipped 3 series")));
        [Filtered, Smoothed, Changes].into_iter().for_each(|table| assert_eq!(tables.table(table), alone.table(table)));
    }
}

#[test]
fn impossible_prices_are_missing_and_named_in_one_warning() {
    let mut prices: Vec<f64> = noise(13, 300)
        .iter()
        .scan(0.0, |log, z| {
            Some({
                *log += 0.01 * z;
                50.0 * log.exp()
            })
        })
        .collect();
    (prices[40], prices[90], prices[200]) = (0.0, -3.0, f64::INFINITY);
    each_scan(&[("broken", &prices)], "--transform log-returns", |tables, _| {
        assert_finite(tables, "broken");
        assert_eq!([tables.numbers(Summary, "observations"), tables.numbers(Summary, "missing")], [[296.0], [3.0]]);
        assert_eq!(tables.record.warnings.iter().filter(|warning| warning.contains("3 in broken")).count(), 1);
    });
}

#[test]
fn later_data_never_changes_a_filtered_row() {
    let before = with_steps(14, 1000, &[400], 2.0);
    let after: Vec<f64> = before.iter().enumerate().map(|(i, y)| if i > 600 { 40.0 * y } else { *y }).collect();
    each_scan(&[("before", &before), ("after", &after), ("cut", &before[..601])], "", |tables, _| {
        for column in ["log_predictive", "run_length", "p_recent", "mean", "volatility"] {
            let head = |series| tables.numbers_of(series, Filtered, column)[..601].to_vec();
            assert_eq!([head("after"), head("cut")], [head("before"), head("before")], "{column}");
        }
    });
}

#[test]
fn a_million_points_finish_with_no_change() {
    let scratch = Scratch::new();
    assert_eq!(scratch.run("simulate --series 1 --length 1000000 --no-changes --noise gaussian -o in.parquet").code, 0);
    let tables = scratch.results("scan in.parquet --tables summary,changes");
    assert_eq!(tables.numbers(Summary, "observations"), [1e6]);
    assert!(tables.changes("s0000").len() <= 4, "{:?}", tables.changes("s0000"));
}

#[test]
fn stationary_vectors_have_no_change_even_with_a_repeated_column() {
    let scratch = Scratch::new();
    let columns: Vec<Vec<f64>> = (0..5).map(|k| noise(50 + k, 600).iter().map(|z| 20.0 * z).collect()).collect();
    for last in [4, 0] {
        let names = ["a", "b", "c", "d", "e"].into_iter().zip([0, 1, 2, 3, last]);
        scratch.write_columns("in.csv", &names.map(|(name, k)| (name, &columns[k][..])).collect::<Vec<_>>());
        for backend in backends() {
            for model in ["covariance", "correlation", "var", "factor"] {
                let tables = scratch.results(&format!("scan in.csv --model {model} --backend {backend}"));
                assert_eq!(tables.changes("all"), [0; 0], "{model}");
                assert!(tables.numbers(Filtered, "log_predictive").iter().all(|value| value.is_finite()), "{model}");
            }
        }
    }
}

#[test]
fn data_that_a_model_cannot_take_is_invalid_with_its_row() {
    let scratch = Scratch::new();
    scratch.write_columns(
        "in.csv",
        &[("half", &[1.0, 2.5, 3.0]), ("minus", &[1.0, 2.0, -1.0]), ("fine", &[1.0, 0.0, 4.0])],
    );
    let tables = scratch.results("scan in.csv --model poisson");
    assert_eq!(tables.texts(Summary, "status"), ["invalid", "invalid", "ok"]);
    let messages = tables.texts(Summary, "message");
    assert!(
        messages[0].contains("'half' has 2.5 in row 2") && messages[1].contains("'minus' has -1 in row 3"),
        "{messages:?}"
    );
    assert_eq!(scratch.results("scan in.csv --model exponential").texts(Summary, "status"), ["ok", "invalid", "ok"]);
}

#[test]
fn no_default_prior_depends_on_units() {
    let scratch = Scratch::new();
    for model in ["mean", "trend", "regression", "factor", "covariance", "correlation", "var", "exponential"] {
        let options = format!("--model {model} --series 2 --length 600 --mean-length 150");
        assert_eq!(scratch.run(&format!("simulate {options} -o in.csv --overwrite")).code, 0);
        // Each column gets its own unit, except under `factor`, whose noise is alike in all.
        let rescale = |(column, cell): (usize, &str)| match cell.parse::<f64>() {
            Ok(value) => (value * if model == "factor" || column == 1 { 1e-9 } else { 1e9 }).to_string(),
            Err(_) => cell.to_owned(),
        };
        let text = std::fs::read_to_string(scratch.path("in.csv")).unwrap();
        let lines =
            text.lines().map(|line| line.split(',').enumerate().map(rescale).collect::<Vec<_>>().join(",") + "\n");
        scratch.write("scaled.csv", lines.collect::<String>());
        let with = if model == "regression" { "--with market" } else { "" };
        let [plain, scaled] =
            ["in", "scaled"].map(|file| scratch.results(&format!("scan {file}.csv --model {model} {with}")));
        assert!(plain.table(Changes).num_rows() > 0, "{model}");
        assert_eq!(plain.numbers(Changes, "index"), scaled.numbers(Changes, "index"), "{model}");
    }
}
