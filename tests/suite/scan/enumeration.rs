//! Every conjugate model against the sum over all segmentations.

use std::ops::Range;

use nalgebra::DMatrix;
use riftscan::Table::{Filtered, Segments, Smoothed, Summary};
use statrs::distribution::{ContinuousCDF, DiscreteCDF, Gamma, NegativeBinomial, StudentsT};
use statrs::function::gamma::ln_gamma;

use super::oracle::{Likelihood, Posterior, Scores, Variance, matrix_t};
use crate::support::{Scratch, Tables, assert_close, backends, noise};

const STEPS: usize = 11;
const VAGUE: Variance = Variance::InverseGamma { nu: 2.5, gamma: 1.5 };
const NORMAL: &str = "--model normal --prior mean=0.3,delta2=4,nu=2.5,gamma=1.5";

/// Noise whose level and scale change a third and two thirds of the way along.
fn stepped(seed: u64, steps: usize) -> Vec<f64> {
    let segments = [(0.0, 0.5), (2.5, 0.6), (-0.5, 2.0)];
    noise(seed, steps)
        .iter()
        .enumerate()
        .map(|(i, z)| segments[3 * i / steps].0 + segments[3 * i / steps].1 * z)
        .collect()
}

/// The flags of each way to compute, with its tolerance.
fn arithmetics() -> Vec<(String, f64)> {
    let single = backends().into_iter().map(|backend| (format!("--backend {backend}"), 1e-3));
    [("--particles exact".to_owned(), 1e-9)].into_iter().chain(single).collect()
}

fn compare(tables: &Tables, series: &str, expected: &Posterior, tolerance: f64, what: &str) {
    let (steps, summary) = (expected.p_change.len(), |column| tables.numbers_of(series, Summary, column));
    assert_close(&tables.numbers_of(series, Smoothed, "p_change"), &expected.p_change, tolerance, what);
    assert_close(&summary("log_evidence"), &[expected.log_evidence], tolerance, what);
    assert_eq!(tables.changes(series), expected.best_changes, "{what}");
    assert_close(&summary("p_recent"), &[expected.last_start[steps - 3..].iter().sum()], tolerance, what);
    let likeliest = (0..steps).max_by(|&a, &b| expected.last_start[a].total_cmp(&expected.last_start[b])).unwrap();
    assert_eq!(summary("run_length"), [(steps - likeliest) as f64], "{what}");
    for column in ["run_length", "p_recent", "mean", "volatility"] {
        assert_close(&tables.numbers_of(series, Filtered, column)[steps - 1..], &summary(column), tolerance, column);
    }
    let summed = tables.numbers_of(series, Filtered, "log_predictive").iter().sum();
    assert_close(&summary("log_evidence"), &[summed], 1e-9, what);
}

/// Checks `scan in.csv` with these flags, in every arithmetic, and gives each result.
fn check(scratch: &Scratch, flags: &str, series: &str, likelihood: Likelihood) -> (Posterior, Vec<(Tables, f64)>) {
    let expected = Scores::new(STEPS, 5.0, 1, likelihood).enumerate();
    let run = |(arithmetic, tolerance): (String, f64)| {
        let tables = scratch.results(&format!("scan in.csv --mean-length 5 --recent 3 {flags} {arithmetic}"));
        compare(&tables, series, &expected, tolerance, &format!("{flags} {arithmetic}"));
        (tables, tolerance)
    };
    let results = arithmetics().into_iter().map(run).collect();
    (expected, results)
}

/// Checks a column of `summary` that averages something over the last segment's start.
fn check_average((expected, results): &(Posterior, Vec<(Tables, f64)>), column: &str, of: Likelihood) {
    let average = expected.last_start.iter().enumerate().map(|(start, chance)| chance * of(start..STEPS)).sum();
    results
        .iter()
        .for_each(|(tables, tolerance)| assert_close(&tables.numbers(Summary, column), &[average], *tolerance, column));
}

fn with_columns(columns: &[(&str, &[f64])]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write_columns("in.csv", columns);
    scratch
}

