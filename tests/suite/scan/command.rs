//! Usage, exit codes, folders, and what a result may not depend on.

use riftscan::Table::{Changes, Filtered, Segments, Smoothed, Summary};

use crate::support::{Scratch, backends, noise};

fn with_universe() -> Scratch {
    let scratch = Scratch::new();
    assert_eq!(scratch.run("simulate --series 12 --length 700 -o in.csv").code, 0);
    scratch
}

#[test]
fn wrong_usage_exits_2_with_one_line_and_no_folder() {
    let scratch = with_universe();
    let cases = [
        ("--particles 3", "--particles"),
        ("--mean-length 2 --shape 2", "--mean-length"),
        ("--shape 0", "--shape"),
        ("--prior sigma2=1", "no key 'sigma2'"),
        ("--prior nu=-1", "nu must be positive"),
        ("--order 2", "no effect"),
        ("--with s0001", "no effect"),
        ("--model regression", "--with"),
        ("--model covariance --below 1", "no effect"),
        ("--model covariance --shard 0/2", "--shard"),
        ("--tables summary --window 3", "no effect"),
        ("--tables changes --risk-path", "no effect"),
        ("--backend cpu --check 4", "--check"),
        ("--particles exact --backend gpu", "--backend gpu"),
        ("--rejection-level 0.01", "no effect"),
        ("--calibration 1", "--calibration"),
    ];
    for (flags, cause) in cases {
        let exit = scratch.run(&format!("scan in.csv -o out {flags}"));
        assert!(
            exit.code == 2 && exit.stderr.lines().count() == 1 && exit.stderr.contains(cause),
            "{flags}: {}",
            exit.stderr
        );
        assert!(!scratch.path("out").exists());
    }
}

#[test]
fn matrices_that_do_not_fit_stop_the_run_with_the_cause() {
    let scratch = with_universe();
    let cases = [
        ("--loadings", "1,0\n0,1\n1,1\n", "has 3 rows, but series 'all' has 2 columns"),
        ("--loadings", "name,f\ns0000,1\nother,2\n", "no row for 's0001'"),
        ("--loadings", "1,0\n1\n", "row 2"),
        ("--loadings", "", "no numbers"),
        ("--noise", "1,2\n2,1\n", "not positive definite"),
        ("--noise", "1,0.2\n0.1,1\n", "not symmetric"),
    ];
    for (flag, matrix, cause) in cases {
        scratch.write("m.csv", matrix);
        let exit = scratch.run(&format!("scan in.csv -o out --columns s0000,s0001 --model factor {flag} m.csv"));
        assert!(exit.code == 1 && exit.stderr.contains("m.csv") && exit.stderr.contains(cause), "{}", exit.stderr);
    }
}

#[test]
fn a_folder_is_replaced_only_on_request_and_only_if_it_holds_a_result() {
    let scratch = with_universe();
    let first = scratch.run("scan in.csv -o out");
    assert!(
        first.code == 0 && first.stdout.contains("12 series") && first.stdout.contains("p_recent"),
        "{}",
        first.stdout
    );
    let record = || std::fs::read(scratch.path("out/run.json")).unwrap();
    let before = record();
    assert_eq!(scratch.run("scan in.csv -o out").code, 1);
    assert_eq!(scratch.run("scan missing.csv -o out --overwrite").code, 1);
    scratch.write("out/notes.txt", "mine");
    assert_eq!(scratch.run("scan in.csv -o out --overwrite").code, 1);
    assert!(record() == before && scratch.path("out/_SUCCESS").exists() && scratch.path("out/notes.txt").exists());
    std::fs::remove_file(scratch.path("out/notes.txt")).unwrap();
    assert_eq!(scratch.results("scan in.csv --tables summary").record.tables, [Summary]);
    assert!(!scratch.path("out/filtered").exists());
}

#[test]
fn a_result_depends_on_neither_company_nor_order_nor_threads_nor_memory() {
    let scratch = with_universe();
    for backend in backends() {
        let scan =
            |flags: &str| scratch.results(&format!("scan in.csv --resampling optimal --backend {backend} {flags}"));
        let (whole, few, tight) =
            (scan(""), scan("--columns s0007,s0002 --threads 1"), scan("--memory 64k --threads 3"));
        assert!(tight.record.passes > 1);
        for table in [Summary, Changes, Segments, Filtered, Smoothed] {
            assert_eq!(whole.table(table), tight.table(table), "{table}");
        }
        assert_eq!(whole.numbers_of("s0002", Smoothed, "p_change"), few.numbers_of("s0002", Smoothed, "p_change"));
    }
}

#[test]
fn prices_get_a_warning_and_names_cannot_steer_the_terminal() {
    let scratch = Scratch::new();
    let prices: Vec<f64> =
        noise(1, 300).iter().scan(100.0, |price, z| Some(std::mem::replace(price, *price + z))).collect();
    scratch.write_columns("in.csv", &[("a\u{1b}[2Jb", &prices)]);
    let exit = scratch.run("scan in.csv -o out");
    assert!(
        exit.stderr.contains("look like prices") && !exit.stdout.contains('\u{1b}') && exit.stdout.contains("[2Jb")
    );
    assert!(!scratch.run("scan in.csv -o other --transform log-returns").stderr.contains("prices"));
}
