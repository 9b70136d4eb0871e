// Twin: src/model/exponential.rs.

fn observe(stats: ptr<function, Stats>) -> f32 {
    let count = stats[0];
    let inverse = 1.0 / stats[1];
    *stats = Stats(count + 1.0, stats[1] + row(0u));
    return log(count * inverse) - (count + 1.0) * ln_1p(inverse * row(0u));
}

fn moments(stats: ptr<function, Stats>) -> vec2<f32> {
    return vec2(stats[1] / select(stats[0] - 1.0, stats[0], stats[0] < 1.0001));
}