/// The count, ln |C|, and the squared distance from the prior mean 0.3, for C = I + 4 · 1 1ᵀ.
fn around_one_mean(values: &[f64]) -> (f64, f64, f64) {
    let errors: Vec<f64> = values.iter().filter(|value| !value.is_nan()).map(|value| value - 0.3).collect();
    let (count, sum) = (errors.len() as f64, errors.iter().sum::<f64>());
    (count, (1.0 + 4.0 * count).ln(), errors.iter().map(|e| e * e).sum::<f64>() - 4.0 * sum * sum / (1.0 + 4.0 * count))
}

fn level_likelihood(values: &[f64], variance: Variance) -> impl Fn(Range<usize>) -> f64 {
    move |steps| {
        let (count, log_determinant, distance) = around_one_mean(&values[steps]);
        variance.log_density(count, log_determinant, distance)
    }
}

#[test]
fn normal_is_exact_for_both_length_priors_up_to_200_steps() {
    let all: Vec<Vec<f64>> =
        [12, 12, 5, 77, 200, 200].iter().zip(1..).map(|(&steps, seed)| stepped(seed, steps)).collect();
    let names = ["a", "b", "c", "d", "e", "f"];
    let scratch = with_columns(&names.iter().zip(&all).map(|(name, values)| (*name, &values[..])).collect::<Vec<_>>());
    for shape in [1, 3] {
        let posterior = |values: &Vec<f64>| {
            let scores = Scores::new(values.len(), 9.0, shape, &level_likelihood(values, VAGUE));
            if values.len() > 12 {
                return scores.factorise();
            }
            assert_close(&scores.factorise().p_change, &scores.enumerate().p_change, 1e-12, "the two oracles");
            scores.enumerate()
        };
        let expected: Vec<Posterior> = all.iter().map(posterior).collect();
        for (arithmetic, tolerance) in arithmetics() {
            let flags = format!("{NORMAL} --mean-length 9 --shape {shape} --recent 3 {arithmetic}");
            let tables = scratch.results(&format!("scan in.csv {flags}"));
            names
                .iter()
                .zip(&expected)
                .for_each(|(name, expected)| compare(&tables, name, expected, tolerance, &flags));
        }
    }
}

#[test]
fn normal_gives_the_risks_of_its_posterior_with_gaps_as_steps() {
    let mut y = stepped(7, STEPS);
    y[1] = f64::NAN;
    let flags = format!("{NORMAL} --gaps tick --below -0.2 --exceed 1.5 --risk-path");
    let checked = check(&with_columns(&[("y", &y)]), &flags, "y", &level_likelihood(&y, VAGUE));
    let law = |steps: Range<usize>, own_noise: f64| {
        let (count, _, distance) = around_one_mean(&y[steps.clone()]);
        let (sum, doubt) = (y[steps].iter().filter(|y| !y.is_nan()).sum::<f64>(), 1.0 / (count + 0.25));
        let scale = ((1.5 + distance) / (2.5 + count) * (doubt + own_noise)).sqrt();
        StudentsT::new((sum + 0.3 * 0.25) * doubt, scale, 2.5 + count).unwrap()
    };
    check_average(&checked, "mean", &|steps| law(steps, 0.0).location());
    check_average(&checked, "p_below", &|steps| law(steps, 0.0).cdf(-0.2));
    check_average(&checked, "p_exceed", &|steps| law(steps, 1.0).sf(1.5));
    for (tables, _) in &checked.1 {
        assert_close(
            &tables.numbers(Filtered, "p_below")[STEPS - 1..],
            &tables.numbers(Summary, "p_below"),
            1e-4,
            "path",
        );
    }
}

#[test]
fn mean_is_exact_even_far_from_its_prior() {
    // Each birth costs hundreds of nats, so the true start is all but dead for its first steps.
    let y: Vec<f64> =
        noise(8, STEPS).iter().enumerate().map(|(i, z)| 20.0 + 0.5 * z + if i < 5 { 0.0 } else { 7.0 }).collect();
    let flags = "--model mean --prior mean=0.3,delta2=4,sigma2=0.25";
    check(&with_columns(&[("y", &y)]), flags, "y", &level_likelihood(&y, Variance::Known(0.25)));
}

