//! The mixture of laws that a series' next values follow, the chance of a change included.

use super::{Context, Encoded, Kernel, WILD_SHARE, with_kernel};
use crate::prepare::Observations;
use crate::risk::{Forecast, Law, Mixture};

/// The times at which a change may come within a horizon are taken in at most so many spans.
const SPANS: usize = 8;
/// Beyond one step, a particle with less weight is left out.
const NEGLIGIBLE: f64 = 1e-9;
/// Outcomes are pulled in to this, so that `f32` holds them.
const FARTHEST: f64 = 1e30;

/// A segment that may go on.
pub(crate) struct Ongoing<'a> {
    pub weight: f64,
    /// The chance that it ends before the next step.
    pub hazard: f64,
    pub stats: &'a [f64],
}

impl Encoded {
    /// Fills [`Encoded::outcomes`], once the rows are the last ones of `series` that are wanted.
    pub fn add_outcomes(&mut self, series: &Observations) {
        let later = series.rows().skip(series.len() + 1 - self.rows.len()).map(|values| self.target.value(values));
        self.outcomes = later.map(|value| value.clamp(-FARTHEST, FARTHEST)).chain([f64::NAN]).collect();
    }

    /// What a forecast made after a row depends on.
    #[inline(always)]
    pub fn context(&self, step: usize, (mean, volatility): (f64, f64)) -> Context<'_> {
        let (prior, row) = (self.calibration.prior(), self.rows.at(step));
        Context { prior, extras: &self.extras, row, upcoming: &self.rows.upcoming, mean, volatility }
    }

    /// The prior's probability of a first value at most that of `columns`.
    pub fn first_pit(&self, columns: &[f64]) -> f64 {
        let (kernel, prior) = (self.calibration.kernel, self.calibration.prior());
        let (row, mut mixture) = (&vec![0.0; kernel.row_len()], Mixture::new(0.0));
        with_kernel!(kernel, kernel => {
            let (mean, volatility) = kernel.moments(prior, &self.extras, &mut prior.to_vec());
            let context = Context { row, ..self.context(0, (mean, volatility)) };
            mixture.add(1.0, kernel.fresh(&context, 1));
        });
        let value = self.target.value(columns);
        if value.is_nan() { value } else { mixture.below(value) }
    }

    /// The weighted laws of the sum of the next `steps` values. The weight that `ongoing` lacks is
    /// that of a change just made. A new segment ends with the chance `rate` a step.
    ///
    /// A sum across a change is matched in its moments, and starts from the particles' mean statistics.
    pub fn laws_ahead(&self, ongoing: &[Ongoing], context: &Context, rate: f64, steps: usize) -> Vec<(f64, Law<f64>)> {
        let kernel = self.calibration.kernel;
        let old = |stats: &[f64], steps| with_kernel!(kernel, kernel => kernel.sum_of_next(stats, context, steps));
        let new = |steps: usize| {
            let length = typical_length(steps, rate);
            with_kernel!(kernel, kernel => kernel.fresh(context, length)).times(steps as f64 / length as f64)
        };
        let lasting = |weight: f64, hazard: f64, steps: usize| weight * (1.0 - hazard).powi(steps as i32);
        // As a rule all have the same hazard.
        let alike = ongoing.chunk_by(|a, b| a.hazard == b.hazard);
        let alike: Vec<(f64, f64)> =
            alike.map(|some| (some.iter().map(|one| one.weight).sum(), some[0].hazard)).collect();
        let all_lasting = |steps| alike.iter().map(|&(weight, hazard)| lasting(weight, hazard, steps)).sum::<f64>();
        let tame = if kernel.is_robust() && steps == 1 { 1.0 - WILD_SHARE } else { 1.0 };
        let counted = ongoing.iter().filter(|one| steps == 1 || one.weight > NEGLIGIBLE);
        let mut laws: Vec<_> =
            counted.map(|one| (tame * lasting(one.weight, one.hazard, steps), old(one.stats, steps))).collect();
        laws.push(((1.0 - tame * all_lasting(1)).max(0.0), new(steps)));
        if steps == 1 {
            return laws;
        }
        let (total, mut pooled) = (all_lasting(0), vec![0.0; kernel.fields()]);
        for one in ongoing {
            let share = one.weight / total;
            pooled.iter_mut().zip(one.stats).for_each(|(pooled, stat)| *pooled += share * stat);
        }
        let (spans, mut left) = (SPANS.min(steps - 1), all_lasting(1));
        for span in 0..spans {
            let [first, end] = [span, span + 1].map(|span| 1 + span * (steps - 1) / spans);
            let (before, weight) = (first.midpoint(end - 1), std::mem::replace(&mut left, all_lasting(end)) - left);
            laws.push((weight, old(&pooled, before).plus(new(steps - before))));
        }
        laws
    }

    /// A forecast of the sum of `steps` values, in the data's units.
    #[inline]
    pub fn restore_forecast(&self, Forecast { volatility, var, es }: Forecast, steps: usize) -> Forecast {
        let (scale, centre) = (self.target.unit.scale, self.target.unit.centre * steps as f64);
        // Adding 0 turns the −0 of a count into 0.
        Forecast { volatility: scale * volatility, var: scale * var - centre + 0.0, es: scale * es - centre + 0.0 }
    }
}

/// The mean length of the piece that a step lies in, when each of so many steps starts a new piece
/// with the chance `rate`.
fn typical_length(steps: usize, rate: f64) -> usize {
    let (mut together, mut pairs) = (1.0, steps as f64);
    for apart in 1..steps {
        together *= 1.0 - rate;
        pairs += 2.0 * (steps - apart) as f64 * together;
    }
    (pairs / steps as f64).round() as usize
}
