//! The searches against enumeration and against their plain definitions.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::{Goal, Search};
use crate::data::{Random, stream};
use crate::offline::cost::{Cost, Gaussian, Lasso, Linear, Rbf, ScalarGaussian, ScalarSquares, Squares};
use crate::offline::{Signal, pieces};
use crate::prepare::Observations;

/// Noise with a step now and then, or 0s and 1s, which make ties.
fn signal(random: &mut Random, rows: usize, width: usize) -> Signal {
    let (binary, mut level) = (random.random_bool(0.4), 0.0);
    let mut value = |place: usize| {
        if random.random_bool(0.01) {
            level = random.random_range(-2.0..2.0);
        }
        match binary {
            true if place < 2 * width => (place / width) as f64,
            true => f64::from(random.random::<bool>()),
            false => level + random.sample::<f64, _>(StandardNormal),
        }
    };
    let values = (0..rows * width).map(&mut value).collect();
    let series =
        Observations { columns: vec![String::new(); width], times: vec![0; rows], values, ..Observations::default() };
    Signal::new(&series, |_| f64::INFINITY).unwrap()
}

/// A property that must hold of every cost.
trait Property {
    fn check<C: Cost>(search: &Search<C>, random: &mut Random);
}

fn for_every_cost<P: Property>(cases: u64, rows: std::ops::Range<usize>) {
    fn check<P: Property>(cost: &impl Cost, random: &mut Random) {
        P::check(&Search { cost, min_size: random.random_range(1..=4), cancelled: &|| false }, random);
    }
    for case in 0..cases {
        let random = &mut stream(0, "", "search", case);
        let rows = random.random_range(rows.clone());
        let (one, two) = (signal(random, rows, 1), signal(random, rows, 2));
        check::<P>(&ScalarSquares(&one.values), random);
        check::<P>(&ScalarGaussian::new(&one), random);
        check::<P>(&Squares(&two), random);
        check::<P>(&Gaussian::new(&two, 2), random);
        check::<P>(&Gaussian::new(&one.lagged(1), 1), random);
        check::<P>(&Linear(&two), random);
        check::<P>(&Rbf::new(&two, &|| false), random);
        let mut lasso = Lasso::new(&two);
        lasso.lambda = 0.05;
        check::<P>(&lasso, random);
    }
}

/// The cost of a segmentation, or infinity if it breaks the minimum size.
fn price<C: Cost>(search: &Search<C>, changes: &[usize], penalty: f64) -> f64 {
    let cost =
        |rows: std::ops::Range<usize>| if rows.len() < search.min_size { f64::INFINITY } else { search.cost.of(rows) };
    pieces(changes, search.cost.rows()).map(cost).sum::<f64>() + penalty * changes.len() as f64
}

#[track_caller]
fn assert_same(got: f64, expected: f64) {
    assert!((got - expected).abs() < 1e-6, "{got} is not {expected}");
}

#[test]
fn pelt_and_dp_reach_the_cost_that_enumeration_finds() {
    struct Enumeration;
    impl Property for Enumeration {
        fn check<C: Cost>(search: &Search<C>, random: &mut Random) {
            let rows = search.cost.rows();
            let mut least = vec![f64::INFINITY; rows];
            for set in 0..1u32 << (rows - 1) {
                let changes: Vec<usize> = (1..rows).filter(|row| set >> (row - 1) & 1 == 1).collect();
                if pieces(&changes, rows).all(|piece| piece.len() >= search.min_size) {
                    least[changes.len()] = least[changes.len()].min(price(search, &changes, 0.0));
                }
            }
            for (changes, &least) in least.iter().enumerate().take(rows / search.min_size) {
                let found = search.exact(Goal::Changes(changes));
                assert_eq!(found.len(), changes);
                assert_same(price(search, &found, 0.0), least);
            }
            for penalty in [0.0, random.random_range(0.0..0.5), random.random_range(0.0..5.0)] {
                let totals = least.iter().enumerate().map(|(changes, cost)| cost + penalty * changes as f64);
                let found = search.exact(Goal::Penalty(penalty));
                assert_same(price(search, &found, penalty), totals.fold(f64::INFINITY, f64::min));
            }
        }
    }
    for_every_cost::<Enumeration>(100, 5..13);
}

#[test]
fn pruning_loses_nothing_on_long_series() {
    struct Unpruned;
    impl Property for Unpruned {
        fn check<C: Cost>(search: &Search<C>, random: &mut Random) {
            let rows = search.cost.rows();
            let penalties = [0.1, 2.0, 6.0, 30.0].map(|top| random.random_range(0.0..top));
            let mut least = penalties.map(|penalty| [vec![-penalty], vec![f64::INFINITY; rows]].concat());
            for start in 0..rows {
                search.cost.sweep(start..rows, search.min_size, |last, cost| {
                    for (least, penalty) in least.iter_mut().zip(penalties) {
                        least[last + 1] = least[last + 1].min(least[start] + cost + penalty);
                    }
                });
            }
            for (least, penalty) in least.iter().zip(penalties) {
                assert_same(price(search, &search.exact(Goal::Penalty(penalty)), penalty), least[rows]);
            }
        }
    }
    for_every_cost::<Unpruned>(20, 40..200);
}

#[test]
fn each_cut_of_binary_segmentation_is_the_best_one_left() {
    struct Greedy;
    impl Property for Greedy {
        fn check<C: Cost>(search: &Search<C>, _: &mut Random) {
            for changes in 1..5 {
                let before = search.binary(Goal::Changes(changes - 1));
                let with_cut = |row: usize| {
                    let mut all = [&before[..], &[row]].concat();
                    all.sort_unstable();
                    price(search, &all, 0.0)
                };
                let best = (1..search.cost.rows()).map(with_cut).fold(f64::INFINITY, f64::min);
                assert_same(price(search, &search.binary(Goal::Changes(changes)), 0.0), best);
                assert!(price(search, &search.optimistic(Goal::Changes(changes)), 0.0).is_finite());
            }
        }
    }
    for_every_cost::<Greedy>(10, 40..50);
}

#[test]
fn the_optimistic_search_finds_a_clean_step_anywhere() {
    for step in 2..=98 {
        let values: Vec<f64> = (0..100).map(|row| f64::from(row >= step)).collect();
        let search = Search { cost: &ScalarSquares(&values), min_size: 2, cancelled: &|| false };
        assert_eq!(search.optimistic(Goal::Penalty(0.1)), [step]);
    }
}
