//! The tests for a change against enumeration, integration and the papers' examples.

use rand_distr::{Distribution, Exp1};
use riftscan::{Table, TestMethod, TestOptions};
use statrs::function::gamma::ln_gamma;

use super::{assert_near, gaussian_pairs, job, run, steps, switching_sde};
use crate::support::{Tables, assert_close, noise, random};

fn waiting_times(seed: u64, rates: impl Iterator<Item = f64>) -> Vec<f64> {
    rates.zip(Exp1.sample_iter(random(seed))).map(|(rate, wait): (f64, f64)| wait / rate).collect()
}

#[test]
fn the_posterior_of_k_changes_is_that_of_enumeration() {
    let (alpha, beta, limit) = (1.5, 0.7, 0.4);
    let waits = waiting_times(1, [1.0, 1.0, 1.0, 40.0, 40.0, 40.0, 0.2, 0.2, 3.0, 3.0].into_iter());
    let updated = |part: &[f64]| (alpha + part.len() as f64, beta + part.iter().sum::<f64>());
    let evidence = |part: &[f64]| {
        let (shape, rate) = updated(part);
        (alpha * f64::ln(beta) - ln_gamma(alpha) + ln_gamma(shape) - shape * rate.ln()).exp()
    };
    for count in 1..=4 {
        let (mut total, mut ways, mut exceed, mut p_change, mut best) = (0.0, 0.0, 0.0, [0.0; 10], (0.0, vec![]));
        for set in (0..1u32 << 9).filter(|set| set.count_ones() == count) {
            let changes: Vec<usize> = (1..10).filter(|step| set >> (step - 1) & 1 == 1).collect();
            let bounds = [&[0], &changes[..], &[10]].concat();
            let weight: f64 = bounds.windows(2).map(|pair| evidence(&waits[pair[0]..pair[1]])).product();
            let (shape, rate) = updated(&waits[changes[changes.len() - 1]..]);
            (total, ways, exceed) = (total + weight, ways + 1.0, exceed + weight * (1.0 + limit / rate).powf(-shape));
            changes.iter().for_each(|&step| p_change[step] += weight);
            if weight > best.0 {
                best = (weight, changes);
            }
        }
        let prior = format!("--model exponential --prior alpha={alpha},beta={beta}");
        let tables = run(&format!("test {prior} --changes {count} --exceed {limit} --alpha 0.999"), &[("y", &waits)]);
        assert_close(&tables.numbers(Table::Smoothed, "p_change"), &p_change.map(|p| p / total), 1e-9, "p_change");
        let factor = total / ways / evidence(&waits);
        assert_close(&tables.numbers(Table::Summary, "log_bayes_factor"), &[factor.ln()], 1e-9, "Bayes factor");
        assert_close(&tables.numbers(Table::Summary, "p_exceed"), &[exceed / total], 1e-9, "p_exceed");
        assert_eq!(tables.changes("y"), best.1);
    }
}

#[test]
fn ross_s_example_is_recovered() {
    let waits = waiting_times(2, (0..100).map(|step| if step < 50 { 1.0 } else { 5.0 }));
    let tables = run("test --model exponential --prior alpha=1,beta=1 --exceed 0.5", &[("y", &waits)]);
    assert_near(&tables.changes("y"), &[50], 2, "position");
    assert!(
        tables.numbers(Table::Changes, "earliest")[0] <= 50.0 && tables.numbers(Table::Changes, "latest")[0] >= 50.0
    );
    assert!(tables.numbers(Table::Summary, "log_bayes_factor")[0] > 10.0);
    assert_close(&tables.numbers(Table::Summary, "p_exceed"), &[(-2.5f64).exp()], 0.06, "p_exceed");
    assert_close(&tables.numbers(Table::Segments, "rate"), &[1.0, 5.0], 1.2, "rates");
}

#[test]
fn correlated_pairs_are_recovered() {
    let [a, b] = gaussian_pairs(1, 200);
    let tables = run("test --model covariance --changes 2", &[("a", &a), ("b", &b)]);
    assert_near(&tables.changes("all"), &[200, 400], 20, "pairs");
}

#[test]
fn a_clean_step_takes_all_the_probability() {
    for method in ["bayes", "fractional"] {
        let tables = run(&format!("test --method {method}"), &[("y", &[[80.0; 15], [20.0; 15]].concat())]);
        let expected: Vec<f64> = (0..30).map(|step| f64::from(step == 15)).collect();
        assert_close(&tables.numbers(Table::Smoothed, "p_change"), &expected, 0.01, method);
    }
}

#[test]
fn wrong_data_for_the_model_is_invalid() {
    let tables = run(
        "test --model poisson",
        &[("half", &[1.0, 2.5, 3.0]), ("minus", &[1.0, 2.0, -1.0]), ("fine", &[1.0, 2.0, 0.0])],
    );
    assert_eq!(tables.texts(Table::Summary, "status"), ["invalid", "invalid", "ok"]);
    assert!(tables.texts(Table::Summary, "message")[0].contains("row 2"));
}

