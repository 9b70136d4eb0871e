// What `linear` and `correlation` share. Twin: `observe` in src/model/linear.rs.

const RESPONSES = f32(SIZE - REGRESSORS);

fn observe_wishart(stats: ptr<function, Stats>) -> f32 {
    let dof = stats[FACTOR_LEN];
    var z: Vector;
    for (var i = 0u; i < SIZE; i++) {
        z[i] = row(i);
    }
    let inflation = ldl_update(stats, &z, 0u, REGRESSORS, 1.0) + 1.0;
    var log_volume = log(inflation * PI) * RESPONSES;
    for (var j = REGRESSORS; j < SIZE; j++) {
        log_volume += log(stats[column(j)]);
    }
    let distance = ldl_update(stats, &z, REGRESSORS, SIZE, inflation) / inflation;
    stats[FACTOR_LEN] = dof + 1.0;
    let height = ln_gamma_ratio((dof + (1.0 - RESPONSES)) * 0.5, RESPONSES / 2.0);
    return height - 0.5 * ((dof + 1.0) * ln_1p(distance) + log_volume);
}
