//! Goes through a series' values in order, scores each, and lists the wild ones.

use super::baseline::{Baseline, OPENING, Score};
use super::hint::{Hint, Setting};
use crate::math::widely;
use crate::prepare::Observations;

/// A value is wild from so many volatilities on.
const WILD: f64 = 6.0;
/// Wild values with fewer ordinary ones between them are one burst.
const CALM: u32 = 5;
/// A jump of `WILD` volatilities may be undone a step later, and larger ones later still, up to this.
const LATEST_REVERSAL: f64 = 20.0;
/// Fat tails alone seldom give a jump of so many volatilities.
const HUGE: f64 = 15.0;
/// The walk is kept at every so many steps, to find it again where the saved history will start.
const STRIDE: usize = 64;
/// Most stretches of so many values hold nothing but ordinary moves.
const STRETCH: usize = 16;

/// A single wild value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jump {
    pub index: usize,
    pub time: i64,
    pub value: f64,
    /// In volatilities, with its sign.
    pub size: f64,
    pub hint: Option<Hint>,
    /// Whether the filter takes its step as one with no observation. No later value changes this.
    pub is_left_out: bool,
}

impl Jump {
    pub fn is_huge(&self) -> bool {
        self.size.abs() >= HUGE
    }

    /// Whether it is more likely a fault of the data than a move of the market.
    pub fn is_suspect(&self) -> bool {
        match self.hint {
            Some(Hint::Split) => self.is_left_out,
            Some(Hint::Units) => true,
            Some(Hint::Reversal) => self.is_huge(),
            Some(Hint::SmallSplit | Hint::Reversed) | None => false,
        }
    }

    /// For a warning.
    pub fn describe(&self, series: &Observations) -> String {
        format!("{} ({} at {})", series.name, self.hint.map_or("jump", Hint::name), series.time_kind.show(self.time))
    }
}

/// All that one step's score and jump depend on, besides the jumps before it.
#[derive(Clone, Copy)]
pub(crate) struct Walk {
    pub baseline: Baseline,
    pub last: f64,
    /// The ordinary values since the last wild one, and the wild ones of its burst that nothing undid.
    pub calm: u32,
    pub burst: u32,
    /// How many more values the baseline needs before it can tell a wild one.
    pub wait: u32,
}

/// What is kept of a series' moves. It outlives a restart, since its scores must be taken back.
#[derive(Clone)]
pub(crate) struct SavedMoves {
    /// Just before the saved history's first step.
    pub walk: Walk,
    pub jumps: Vec<Jump>,
    /// Whether they are all since the series' first step. Format version 1 kept none.
    pub is_whole: bool,
    /// Whether there are scores before these, which can no longer be taken back.
    pub has_older: bool,
    pub times: Vec<i64>,
    pub scores: Vec<Score>,
}

pub(crate) struct Moves {
    /// One per step at hand.
    pub scores: Vec<Score>,
    /// The earlier ones too.
    pub jumps: Vec<Jump>,
    pub is_whole: bool,
    walks: Vec<Walk>,
}

impl Moves {
    /// None if the values up to `calibrated_to` give no baseline.
    pub fn new(series: &Observations, calibrated_to: i64, saved: Option<&SavedMoves>) -> Option<Self> {
        let first = series.past.steps;
        let saved = saved.filter(|_| first > 0);
        let mut walk = match saved {
            Some(saved) => saved.walk,
            None => Walk::opening(series, if first == 0 { calibrated_to } else { i64::MAX })?,
        };
        let older = saved.iter().flat_map(|saved| &saved.jumps).filter(|jump| jump.index < first);
        let (mut jumps, mut scores) = (older.copied().collect(), vec![Score::NONE; series.len()]);
        let mut walks = Vec::with_capacity(series.len().div_ceil(STRIDE));
        for (block, scores) in scores.chunks_mut(STRIDE).enumerate() {
            walks.push(walk);
            walk.score(series, block * STRIDE, scores, &mut jumps);
        }
        Some(Self { scores, jumps, is_whole: saved.map_or(first == 0, |saved| saved.is_whole), walks })
    }

    /// For a history that will start at `step`.
    pub fn saved(&self, series: &Observations, step: usize) -> SavedMoves {
        let (mut walk, start) = (self.walks[step / STRIDE], step - step % STRIDE);
        let mut jumps = self.jumps.iter().copied().filter(|jump| jump.index < series.past.steps + start).collect();
        walk.score(series, start, &mut [Score::NONE; STRIDE][..step - start], &mut jumps);
        SavedMoves {
            walk,
            jumps: self.jumps.clone(),
            is_whole: self.is_whole,
            has_older: series.past.steps + step > 0,
            times: series.times[step..].to_vec(),
            scores: self.scores[step..].to_vec(),
        }
    }
}

/// A zero or a repeat is most often a price that was carried forward, and says nothing of volatility.
#[inline]
fn is_move(value: f64, last: &mut f64) -> bool {
    !value.is_nan() && std::mem::replace(last, value) != value && value != 0.0
}