/// The weighted likelihood of an AR(1) under the prior 1/σ², integrated on a grid over log σ², after the
/// Gaussian integral over the intercept and the slope.
fn ar_integral(values: &[f64], weight: impl Fn(usize) -> f64) -> f64 {
    let sum =
        |term: fn(f64, f64) -> f64| (1..values.len()).map(|t| weight(t) * term(values[t - 1], values[t])).sum::<f64>();
    let (count, x, y) = (sum(|_, _| 1.0), sum(|x, _| x), sum(|_, y| y));
    let (xx, xy, yy) =
        (sum(|x, _| x * x) - x * x / count, sum(|x, y| x * y) - x * y / count, sum(|_, y| y * y) - y * y / count);
    let given = |variance: f64| {
        let fit = (-(yy - xy * xy / xx) / variance / 2.0).exp();
        (std::f64::consts::TAU * variance).powf(1.0 - count / 2.0) / (count * xx).sqrt() * fit
    };
    (-200..800).map(|step| given((f64::from(step) * 0.05).exp()) * 0.05).sum()
}

#[test]
fn the_fractional_bayes_factor_is_that_of_integration_in_any_units() {
    let values = steps(3, &[(11, 0.0), (11, 1.5)]);
    let (mut weights, mut factors) = (vec![0.0; 22], Vec::new());
    for (change, weight) in weights.iter_mut().enumerate().skip(7).take(10) {
        let side = |after: bool| ar_integral(&values, |t| f64::from((t >= change) == after));
        *weight = side(false) * side(true);
        let shorter = (change - 1).min(22 - change);
        let spent = |t: usize| if (t >= change) == (shorter == 22 - change) { 3.0 / shorter as f64 } else { 0.0 };
        factors.push(*weight / ar_integral(&values, spent) / ar_integral(&values, |t| 1.0 - spent(t)));
    }
    let rescaled: Vec<f64> = values.iter().map(|value| 1e6 * value + 1e8).collect();
    let tables = run("test --method fractional", &[("y", &values), ("rescaled", &rescaled)]);
    let expected = (factors.iter().sum::<f64>() / 10.0).ln();
    assert_close(&tables.numbers(Table::Summary, "log_bayes_factor"), &[expected; 2], 1e-4, "Bayes factor");
    let posterior: Vec<f64> = weights.iter().map(|weight| weight / weights.iter().sum::<f64>()).collect();
    assert_close(&tables.numbers_of("y", Table::Smoothed, "p_change"), &posterior, 1e-4, "p_change");
}

#[test]
fn a_switching_sde_is_recovered_at_once_and_online() {
    let [x, y] = switching_sde(4, 330, 4);
    let once = run("test --method fractional --joint", &[("x", &x[..660]), ("y", &y[..660])]);
    assert_near(&once.changes("all"), &[330], 5, "one change");
    let online = run("test --method fractional --joint --sequential --window 25", &[("x", &x), ("y", &y)]);
    assert_near(&online.changes("all"), &[330, 660, 990], 5, "sequential");
    for (time, seen) in online.numbers(Table::Changes, "time").iter().zip(online.numbers(Table::Changes, "detected_at"))
    {
        assert!(seen > *time && seen < time + 75.0, "{time} was seen at {seen}");
    }
}

#[test]
fn cusum_agrees_with_a_count_of_all_orders() {
    // Cumulative deviations from the mean of ½ peak at 2 only if the 1s are all first or all last.
    let tables = run("test --method cusum --permutations 1999", &[("y", &[0., 0., 0., 0., 1., 1., 1., 1.])]);
    assert_close(&tables.numbers(Table::Summary, "statistic"), &[2.0 / (0.5 * 8f64.sqrt())], 1e-12, "statistic");
    assert_close(&tables.numbers(Table::Summary, "p_value"), &[2.0 / 70.0], 0.012, "p-value");
    assert_eq!(tables.changes("y"), [4]);
}

#[test]
fn q_values_keep_the_changes_and_drop_the_false_alarms() {
    for method in [TestMethod::Bayes, TestMethod::Fractional, TestMethod::Cusum] {
        let changed = (0..10).map(|seed| steps(seed, &[(50, 0.0), (50, 3.0)]));
        let job = job(changed.chain((10..300).map(|seed| noise(seed, 100))));
        let tables = Tables::of(&job.test(&TestOptions::default().with_method(method)).unwrap());
        let (q_values, changes) =
            (tables.numbers(Table::Summary, "q_value"), tables.numbers(Table::Summary, "changes"));
        assert!(q_values[..10].iter().all(|&q| q <= 0.05), "{method:?}");
        assert!(q_values[10..].iter().filter(|&&q| q <= 0.05).count() <= 2, "{method:?}");
        let alarms: f64 = changes[10..].iter().sum();
        assert!(alarms <= 24.0, "{method:?}: {alarms}");
        if method == TestMethod::Cusum {
            assert!(alarms >= 6.0, "{alarms}");
            let p_values = tables.numbers(Table::Summary, "p_value");
            let rate = |level: f64| 300.0 * level / p_values.iter().filter(|&&p| p <= level).count() as f64;
            let least = |own: &f64| p_values.iter().filter(|&p| p >= own).map(|&p| rate(p)).fold(1.0, f64::min);
            assert_close(&q_values, &p_values.iter().map(least).collect::<Vec<_>>(), 1e-12, "q-values");
        }
    }
}