#[test]
fn regression_is_exact_with_eight_regressors_two_of_them_equal() {
    let mut xs: Vec<Vec<f64>> = (0..8).map(|k| noise(20 + k, STEPS).iter().map(|z| 0.3 * z + 0.1).collect()).collect();
    xs[7] = xs[6].clone();
    let (y, names) = (stepped(9, STEPS), ["a", "b", "c", "d", "e", "f", "g", "h"]);
    let columns: Vec<(&str, &[f64])> =
        names.iter().zip(&xs).map(|(name, x)| (*name, &x[..])).chain([("y", &y[..])]).collect();
    let design = |steps: &Range<usize>| {
        DMatrix::from_fn(steps.len(), 9, |i, k| if k == 0 { 1.0 } else { xs[k - 1][steps.start + i] })
    };
    let among = |steps: &Range<usize>| {
        DMatrix::identity(steps.len(), steps.len()) + design(steps) * design(steps).transpose() * 2.0
    };
    let flags = format!("--model regression --with {} --prior delta2=2,nu=2.5,gamma=1.5", names.join(","));
    let checked = check(&with_columns(&columns), &flags, "y", &|steps| VAGUE.dense(&y[steps.clone()], among(&steps)));
    let betas = |steps: Range<usize>| {
        design(&steps).transpose()
            * among(&steps).try_inverse().unwrap()
            * DMatrix::from_column_slice(steps.len(), 1, &y[steps])
            * 2.0
    };
    check_average(&checked, "mean", &|steps| betas(steps)[0]);
    let last = betas(checked.0.best_changes.last().copied().unwrap_or(0)..STEPS);
    let reported = ["intercept", "beta_a"].map(|column| checked.1[0].0.numbers(Segments, column).pop().unwrap());
    assert_close(&reported, &[last[0], last[1]], 1e-9, "coefficients");
}

