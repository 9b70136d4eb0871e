// Twin: src/model/trend.rs.

fn observe(stats: ptr<function, Stats>) -> f32 {
    let steps = row(2u);
    let stretch = stats[3] * steps + 1.0;
    let doubt = stats[2] * stretch * stretch + stats[4] * (steps * steps);
    let inverse = 1.0 / doubt;
    let lean = (stats[2] * stretch * stats[3] + stats[4] * steps) * inverse;
    let rest = stats[4] * stats[2] * inverse;
    let level = stats[0] + stats[1] * steps;

    let variance = stats[5];
    let count = stats[6] + 1.0;
    let error = row(0u) - level;
    let fit = student(error, variance * doubt + variance);
    let shrink = 1.0 / (fit.y * doubt + 1.0);
    let pull = fit.y * error * shrink;
    let slope = pull * doubt * lean + stats[1];
    *stats = Stats(pull * doubt + level, slope, doubt * shrink, lean, rest, variance + (pull * error - variance) / count, count);
    return fit.x;
}

fn birth(stats: ptr<function, Stats>) -> f32 {
    let width = stats[5] * (1.0 + stats[2]);
    stats[0] = row(0u);
    stats[2] = 1.0;
    return cauchy(row(0u) - row(1u), width);
}

fn moments(stats: ptr<function, Stats>) -> vec2<f32> {
    return vec2(stats[0], sqrt(stats[5]) * SD_PER_SCALE);
}
