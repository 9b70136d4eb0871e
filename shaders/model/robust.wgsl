// Twin: src/model/robust.rs.

fn observe(stats: ptr<function, Stats>) -> f32 {
    let mean = stats[0];
    let doubt = stats[1];
    let variance = stats[2];
    let count = stats[3] + 1.0;
    let error = row(0u) - mean;
    let fit = student(error, variance * doubt + variance);
    let growth = fit.y * doubt + 1.0;
    let inverse = 1.0 / (growth * count);
    let shrink = inverse * count;
    let pull = fit.y * error * shrink;
    *stats = Stats(pull * doubt + mean, doubt * shrink, (pull * error - variance) * (inverse * growth) + variance, count);
    return fit.x;
}

fn birth(stats: ptr<function, Stats>) -> f32 {
    let doubt = stats[1];
    let variance = stats[2];
    let count = stats[3];
    let error = row(0u) - stats[0];
    let width = variance * (1.0 + doubt);
    let surprise = min(error * error / (9.0 * width), 1e6);
    let keep = 1.0 / (1.0 + doubt + surprise * surprise);
    let squares = count * variance + min(keep * error * error, 4.0 * variance);
    *stats = Stats(row(0u) - keep * error, 1.0 - keep, squares / (count + 1.0), count + 1.0);
    return cauchy(error, width);
}

fn moments(stats: ptr<function, Stats>) -> vec2<f32> {
    return vec2(stats[0], sqrt(stats[2]) * SD_PER_SCALE);
}