#[test]
fn factor_is_exact_with_missing_components() {
    let mut ys: Vec<Vec<f64>> = (0..3).map(|asset| stepped(30 + asset, STEPS)).collect();
    [(0, 1), (1, 1), (2, 4), (0, 7), (1, 10), (2, 0)].iter().for_each(|&(asset, step)| ys[asset][step] = f64::NAN);
    let scratch = with_columns(&[("a", &ys[0]), ("b", &ys[1]), ("c", &ys[2])]);
    scratch.write("h.csv", "asset,market,size\nc,0.5,2\na,1,0\nb,1.2,-0.7\n");
    scratch.write("wide.csv", "1,0,2,1,0,0,1,3\n0,1,1,2,0,1,0,1\n1,1,0,0,1,2,1,0\n");
    scratch.write("full.csv", "1,0.3,0.1\n0.3,2,-0.4\n0.1,-0.4,0.5\n");
    scratch.write("diagonal.csv", "1,0,0\n0,2,0\n0,0,0.5\n");
    let matrix = |columns, entries: &[f64]| DMatrix::from_row_slice(3, columns, entries);
    let (named, identity) = (matrix(2, &[1.0, 0.0, 1.2, -0.7, 0.5, 2.0]), DMatrix::identity(3, 3));
    let wide = [1, 0, 2, 1, 0, 0, 1, 3, 0, 1, 1, 2, 0, 1, 0, 1, 1, 1, 0, 0, 1, 2, 1, 0].map(f64::from);
    let full = matrix(3, &[1.0, 0.3, 0.1, 0.3, 2.0, -0.4, 0.1, -0.4, 0.5]);
    let diagonal = DMatrix::from_diagonal(&full.diagonal());
    let cases = [
        ("--loadings h.csv --noise full.csv --prior delta2=2,nu=2.5,gamma=1.5", &named, &full, VAGUE),
        ("--loadings wide.csv --prior delta2=2,sigma2=0.8", &matrix(8, &wide), &identity, Variance::Known(0.8)),
        ("--noise diagonal.csv --prior delta2=2,nu=2.5,gamma=1.5", &identity, &diagonal, VAGUE),
    ];
    for (flags, loadings, noise, variance) in cases {
        let weights: Vec<f64> = (0..loadings.ncols()).map(|k| 1.0 - 0.7 * k as f64).collect();
        let seen = |steps: Range<usize>| {
            let cells: Vec<_> =
                steps.flat_map(|t| (0..3).map(move |a| (t, a))).filter(|&(t, a)| !ys[a][t].is_nan()).collect();
            let h = loadings.select_rows(cells.iter().map(|cell| &cell.1).collect::<Vec<_>>());
            let own = |i: usize, j: usize| if cells[i].0 == cells[j].0 { noise[(cells[i].1, cells[j].1)] } else { 0.0 };
            let covariance = DMatrix::from_fn(cells.len(), cells.len(), own) + &h * h.transpose() * 2.0;
            (cells.iter().map(|&(t, a)| ys[a][t]).collect::<Vec<f64>>(), h, covariance)
        };
        let listed: Vec<String> = weights.iter().map(f64::to_string).collect();
        let flags = format!("--model factor --weights {} {flags}", listed.join(","));
        let checked = check(&scratch, &flags, "all", &|steps| variance.dense(&seen(steps.clone()).0, seen(steps).2));
        check_average(&checked, "p_below", &|steps| {
            let (y, h, covariance) = seen(steps);
            let (v, y) =
                (DMatrix::from_column_slice(weights.len(), 1, &weights), DMatrix::from_column_slice(y.len(), 1, &y));
            let (with_y, inverse) = (h * &v * 2.0, covariance.try_inverse().unwrap());
            let (mean, doubt) =
                (with_y.dot(&(&inverse * &y)), 2.0 * v.norm_squared() - with_y.dot(&(&inverse * &with_y)));
            match variance {
                Variance::Known(sigma2) => {
                    statrs::distribution::Normal::new(mean, (sigma2 * doubt).sqrt()).unwrap().cdf(0.0)
                }
                Variance::InverseGamma { nu, gamma } => {
                    let dof = nu + y.len() as f64;
                    StudentsT::new(mean, ((gamma + y.dot(&(inverse * &y))) / dof * doubt).sqrt(), dof).unwrap().cdf(0.0)
                }
            }
        });
    }
}

/// `count` columns named `c0`, `c1`, …, as a file and as a matrix.
fn table(count: usize) -> (Scratch, DMatrix<f64>) {
    let columns: Vec<(String, Vec<f64>)> =
        (0..count).map(|k| (format!("c{k}"), stepped(40 + k as u64, STEPS))).collect();
    let scratch = with_columns(&columns.iter().map(|(name, values)| (&name[..], &values[..])).collect::<Vec<_>>());
    (scratch, DMatrix::from_fn(STEPS, count, |step, k| columns[k].1[step]))
}

#[test]
fn covariance_is_exact_in_ten_dimensions_and_in_pairs() {
    let (scratch, y) = table(10);
    for (flags, series, y) in [("", "all", y.clone()), ("--with c0", "c3", y.select_columns(&[3, 0]))] {
        let scale = DMatrix::identity(y.ncols(), y.ncols()) * 3.0;
        let likelihood = |steps: Range<usize>| {
            matrix_t(
                &y.rows(steps.start, steps.len()).into(),
                DMatrix::identity(steps.len(), steps.len()),
                11.0,
                &scale,
            )
        };
        check(&scratch, &format!("--model covariance --prior nu=11,scale=3 {flags}"), series, &likelihood);
    }
}

