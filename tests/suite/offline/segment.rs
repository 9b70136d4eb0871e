//! The costs against their definitions, and the papers' examples.

use riftscan::{ReadOptions, Table};

use super::{assert_near, gaussian_pairs, job, run, steps, switching_sde};
use crate::support::{Scratch, Tables, assert_close, noise, shared};

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn covariance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / a.len() as f64 - mean(a) * mean(b)
}

#[test]
fn costs_are_their_definitions_in_the_data_s_units() {
    // Long enough that the median distance takes more than one pass.
    let x = noise(1, 700).iter().map(|x| 30.0 * x).collect::<Vec<_>>();
    let y = noise(2, 700).iter().zip(&x).map(|(noise, x)| 5.0 + 0.1 * x + 2.0 * noise).collect::<Vec<_>>();
    let (rows, xx, xy, yy) = (700.0, covariance(&x, &x), covariance(&x, &y), covariance(&y, &y));
    let pairs = (0..700).flat_map(|a| (0..a).map(move |b| (a, b)));
    let mut distances: Vec<f64> = pairs.map(|(a, b)| (x[a] - x[b]).powi(2) + (y[a] - y[b]).powi(2)).collect();
    distances.sort_by(f64::total_cmp);
    let median = distances[distances.len() / 2].midpoint(distances[distances.len() / 2 - 1]);
    let kernels = rows + 2.0 * distances.iter().map(|distance| (-distance / median).exp()).sum::<f64>();
    let (past, next) = (&y[..699], &y[1..]);
    let innovation = covariance(next, next) - covariance(past, next).powi(2) / covariance(past, past);
    let definitions = [
        ("l2 --columns y", rows * yy, 1e-7),
        ("l2 --joint", rows * (xx + yy), 1e-6),
        ("normal --columns y", rows * yy.ln(), 0.01),
        ("normal --joint", rows * (xx * yy - xy * xy).ln(), 0.01),
        ("rbf --joint", rows - kernels / rows, 1e-9),
        ("linear --with x", rows * (yy - xy * xy / xx), 1e-7),
        ("var --columns y", 699.0 * innovation.ln(), 0.01),
    ];
    for (cost, expected, tolerance) in definitions {
        let tables = run(&format!("segment --changes 0 --cost {cost}"), &[("y", &y), ("x", &x)]);
        assert_close(&tables.numbers(Table::Summary, "cost"), &[expected], tolerance, cost);
        if cost.starts_with("linear") {
            assert_close(&tables.lists(Table::Segments, "coefficients")[0], &[xy / xx], 1e-12, cost);
            assert_close(&tables.numbers(Table::Segments, "intercept"), &[mean(&y) - xy / xx * mean(&x)], 1e-10, cost);
        }
    }
}

#[test]
fn a_penalty_is_in_the_cost_s_units() {
    // The step saves 4 · 4 / 8 · 300² of squared deviations.
    let values = [[0.0; 4], [300.0; 4]].concat();
    for method in ["pelt", "binseg", "optimistic"] {
        let changes = |penalty| {
            run(&format!("segment --cost l2 --method {method} --penalty {penalty}"), &[("y", &values)]).changes("y")
        };
        assert_eq!((changes(179_999), changes(180_001)), (vec![4], vec![]), "{method}");
    }
}

#[test]
fn the_first_segment_keeps_the_minimum_size() {
    for search in ["pelt --penalty 0.1", "dp --changes 1", "binseg --penalty 0.1", "optimistic --changes 1"] {
        let tables =
            run(&format!("segment --cost l2 --min-size 3 --method {search}"), &[("y", &[7., 0., 0., 0., 0., 0., 0.])]);
        assert_eq!(tables.changes("y"), [3], "{search}");
    }
}

#[test]
fn default_penalties_seldom_fire_on_noise() {
    for cost in ["l2", "normal", "rbf", "var", "linear", "lasso"] {
        for (rows, count) in [(30, 400), (200, 200)] {
            let mut reading = ReadOptions::default();
            if cost.starts_with("li") || cost.starts_with("la") {
                reading.with = vec!["s0".into(), "s1".into()];
            }
            let job = job((0..count).map(|seed| noise(1000 + seed, rows))).with_reading(reading);
            let options = serde_json::from_value(serde_json::json!({ "cost": cost })).unwrap();
            let changes = Tables::of(&job.segment(&options).unwrap()).numbers(Table::Summary, "changes");
            let alarms = changes.iter().filter(|&&changes| changes != 0.0).count();
            assert!(20 * alarms <= changes.len(), "{cost}, {rows} rows: {alarms} of {}", changes.len());
        }
    }
}

