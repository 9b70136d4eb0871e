//! One alert for one change.

use riftscan::{Results, Table};
use serde_json::{Value, json};

use super::{Universe, fail, succeed};
use crate::support::{Scratch, Tables, noise};

/// Noise that steps up by `size` at row 200, and again at row 420.
fn steps(seed: u64, size: f64) -> Universe {
    let level = |row: usize| size * f64::from(u8::from(row >= 200) + u8::from(row >= 420));
    Universe(vec![("a".into(), noise(seed, 520).into_iter().enumerate().map(|(row, x)| x + level(row)).collect())])
}

fn nightly(universe: &Universe, flags: &Value) -> Results {
    (400..520).fold(universe.scan(0..400, flags), |results, row| universe.update(&results, row..row + 1))
}

#[test]
fn a_step_fed_one_row_a_night_alerts_once_with_both_dates() {
    let cases = [(1, 1.5, json!({})), (2, 2.0, json!({"lag": 40})), (3, 5.0, json!({"tables": ["summary"]}))];
    for (seed, size, flags) in cases {
        let tables = Tables::of(&nightly(&steps(seed, size), &flags));
        let [time, seen, probability] =
            ["time", "detected_at", "probability"].map(|name| tables.numbers(Table::Alerts, name));
        assert_eq!(time.len(), 1, "{flags}: {time:?}");
        assert!((time[0] - 420.0).abs() <= 5.0 && seen[0] > time[0] && seen[0] < 460.0, "{time:?} {seen:?}");
        assert!(probability[0] >= 0.9);
    }
}

#[test]
fn the_digest_for_schedulers_holds_tonights_alerts_only() {
    let (scratch, universe) = (Scratch::new(), steps(4, 5.0));
    universe.write(&scratch, "first.csv", 0..400);
    universe.write(&scratch, "new.csv", 400..450);
    succeed(&scratch, "scan first.csv -o out");
    fail(&scratch, "update out new.csv --alert-at 1.5", 2, "--alert-at");
    let digest = || serde_json::from_str::<Value>(&scratch.run("update out new.csv --json").stdout).unwrap();
    let (first, second) = (digest(), digest());
    assert_eq!(
        [&first["new_rows"], &first["as_of"], &first["alerts"][0]["time"]],
        [&json!(50), &json!("449"), &json!("420")]
    );
    assert_eq!([&second["new_rows"], &second["changed"], &second["alerts"]], [&json!(0), &json!(false), &json!([])]);
    assert_eq!(Tables::load(&scratch.path("out")).numbers(Table::Alerts, "detected_at"), [449.0]);
}
