//! What is usual for a series lately: a running centre and size, which need no model.
//!
//! Jumps and events are measured against it, so they are the same under every model and backend.

use crate::math::lane::Lane;
use crate::math::{spread, whole_part};

/// The median of so many values starts a baseline.
pub(super) const OPENING: usize = 20;
/// A baseline follows about so many last values, and its opening counts as so many.
const MEMORY: f64 = 60.0;
const OPENING_WORTH: f64 = 10.0;
const GROWN: u32 = (MEMORY - OPENING_WORTH) as u32;
/// No value moves a baseline by more than one of so many usual sizes would.
const CLIP: f64 = 4.0;
/// Scores begin after so many values. The opening is past by then, so no score depends on a later value.
const WARM_UP: u32 = 30;
/// The standard deviation of normal noise over its mean absolute value.
const SD_PER_SIZE: f64 = 1.2533;
/// The weight of the latest value in a series' pace, and the paces that count as high and as low.
const PACE_WEIGHT: f64 = 0.4;
const HIGH: f64 = 1.3;
const LOW: f64 = 0.75;
/// The weight of the latest value in the swell, which steady noise seldom takes above `CALM_SWELL`.
const SWELL_WEIGHT: f64 = 0.15;
const CALM_SWELL: f64 = 1.25;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Baseline {
    pub centre: f64,
    /// The mean absolute deviation.
    pub size: f64,
    /// The last few values' sizes over `size`.
    pub pace: f64,
    /// The same over more values, jumps apart. In a burst it rises much sooner than `size`.
    pub swell: f64,
    pub seen: u32,
}

impl Baseline {
    /// None if there are no values, or only zeros.
    pub fn of(opening: &mut [f64]) -> Option<Self> {
        let centre = spread::median(opening);
        opening.iter_mut().for_each(|value| *value = (*value - centre).abs());
        let size =
            [spread::typical_size(opening) / SD_PER_SIZE, centre.abs()].into_iter().find(|size| size.is_normal());
        size.map(|size| Self { centre, size, pace: 1.0, swell: 1.0, seen: 0 })
    }

    /// What a jump is measured against.
    #[inline]
    pub fn volatility(&self) -> f64 {
        SD_PER_SIZE * self.size * (self.swell / CALM_SWELL).max(1.0)
    }

    /// Whether a value lies within so many volatilities. The first test is quick, and settles nearly all.
    #[inline]
    pub fn holds(&self, value: f64, volatilities: f64) -> bool {
        let distance = (value - self.centre).abs();
        distance < volatilities * SD_PER_SIZE * self.size || distance < volatilities * self.volatility()
    }

    /// As [`Baseline::take`], but so that a jump hides no other.
    pub fn take_jump(&mut self, value: f64) -> Score {
        let swell = self.swell;
        let score = self.take(value);
        self.swell = swell;
        score
    }

    /// Scores a value, and then takes it in.
    #[inline(always)]
    pub fn take(&mut self, value: f64) -> Score {
        self.seen = self.seen.saturating_add(1);
        let weight = if self.seen < GROWN { (f64::from(self.seen) + OPENING_WORTH).recip() } else { 1.0 / MEMORY };
        let ratio = (value - self.centre).abs() / self.size;
        self.follow(value, weight);
        self.note_pace(ratio.at_most(Score::LARGEST));
        if self.seen > WARM_UP { Score::new(ratio, self.pace) } else { Score::NONE }
    }

    /// As [`Baseline::take`] for each value, but with no branch. None unless the baseline is grown and all values
    /// clearly lie within so many volatilities.
    #[inline(always)]
    pub fn take_ordinary<const N: usize>(mut self, values: &[f64; N], volatilities: f64) -> Option<(Self, [Score; N])> {
        let ([mut centres, mut sizes, mut ratios, mut paces], mut scores) = ([[0.0; N]; 4], [Score::NONE; N]);
        let mut holds = self.seen >= GROWN;
        // Only two of these loops must go value by value.
        for place in 0..N {
            (centres[place], sizes[place]) = (self.centre, self.size);
            self.follow(values[place], 1.0 / MEMORY);
        }
        for place in 0..N {
            let ratio = (values[place] - centres[place]).abs() / sizes[place];
            holds &= ratio < 0.999 * SD_PER_SIZE * volatilities;
            ratios[place] = ratio.at_most(Score::LARGEST);
        }
        for place in 0..N {
            self.note_pace(ratios[place]);
            paces[place] = self.pace;
        }
        for place in 0..N {
            scores[place] = Score::new(ratios[place], paces[place]);
        }
        holds.then_some((Self { seen: self.seen.saturating_add(N as u32), ..self }, scores))
    }

    #[inline(always)]
    fn follow(&mut self, value: f64, weight: f64) {
        let (error, limit) = (value - self.centre, CLIP * self.size);
        let pull = weight * error.abs().at_most(limit);
        self.centre += pull.copysign(error);
        self.size = (1.0 - weight) * self.size + pull;
    }

    /// Takes in a value's distance, in usual sizes.
    #[inline(always)]
    fn note_pace(&mut self, ratio: f64) {
        self.pace = (1.0 - PACE_WEIGHT) * self.pace + PACE_WEIGHT * ratio;
        self.swell = (1.0 - SWELL_WEIGHT) * self.swell + SWELL_WEIGHT * ratio;
    }
}

/// How large a value was for its series, in one byte. Whole numbers add up exactly in any order.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Score(pub u8);

impl Score {
    /// Of a step that says nothing.
    pub const NONE: Self = Self(0);
    /// The [`Score::size`] of a value of the usual size.
    pub const USUAL: f64 = 10.0;
    const LARGEST: f64 = 6.0;

    /// The size takes the upper six bits. The lower two are 1 for a low pace, 2 for a usual and 3 for a high one.
    #[inline(always)]
    fn new(ratio: f64, pace: f64) -> Self {
        let size = whole_part(Self::USUAL * ratio.at_most(Self::LARGEST) + 0.5) as u8;
        Self(size << 2 | (1 + u8::from(pace >= LOW) + u8::from(pace > HIGH)))
    }

    pub fn size(self) -> u8 {
        self.0 >> 2
    }

    /// Whether the series' last few values were clearly larger than usual.
    pub fn is_high(self) -> bool {
        self.0 & 3 == 3
    }

    pub fn is_low(self) -> bool {
        self.0 & 3 == 1
    }
}
