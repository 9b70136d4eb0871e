//! A series' forecasts, in the data's units.

use super::{PreparedSeries, ScanSettings};
use crate::filter::Trace;
use crate::risk::Forecast;

/// Each list is empty unless it was requested.
pub(crate) struct Forecasts {
    /// A path per requested level. It has the forecast made just after each step that `filtered` does not hold yet.
    pub paths: Vec<Vec<Forecast>>,
    /// For the same steps: where each value fell in the forecast made just before it. NaN for none.
    pub pit: Vec<f64>,
    /// After the last step: horizon after horizon, a forecast per level.
    pub outlook: Vec<Forecast>,
}

impl Forecasts {
    /// The trace's first `repeated` steps are in `filtered` already.
    pub fn new(settings: &ScanSettings, prepared: &PreparedSeries, trace: &Trace, repeated: usize) -> Self {
        let (encoded, [_, origin, _]) = (&prepared.encoded, prepared.bounds());
        let pit = |step: usize| match step.checked_sub(1) {
            _ if encoded.rows.get(step).is_none() => f64::NAN,
            Some(before) if !encoded.outcomes[before].is_nan() => trace.forecasts[before].pit,
            None if origin == 0 => prepared.series.rows().next().map_or(f64::NAN, |first| encoded.first_pit(first)),
            _ => f64::NAN,
        };
        let horizons = settings.outlook.horizons.iter().zip(trace.outlook.chunks(settings.outlook.levels.len()));
        let others = if settings.requested.other_levels { settings.outlook.levels.len() - 1 } else { 0 };
        let steps = repeated.min(trace.forecasts.len())..trace.forecasts.len();
        let restore = |forecast| encoded.restore_forecast(forecast, 1);
        let path = |level: usize| match level {
            0 => trace.forecasts[steps.clone()].iter().map(|next| restore(next.forecast)).collect(),
            _ => steps.clone().map(|step| restore(trace.other_levels[step * others + level - 1])).collect(),
        };
        Self {
            paths: (0..=others).map(path).collect(),
            pit: steps.map(pit).collect(),
            outlook: horizons
                .flat_map(|(&steps, levels)| levels.iter().map(move |&one| encoded.restore_forecast(one, steps)))
                .collect(),
        }
    }
}
