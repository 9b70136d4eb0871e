// Twin: src/model/correlation.rs.

const TEMPER = 0.7;

fn observe(stats: ptr<function, Stats>) -> f32 {
    let dof = stats[FACTOR_LEN] - (RESPONSES - 1.0);
    var margins = (ln_gamma_ratio(dof * 0.5, 0.5) - 0.5 * log(PI)) * RESPONSES;
    for (var i = 0u; i < SIZE; i++) {
        let square = row(i) * row(i);
        let squares = stats[FACTOR_LEN + 1u + i];
        margins -= 0.5 * ((dof + 1.0) * ln_1p(square / squares) + log(squares));
        stats[FACTOR_LEN + 1u + i] = squares + square;
    }
    return (observe_wishart(stats) - margins) * TEMPER;
}

fn moments(stats: ptr<function, Stats>) -> vec2<f32> {
    return vec2(0.0, 1.0);
}
