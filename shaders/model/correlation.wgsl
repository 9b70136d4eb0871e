// Twin: src/model/correlation.rs.

const TEMPER = 0.8;
const BLUR = 0.2;

fn observe(stats: ptr<function, Stats>) -> f32 {
    let dof = stats[FACTOR_LEN] - (RESPONSES - 1.0);
    var margins = (ln_gamma_ratio(dof * 0.5, 0.5) - 0.5 * log(PI)) * RESPONSES;
    for (var i = 0u; i < SIZE; i++) {
        let square = row(i) * row(i) + BLUR;
        let squares = stats[FACTOR_LEN + 1u + i];
        margins -= 0.5 * ((dof + 1.0) * ln_1p(square / squares) + log(squares));
        stats[FACTOR_LEN + 1u + i] = squares + square;
    }
    let sharp = observe_wishart(stats);
    var blur: Vector;
    for (var i = 0u; i < SIZE; i++) {
        blur[i] = row(SIZE + i);
    }
    let distance = ldl_update(stats, &blur, 0u, SIZE, 1.0);
    return (sharp - 0.5 * (dof + RESPONSES) * ln_1p(distance) - margins) * TEMPER;
}

fn moments(stats: ptr<function, Stats>) -> vec2<f32> {
    return vec2(0.0, 1.0);
}
