//! The best segmentation of a series, and the back-pointers that its next update needs.

use super::PreparedSeries;
use super::ScanSettings;
use super::certainty::{RunningSums, certainty};
use super::{Backpointers, ChangeCertainty, Link, Stats};
use crate::data::Segment;
use crate::filter::{DEAD, Snapshot, Trace};
use crate::model::{SegmentPosterior, Stops};

/// A path this far behind the best one is kept, but its segments are not worked out.
const HOPELESS: f64 = 1e-9;

pub(crate) struct Segmentation {
    /// The best segmentation's, in order.
    pub changes: Vec<Link>,
    /// The largest `p_change` near each, if the filter started at index 0.
    pub peaks: Vec<f64>,
    /// The statistics of its last segment.
    last: Stats,
    /// Up to the trace's snapshot.
    pub backpointers: Backpointers,
}

/// Why a link is needed.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
enum Standing {
    Hopeless,
    Rival,
    Best,
}

impl Segmentation {
    /// `p_change` has an entry per step of the prepared series, or none.
    pub fn new(settings: &ScanSettings, prepared: &PreparedSeries, trace: &Trace, p_change: &[f64]) -> Self {
        let contenders = trace.snapshot.as_ref().map_or(Vec::new(), |snapshot| contenders(prepared, snapshot));
        let mut tree = Tree::grow(prepared, trace, contenders);
        let peaks = if p_change.is_empty() { Vec::new() } else { tree.assess(p_change, settings.window) };
        let cut = trace.snapshot.as_ref().map_or(0, |snapshot| snapshot.slot_table.step);
        let open_start = tree.best().map(|link| link.start).take_while(|&start| start < cut).last().unwrap_or(0);
        let last_start = tree.best().last().map_or(0, |link| link.start);
        let wanted = [(last_start, prepared.end()), (open_start, cut)];
        let [last, open] =
            if settings.describes { tree.measure(wanted, settings.is_exact()) } else { Default::default() };
        let changes = tree.best().cloned().collect();
        let links = tree.links.into_iter().map(|(link, _)| link).take_while(|link| link.start < cut).collect();
        let open = (!open.is_empty()).then_some((open_start, open.to_vec()));
        Self { changes, peaks, last, backpointers: Backpointers { links, open } }
    }

    pub fn segments(&self, settings: &ScanSettings, prepared: &PreparedSeries) -> Vec<Segment> {
        let (series, encoded) = (prepared.series, &prepared.encoded);
        let starts = [(0, series.past.first_time.unwrap_or(series.times[0]))].into_iter();
        let starts = starts.chain(self.changes.iter().map(|link| (link.start, link.time)));
        let ends = self.changes.iter().map(|link| (link.start, link.time_before, &link.stats));
        let ends = ends.chain([(prepared.end(), prepared.time(prepared.end() - 1), &self.last)]);
        let segment = |((start_index, start), (end_index, end, stats)): (_, (usize, _, &Stats))| {
            let ((mean, volatility), parameters) = match stats.len() == encoded.calibration.kernel.fields() {
                true => (
                    encoded.segment_from(stats).moments(settings.model.reports()),
                    settings.model.describe(&encoded.calibration, stats),
                ),
                false => ((f64::NAN, f64::NAN), Vec::new()),
            };
            Segment { start_index, length: end_index - start_index, start, end, mean, volatility, parameters }
        };
        starts.zip(ends).map(segment).collect()
    }
}

/// The starts of the particles that can still lead, in order.
fn contenders(prepared: &PreparedSeries, Snapshot { slots, .. }: &Snapshot) -> Vec<(usize, Standing)> {
    let is_plain = prepared.encoded.calibration.kernel.is_robust();
    let alive = (0..slots.weights.len()).filter_map(|slot| {
        let weight = slots.weights[slot];
        let (is_alive, weight) = if is_plain { (weight > 0.0, weight) } else { (weight > DEAD / 2.0, weight.exp()) };
        is_alive.then_some((slots.starts[slot] as usize, weight * slots.ranks[slot]))
    });
    let mut scores = Vec::with_capacity(slots.weights.len());
    scores.extend(alive);
    let least = HOPELESS * scores.iter().map(|&(_, score)| score).fold(0.0, f64::max);
    let standing = |score| if score >= least { Standing::Rival } else { Standing::Hopeless };
    scores.into_iter().map(|(start, score)| (start, standing(score))).collect()
}

/// A segment whose statistics are wanted, and where they go.
struct Measurement<'a> {
    start: usize,
    end: usize,
    stats: &'a mut Stats,
    /// Rivals are many, and `f32` halves their size in the state.
    is_rough: bool,
}

/// The measurements that share a start, in order of end.
struct Pass<'a, 'b> {
    origin: usize,
    waiting: &'b mut [Measurement<'a>],
}

impl Stops for Pass<'_, '_> {
    fn next(&self) -> Option<usize> {
        self.waiting.first().map(|segment| segment.end - self.origin)
    }

    fn take(&mut self, found: &[f64]) {
        let Some(Measurement { stats, is_rough, .. }) = self.waiting.split_off_first_mut() else { return };
        stats.extend_from_slice(found);
        stats.iter_mut().filter(|_| *is_rough).for_each(|stat| *stat = f64::from(*stat as f32));
    }
}

/// The links that lead back from the best last start and from the contenders, in order of start.
struct Tree<'a> {
    prepared: &'a PreparedSeries<'a>,
    links: Vec<(Link, Standing)>,
}