#[test]
fn var_is_exact_in_four_dimensions_and_with_two_lags() {
    for (width, order) in [(4, 1), (1, 2)] {
        let (scratch, y) = table(width);
        let (means, sds) = (y.row_mean(), y.row_variance().map(f64::sqrt));
        let z = DMatrix::from_fn(STEPS, width, |step, k| (y[(step, k)] - means[k]) / sds[k]);
        let parts = |steps: Range<usize>| {
            let (first, count) = (steps.start.max(order), steps.end.saturating_sub(steps.start.max(order)));
            let lag =
                |i: usize, k: usize| if k == 0 { 1.0 } else { z[(first + i - 1 - (k - 1) / width, (k - 1) % width)] };
            (DMatrix::from_fn(count, 1 + order * width, lag), DMatrix::from(z.rows(first, count)))
        };
        // The prior's scale is that of the residuals of one faintly ridged fit.
        let (x, now) = parts(0..STEPS);
        let ridge = DMatrix::identity(x.ncols(), x.ncols()) * 1e-6;
        let explained =
            now.transpose() * &x * (x.transpose() * &x + ridge).try_inverse().unwrap() * x.transpose() * &now;
        let squares = (now.transpose() * now - explained).diagonal().add_scalar(1e-6);
        let scale = DMatrix::from_diagonal(
            &squares.map(|s| (s / (x.nrows() - x.ncols()) as f64).min(1.0) * (7.0 - width as f64)),
        );
        let likelihood = |steps: Range<usize>| match parts(steps) {
            (x, _) if x.nrows() == 0 => 0.0,
            (x, now) => {
                let among = DMatrix::identity(x.nrows(), x.nrows()) + &x * x.transpose() * 0.5;
                matrix_t(&now, among, 6.0, &scale) - x.nrows() as f64 * sds.map(f64::ln).sum()
            }
        };
        check(&scratch, &format!("--model var --order {order} --prior delta2=0.5,nu=6"), "all", &likelihood);
    }
}

#[test]
fn exponential_is_exact() {
    let y = [0.9, 2.2, 0.0, 1.4, 3.1, 0.1, 0.05, 0.3, 0.12, 0.2, 0.6];
    let later = |steps: Range<usize>| (1.5 + steps.len() as f64, 0.7 + y[steps].iter().sum::<f64>());
    let normaliser = |(alpha, beta): (f64, f64)| ln_gamma(alpha) - alpha * beta.ln();
    let flags = "--model exponential --prior alpha=1.5,beta=0.7 --below 0.5 --exceed 1";
    let checked =
        check(&with_columns(&[("y", &y)]), flags, "y", &|steps| normaliser(later(steps)) - normaliser((1.5, 0.7)));
    check_average(&checked, "p_below", &|steps| Gamma::new(later(steps.clone()).0, later(steps).1).unwrap().sf(2.0));
    check_average(&checked, "p_exceed", &|steps| (1.0 + 1.0 / later(steps.clone()).1).powf(-later(steps).0));
}

#[test]
fn poisson_is_exact_for_small_and_large_counts() {
    let small = [0, 0, 1, 0, 2, 9, 6, 11, 7, 0, 3].map(f64::from);
    let large = [0, 95, -120, 40, 10, 420, 560, 380, 510, 450, 600].map(|offset| f64::from(10_000 + offset));
    for (y, beta, limit) in [(small, 0.3, 4.0), (large, 1e-4, 10_500.0)] {
        let later = |steps: Range<usize>| (0.6 + y[steps.clone()].iter().sum::<f64>(), beta + steps.len() as f64);
        let normaliser = |(alpha, beta): (f64, f64)| ln_gamma(alpha) - alpha * beta.ln();
        let likelihood = |steps: Range<usize>| {
            normaliser(later(steps.clone()))
                - normaliser((0.6, beta))
                - y[steps].iter().map(|y| ln_gamma(y + 1.0)).sum::<f64>()
        };
        let flags = format!("--model poisson --prior alpha=0.6,beta={beta} --below {limit} --exceed {limit}");
        let checked = check(&with_columns(&[("y", &y)]), &flags, "y", &likelihood);
        check_average(&checked, "p_below", &|steps| {
            Gamma::new(later(steps.clone()).0, later(steps).1).unwrap().cdf(limit)
        });
        check_average(&checked, "p_exceed", &|steps| {
            let (alpha, beta) = later(steps);
            NegativeBinomial::new(alpha, beta / (beta + 1.0)).unwrap().sf(limit as u64)
        });
    }
}
