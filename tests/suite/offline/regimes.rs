//! The hidden Markov model against enumeration and against the models that made the data.

use std::f64::consts::TAU;

use rand::RngExt;
use riftscan::Table;

use super::{gaussian_pairs, run};
use crate::support::{assert_close, noise, random};

#[test]
fn the_likelihood_the_probabilities_and_the_path_are_those_of_enumeration() {
    let (mut a, b) = (noise(1, 14), noise(2, 14).iter().map(|value| 50.0 * value).collect::<Vec<_>>());
    a[6] = f64::NAN;
    let tables = run("regimes --joint --states 2 --gaps tick --iterations 2", &[("a", &a), ("b", &b)]);
    let (means, covariances) = (tables.lists(Table::Regimes, "means"), tables.lists(Table::Regimes, "covariance"));
    let (initial, moves) =
        (tables.numbers(Table::Regimes, "initial"), tables.numbers(Table::Transitions, "probability"));
    let density = |step: usize, state: usize| {
        let (x, y, c) = (a[step] - means[state][0], b[step] - means[state][1], &covariances[state]);
        let determinant = c[0] * c[3] - c[1] * c[2];
        let squares = (c[3] * x * x - 2.0 * c[1] * x * y + c[0] * y * y) / determinant;
        if x.is_nan() { 1.0 } else { (-squares / 2.0).exp() / TAU / determinant.sqrt() }
    };
    let weight = |path: usize| {
        let state = |step: usize| path >> step & 1;
        let arrival =
            |step: usize| if step == 0 { initial[state(0)] } else { moves[2 * state(step - 1) + state(step)] };
        (0..14).map(|step| arrival(step) * density(step, state(step))).product()
    };
    let weights: Vec<f64> = (0..1 << 14).map(weight).collect();
    let total: f64 = weights.iter().sum();
    assert_close(&tables.numbers(Table::Summary, "log_likelihood"), &[total.ln()], 1e-9, "likelihood");
    let best = (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap();
    let path: Vec<f64> = (0..14).map(|step| (best >> step & 1) as f64).collect();
    assert_eq!(tables.numbers(Table::States, "state"), path);
    let agreeing = |step: usize| {
        (0..weights.len()).filter(|path| (path ^ best) >> step & 1 == 0).map(|path| weights[path]).sum::<f64>() / total
    };
    let expected: Vec<f64> = (0..14).map(agreeing).collect();
    assert!(expected.iter().any(|&probability| probability < 0.99));
    assert_close(&tables.numbers(Table::States, "probability"), &expected, 1e-9, "posterior");
}

#[test]
fn bic_finds_three_states_and_numbers_them_by_volatility() {
    let (laws, mut random, mut state) = ([(1.0, 0.5), (-2.0, 1.5), (0.0, 6.0)], random(3), 2);
    let (mut truth, mut values) = (Vec::new(), Vec::new());
    for noise in noise(4, 3000) {
        if random.random_bool(0.02) {
            state = (state + random.random_range(1..3)) % 3;
        }
        truth.push(state as f64);
        values.push(laws[state].0 + laws[state].1 * noise);
    }
    let tables = run("regimes", &[("y", &values)]);
    assert_close(&tables.numbers(Table::Regimes, "mean"), &laws.map(|law| law.0), 0.4, "means");
    assert_close(&tables.numbers(Table::Regimes, "volatility"), &laws.map(|law| law.1), 0.3, "volatilities");
    let moves = [0.98, 0.01, 0.01, 0.01, 0.98, 0.01, 0.01, 0.01, 0.98];
    assert_close(&tables.numbers(Table::Transitions, "probability"), &moves, 0.015, "transitions");
    let states = tables.numbers(Table::States, "state");
    assert!(states.iter().zip(&truth).filter(|(a, b)| a != b).count() < 90);
    let at_changes = |back: usize| tables.changes("y").iter().map(|step| states[step - back]).collect::<Vec<_>>();
    assert_eq!(tables.numbers(Table::Changes, "state_before"), at_changes(1));
    assert_eq!(tables.numbers(Table::Changes, "state_after"), at_changes(0));

    // At a maximum of the likelihood, each state's mean is the mean weighted by its own posterior.
    let posterior = tables.lists(Table::States, "probabilities");
    let weighted = |state: usize| {
        let weights = || posterior.iter().map(|row| row[state]);
        weights().zip(&values).map(|(weight, value)| weight * value).sum::<f64>() / weights().sum::<f64>()
    };
    assert_close(&tables.numbers(Table::Regimes, "mean"), &[0, 1, 2].map(weighted), 1e-4, "fixed point");
}

#[test]
fn states_that_differ_only_in_correlation_are_found_in_any_column_order() {
    let [a, b] = gaussian_pairs(1, 400);
    let command = "regimes --joint --states 3 --iterations 100";
    let (tables, swapped) = (run(command, &[("a", &a), ("b", &b)]), run(command, &[("b", &b), ("a", &a)]));
    let covariances = tables.lists(Table::Regimes, "covariance");
    let correlations: Vec<f64> = covariances.iter().map(|c| c[1] / (c[0] * c[3]).sqrt()).collect();
    assert!(correlations.iter().any(|&r| r > 0.8) && correlations.iter().any(|&r| r < -0.5), "{correlations:?}");
    assert_eq!(tables.numbers(Table::States, "state"), swapped.numbers(Table::States, "state"));
}

#[test]
fn a_state_that_collapses_gives_no_nan() {
    let (mut spiked, flat) = (noise(5, 60), [[80.0; 30], [20.0; 30]].concat());
    spiked[30] = 200.0;
    let tables = run("regimes --states 5", &[("spiked", &spiked), ("flat", &flat)]);
    let columns = [
        (Table::Summary, "log_likelihood"),
        (Table::States, "probability"),
        (Table::Regimes, "mean"),
        (Table::Regimes, "volatility"),
        (Table::Transitions, "probability"),
    ];
    for (table, column) in columns {
        assert!(tables.numbers(table, column).iter().all(|value| value.is_finite()), "{table}.{column}");
    }
    assert!(tables.numbers_of("spiked", Table::Regimes, "steps").contains(&1.0));
}