impl<'a> Tree<'a> {
    /// `waiting` is in order of start.
    fn grow(prepared: &'a PreparedSeries, trace: &Trace, mut waiting: Vec<(usize, Standing)>) -> Self {
        let raise = |waiting: &mut Vec<(usize, Standing)>, start, standing: Standing| match waiting
            .binary_search_by_key(&start, |&(start, _)| start)
        {
            Ok(place) => waiting[place].1 = standing.max(waiting[place].1),
            Err(place) => waiting.insert(place, (start, standing)),
        };
        raise(&mut waiting, trace.last_start as usize, Standing::Best);
        let mut links = Vec::with_capacity(waiting.len() + 32);
        while let Some((start @ 1.., standing)) = waiting.pop() {
            let link = match start.checked_sub(prepared.state.origin()) {
                Some(step) => {
                    let previous = (trace.previous[step] as usize).min(start - 1);
                    let (time, time_before) = (prepared.time(start), prepared.time(start - 1));
                    Some(Link { start, previous, time, time_before, ..Link::default() })
                }
                None => prepared.state.checkpoint.as_ref().and_then(|saved| saved.backpointers.link(start)).cloned(),
            };
            let Some(link) = link.filter(|link| link.previous < start) else { continue };
            raise(&mut waiting, link.previous, standing);
            links.push((link, standing));
        }
        links.reverse();
        Self { prepared, links }
    }

    fn best(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(|(_, standing)| *standing == Standing::Best).map(|(link, _)| link)
    }

    /// The links that this run of the filter made, and that are worth working out.
    fn fresh(&mut self) -> impl Iterator<Item = &mut (Link, Standing)> {
        let origin = self.prepared.state.origin();
        self.links.iter_mut().filter(move |(link, standing)| link.start >= origin && *standing > Standing::Hopeless)
    }

    /// Gives the fresh links their certainty, and returns the peaks of the best ones.
    fn assess(&mut self, p_change: &[f64], window: usize) -> Vec<f64> {
        let (prepared, [first, _, end]) = (self.prepared, self.prepared.bounds());
        let starts: Vec<usize> = self.best().map(|link| link.start).collect();
        let (sums, mut peaks) = (RunningSums::new(p_change), Vec::new());
        for (link, standing) in self.fresh() {
            // Probability belongs to the nearest change, or to a series' end. One within the window
            // of a rival is the same change.
            let is_best = *standing == Standing::Best;
            let beyond = link.start.saturating_add(if is_best { 0 } else { window });
            let next = starts.get(starts.partition_point(|&start| start <= beyond)).copied().unwrap_or(end);
            let reach =
                (link.previous.midpoint(link.start) + 1).saturating_sub(first)..link.start.midpoint(next) + 1 - first;
            let found = match is_best {
                true => certainty(p_change, link.start - first, reach, window),
                false => sums.rough_certainty(link.start - first, reach, window),
            };
            peaks.extend(is_best.then_some(found.peak));
            let [earliest, latest] = [found.earliest, found.latest].map(|step| prepared.series.times[step]);
            link.certainty = Some(ChangeCertainty { probability: found.probability, earliest, latest });
        }
        peaks
    }

    /// Gives the fresh links their statistics, and returns those of two more segments. They come
    /// from a segment's own steps, in `f64`, and all that share a start share one pass.
    fn measure(&mut self, segments: [(usize, usize); 2], is_exact: bool) -> [Stats; 2] {
        let (prepared, origin) = (self.prepared, self.prepared.state.origin());
        let mut results: [Stats; 2] = Default::default();
        let exact = |((start, end), stats)| Measurement { start, end, stats, is_rough: false };
        let mut wanted = Vec::with_capacity(self.links.len() + 2);
        wanted.extend(segments.into_iter().zip(&mut results).map(exact));
        wanted.extend(self.fresh().map(|(link, standing)| {
            let is_rough = *standing == Standing::Rival && !is_exact;
            Measurement { start: link.previous, end: link.start, stats: &mut link.stats, is_rough }
        }));
        wanted.retain(|segment| segment.start < segment.end);
        wanted.sort_unstable_by_key(|segment| (segment.start, segment.end));
        let passes = wanted.chunk_by_mut(|a, b| a.start == b.start).filter_map(|waiting| {
            let start = waiting[0].start;
            Some((posterior_at_origin(prepared, start)?, start.max(origin) - origin, Pass { origin, waiting }))
        });
        SegmentPosterior::absorb_together(passes.collect());
        results
    }
}

/// What is known of the segment that starts at `start` before the prepared first row.
fn posterior_at_origin<'a>(prepared: &'a PreparedSeries, start: usize) -> Option<SegmentPosterior<'a>> {
    let encoded = &prepared.encoded;
    let Some(saved) = prepared.state.checkpoint.as_ref().filter(|saved| start < saved.snapshot.slot_table.step) else {
        return Some(encoded.segment());
    };
    let (slots, fields) = (&saved.snapshot.slots, encoded.calibration.kernel.fields());
    let own = saved.backpointers.open.as_ref().filter(|(open, stats)| *open == start && stats.len() == fields);
    let stats = own
        .map(|(_, stats)| stats.as_slice())
        .or_else(|| slots.stats.chunks(fields).nth(slots.starts.iter().position(|&other| other as usize == start)?))?;
    Some(encoded.segment_from(stats))
}