#[test]
fn every_search_works_with_every_cost() {
    let (y, x) = (steps(3, &[(50, 0.0), (40, 9.0), (60, 3.0)]), noise(4, 150));
    for cost in ["l2", "normal", "rbf", "linear", "lasso", "var"] {
        for search in ["pelt", "dp --changes 2", "binseg", "optimistic"] {
            let command = format!("segment --with x --cost {cost} --method {search}");
            assert_near(&run(&command, &[("y", &y), ("x", &x)]).changes("y"), &[50, 90], 1, &command);
        }
    }
}

#[test]
fn the_ten_industries_break_where_ruptures_says() {
    let Some(path) = shared("french/10_Industry_Portfolios.CSV") else { return };
    let text = std::fs::read_to_string(path).unwrap();
    let months: Vec<&str> = text.lines().skip_while(|line| !line.starts_with("192607")).take(93 * 12).collect();
    let rows: String = months.iter().map(|line| line[7..].replace(' ', "") + "\n").collect();
    let scratch = Scratch::new();
    scratch.write("in.csv", format!("a,b,c,d,e,f,g,h,i,j\n{rows}"));
    let changes = scratch.results("segment in.csv --joint --cost rbf --method binseg --changes 5").changes("all");
    let dates: Vec<&str> = changes.iter().map(|&row| &months[row][..6]).collect();
    assert_eq!(dates, ["192905", "193402", "193910", "196605", "197803"]);
}

#[test]
fn correlated_pairs_are_recovered() {
    let [a, b] = gaussian_pairs(1, 400);
    for search in ["", "--method binseg --changes 2", "--cost rbf --method binseg --changes 2"] {
        let tables = run(&format!("segment --joint {search}"), &[("a", &a), ("b", &b)]);
        assert_near(&tables.changes("all"), &[400, 800], 20, search);
        let covariances: Vec<f64> =
            tables.lists(Table::Segments, "covariance").iter().map(|matrix| matrix[1]).collect();
        assert_close(&covariances, &[0.2, 0.9, -0.6], 0.2, search);
    }
}

#[test]
fn a_switching_sde_is_recovered() {
    let [x, y] = switching_sde(5, 400, 3);
    let tables = run("segment --joint --cost var", &[("x", &x), ("y", &y)]);
    assert_near(&tables.changes("all"), &[400, 800], 5, "var");
    let (cos, sin) = (0.8f64.cos() * (-0.3f64).exp(), 0.8f64.sin() * (-0.3f64).exp());
    assert_close(&tables.lists(Table::Segments, "coefficients")[0], &[cos, -sin, sin, cos], 0.12, "exp(F)");
}

#[test]
fn a_sparse_regression_is_recovered_and_its_slopes_are_optimal() {
    let x: Vec<Vec<f64>> = (0..200).map(|column| noise(100 + column, 300)).collect();
    let signal = |row: usize| (0..4).map(|place| 1.5 * x[4 * (row / 100) + place][row]).sum::<f64>();
    let y: Vec<f64> = noise(6, 300).iter().enumerate().map(|(row, noise)| signal(row) + noise).collect();
    let names: Vec<String> = (0..200).map(|column| format!("x{column}")).collect();
    let columns: Vec<(&str, &[f64])> =
        names.iter().zip(&x).map(|(name, x)| (&name[..], &x[..])).chain([("y", &y[..])]).collect();
    let tables = run(&format!("segment --cost lasso --with {}", names.join(",")), &columns);
    assert_near(&tables.changes("y"), &[100, 200], 3, "lasso");

    // At the optimum no regressor's pull passes its weight, and an active one's equals it.
    let (length, lambda) = (tables.changes("y")[0], tables.numbers(Table::Summary, "lambda0")[0]);
    let (intercept, slopes) =
        (tables.numbers(Table::Segments, "intercept")[0], &tables.lists(Table::Segments, "coefficients")[0]);
    let residual =
        |row: usize| y[row] - intercept - slopes.iter().zip(&x).map(|(slope, x)| slope * x[row]).sum::<f64>();
    let residuals: Vec<f64> = (0..length).map(residual).collect();
    assert!(mean(&residuals).abs() < 1e-9 && slopes[..4].iter().all(|&slope| slope > 0.7));
    for (slope, x) in slopes.iter().zip(&x) {
        let pull = 2.0 / 300.0 * residuals.iter().zip(x).map(|(residual, x)| residual * x).sum::<f64>();
        let share = pull / ((length as f64).sqrt() * lambda * covariance(x, x).sqrt());
        assert!(
            if *slope == 0.0 { share.abs() <= 1.0 + 1e-6 } else { (share - slope.signum()).abs() < 1e-6 },
            "{share}"
        );
    }
}
