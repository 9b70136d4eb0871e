// Twin: src/model/mean.rs.

fn observe(stats: ptr<function, Stats>) -> f32 {
    let doubt = stats[1];
    let error = row(0u) - stats[0];
    let shrink = 1.0 / (doubt + 1.0);
    let pull = error * shrink;
    *stats = Stats(pull * doubt + stats[0], doubt * shrink);
    return -0.5 * (pull * error + ln_1p(doubt) + LN_TAU);
}

fn moments(stats: ptr<function, Stats>) -> vec2<f32> {
    return vec2(stats[0], 1.0);
}
