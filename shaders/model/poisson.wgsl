// Twin: src/model/poisson.rs.

fn observe(stats: ptr<function, Stats>) -> f32 {
    let rate = stats[0];
    let time = stats[1];
    let rest = stats[2];
    let count = row(0u);
    let events = rate * time;
    let part = 1.0 / (time + 1.0);
    let error = count - rate;
    let per_event = 1.0 / events;
    let kept = time * part;
    let gain = per_event * count;
    stats[0] = select(error * part + rate, (events + count) * part, time < 1.0);
    stats[1] = time + 1.0;
    let moved = events * ln_near_one((gain + 1.0) * kept, error * kept * per_event);
    if count == 0.0 {
        return moved;
    }
    stats[2] = stirling_rest(events + count);
    let missed = count * ln_near_one(stats[0] / count, -error * kept / count);
    return moved + missed - 0.5 * ln_1p(gain) + (stats[2] - rest);
}

fn moments(stats: ptr<function, Stats>) -> vec2<f32> {
    return vec2(stats[0], sqrt(stats[0]));
}
