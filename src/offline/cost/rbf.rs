//! The scatter in the feature space of a Gaussian kernel. Kernel values are made as needed and never kept.

use std::cell::RefCell;
use std::ops::Range;

use super::{Cost, Pruning};
use crate::math::widely;
use crate::offline::{Cancelled, Signal, simd};

pub(in crate::offline) struct Rbf<'a> {
    columns: Vec<Vec<f64>>,
    /// What squared distances are divided by.
    bandwidth: f64,
    scratch: RefCell<Vec<f64>>,
    cancelled: Cancelled<'a>,
}

/// Some rows, and the kernel summed over their ordered pairs.
#[derive(Clone, Default)]
pub(in crate::offline) struct Pairs {
    rows: Range<usize>,
    sum: f64,
}

impl<'a> Rbf<'a> {
    /// The columns must share one scale.
    pub fn new(signal: &Signal, cancelled: Cancelled<'a>) -> Self {
        let columns = (0..signal.width()).map(|column| signal.column(column).collect()).collect();
        let mut this = Self { columns, bandwidth: 1.0, scratch: RefCell::default(), cancelled };
        let pairs = signal.len() * (signal.len() - 1) / 2;
        let (lower, next) = this.ranked((pairs - 1) / 2);
        let upper = if pairs % 2 == 1 { lower } else { next.unwrap_or_else(|| this.ranked(pairs / 2).0) };
        let median = lower.midpoint(upper);
        // Where most pairs are ties, the mean stands in for the median.
        let mean = 2.0 * signal.moments(0..signal.len()).variances().sum::<f64>();
        this.bandwidth = [median, mean].into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
        this
    }

    /// The squared distances from `row` to `others`.
    fn distances(&self, row: usize, others: Range<usize>, distances: &mut Vec<f64>) {
        distances.clear();
        distances.resize(others.len(), 0.0);
        widely(
            #[inline(always)]
            || {
                for column in &self.columns {
                    let own = column[row];
                    for (distance, other) in distances.iter_mut().zip(&column[others.clone()]) {
                        *distance += (other - own) * (other - own);
                    }
                }
            },
        );
    }

    fn kernels(&self, row: usize, others: Range<usize>) -> std::cell::RefMut<'_, Vec<f64>> {
        let mut kernels = self.scratch.borrow_mut();
        self.distances(row, others, &mut kernels);
        simd::exp_each(&mut kernels, -self.bandwidth.recip());
        kernels
    }

    /// The squared distance of this rank among all pairs, and that of the next rank if it comes at no cost.
    /// Positive doubles sort as their bits do, so each pass over the pairs settles more leading bits, until
    /// few enough pairs share them to be kept.
    fn ranked(&self, mut rank: usize) -> (f64, Option<f64>) {
        const DIGIT: u32 = 16;
        let (mut prefix, mut open_bits, mut sharing) = (0, u64::BITS - 1, self.rows() * self.rows() / 2);
        while sharing > (1 << 17).max(16 * self.rows()) {
            let digit = DIGIT.min(open_bits);
            let mut counts = vec![0; 1 << digit];
            let place = |bits: u64| (bits >> (open_bits - digit)) as usize & ((1 << digit) - 1);
            self.each_distance(prefix, open_bits, |bits| counts[place(bits)] += 1);
            let mut bucket = 0;
            while bucket + 1 < counts.len() && rank >= counts[bucket] {
                rank -= counts[bucket];
                bucket += 1;
            }
            (prefix, open_bits, sharing) = (prefix << digit | bucket as u64, open_bits - digit, counts[bucket]);
            if open_bits == 0 {
                return (f64::from_bits(prefix), None);
            }
        }
        let mut kept = Vec::with_capacity(sharing);
        self.each_distance(prefix, open_bits, |bits| kept.push(bits));
        if rank >= kept.len() {
            // Only a cancelled pass comes up short.
            return (0.0, None);
        }
        let (_, &mut bits, above) = kept.select_nth_unstable(rank);
        (f64::from_bits(bits), above.iter().min().copied().map(f64::from_bits))
    }

    /// Visits the bits of the squared distances that have `prefix` before their last `open_bits`.
    fn each_distance(&self, prefix: u64, open_bits: u32, mut visit: impl FnMut(u64)) {
        let mut distances = Vec::new();
        for row in (1..self.rows()).take_while(|_| !(self.cancelled)()) {
            self.distances(row, 0..row, &mut distances);
            distances.iter().map(|size| size.to_bits()).filter(|bits| bits >> open_bits == prefix).for_each(&mut visit);
        }
    }
}

impl Cost for Rbf<'_> {
    type Accumulator = Pairs;
    const PRUNING: Pruning = Pruning::Starts;

    fn rows(&self) -> usize {
        self.columns[0].len()
    }

    fn empty(&self) -> Pairs {
        Pairs::default()
    }

    fn add(&self, tally: &mut Pairs, row: usize) {
        let rows = if tally.rows.is_empty() { row..row } else { tally.rows.clone() };
        // One sweep takes quadratic time.
        if !(self.cancelled)() {
            tally.sum += 1.0 + 2.0 * self.kernels(row, rows.clone()).iter().sum::<f64>();
        }
        tally.rows = rows.start.min(row)..rows.end.max(row + 1);
    }

    fn total(&self, tally: &mut Pairs) -> f64 {
        let count = tally.rows.len() as f64;
        count - tally.sum / count
    }

    fn steady_size(&self) -> usize {
        2
    }

    fn extend(&self, rows: Range<usize>, _least: usize, costs: &mut [f64]) {
        let row = rows.end - 1;
        let (mut count, mut with_row) = (0.0, 0.0);
        for (cost, kernel) in costs[rows.start..row].iter_mut().zip(self.kernels(row, rows.start..row).iter()).rev() {
            count += 1.0;
            with_row += kernel;
            *cost = (count * *cost + 2.0 * (count - with_row)) / (count + 1.0);
        }
        costs[row] = 0.0;
    }
}