impl Walk {
    fn opening(series: &Observations, until: i64) -> Option<Self> {
        let (steps, mut last) = (series.times.partition_point(|&time| time <= until), f64::NAN);
        let moves = series.rows().take(steps).map(|row| row[0]).filter(|&value| is_move(value, &mut last));
        let mut opening: Vec<f64> = moves.take(OPENING).collect();
        let wait = if 2 * opening.len() < OPENING { OPENING as u32 } else { 0 };
        Some(Self { baseline: Baseline::of(&mut opening)?, last: f64::NAN, calm: CALM, burst: 0, wait })
    }

    /// Fills in the scores of the steps from `start` on, and adds their jumps.
    fn score(&mut self, series: &Observations, start: usize, scores: &mut [Score], jumps: &mut Vec<Jump>) {
        widely(
            #[inline(always)]
            || {
                for (first, scores) in (start..).step_by(STRETCH).zip(scores.chunks_mut(STRETCH)) {
                    if self.score_ordinary(series, first, scores).is_none() {
                        self.score_each(series, first, scores, jumps);
                    }
                }
            },
        );
    }

    /// None, and no change, unless a whole stretch is ordinary.
    #[inline(always)]
    fn score_ordinary(&mut self, series: &Observations, first: usize, scores: &mut [Score]) -> Option<()> {
        let values: &[f64; STRETCH] = series.values[first..].first_chunk().filter(|_| series.width() == 1)?;
        let mut all_move = scores.len() == STRETCH && values[0] != self.last;
        for place in 0..STRETCH {
            all_move &= (values[place] != 0.0) & (place == 0 || values[place] != values[place - 1]);
        }
        // A NaN lies within no number of volatilities.
        let (baseline, found) = all_move.then_some(self.baseline)?.take_ordinary(values, WILD)?;
        (self.baseline, self.last, self.calm) =
            (baseline, values[STRETCH - 1], self.calm.saturating_add(STRETCH as u32));
        scores.copy_from_slice(&found);
        Some(())
    }

    #[inline(always)]
    fn score_each(&mut self, series: &Observations, first: usize, scores: &mut [Score], jumps: &mut Vec<Jump>) {
        let rows = series.values[first * series.width()..].chunks_exact(series.width());
        for ((step, row), score) in (first..).zip(rows).zip(scores) {
            if !is_move(row[0], &mut self.last) {
                continue;
            }
            if self.baseline.holds(row[0], WILD) || self.baseline.seen < self.wait {
                (*score, self.calm) = (self.baseline.take(row[0]), self.calm.saturating_add(1));
            } else {
                *score = self.take_wild(series, step, jumps);
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn take_wild(&mut self, series: &Observations, step: usize, jumps: &mut Vec<Jump>) -> Score {
        let (listed, value) = (jumps.len(), series.row(step)[0]);
        *self = self.after_wild(series, step, jumps);
        match jumps.get(listed) {
            Some(jump) if jump.is_left_out => Score::NONE,
            Some(_) => self.baseline.take_jump(value),
            None => self.baseline.take(value),
        }
    }

    /// Lists a wild value as a jump, unless it goes on a burst.
    fn after_wild(self, series: &Observations, step: usize, jumps: &mut Vec<Jump>) -> Self {
        let (index, value) = (series.past.steps + step, series.row(step)[0]);
        let (centre, volatility) = (self.baseline.centre, self.baseline.volatility());
        let setting = Setting { transform: series.transform, centre, volatility };
        let burst = if self.calm < CALM { self.burst } else { 0 };
        let is_undone = |first: &&mut Jump| {
            let steps = (index - first.index) as f64;
            let wider = Setting { volatility: volatility * f64::midpoint(steps, 1.0).sqrt(), ..setting };
            first.hint != Some(Hint::Reversal)
                && steps <= (first.size / WILD).powi(2).min(LATEST_REVERSAL)
                && wider.undoes(first.value, value)
        };
        let (hint, burst) = match jumps.last_mut().filter(|_| burst <= 2).filter(is_undone) {
            Some(first) => {
                first.hint = Some(Hint::Reversed);
                (Some(Hint::Reversal), burst.saturating_sub(1))
            }
            None if burst == 0 || (burst == 1 && self.calm > 0) => {
                // A portfolio has no shares to split.
                (setting.cause(value).filter(|_| series.portfolio.is_none()), burst + 1)
            }
            None => return Self { calm: 0, burst: burst.saturating_add(1), ..self },
        };
        // Without prices, a value that looks like a split may be the first of a new level.
        let is_left_out =
            hint == Some(Hint::Reversal) || (setting.has_prices() && matches!(hint, Some(Hint::Split | Hint::Units)));
        let size = (value - centre) / volatility;
        jumps.push(Jump { index, time: series.times[step], value, size, hint, is_left_out });
        Self { calm: 0, burst, ..self }
    }
}
