// Twin: src/model/linear.rs.

fn observe(stats: ptr<function, Stats>) -> f32 {
    return observe_wishart(stats);
}

fn moments(stats: ptr<function, Stats>) -> vec2<f32> {
    return vec2(ldl_project(stats), sqrt(stats[column(REGRESSORS)] / (stats[FACTOR_LEN] - (RESPONSES - 1.0))));
}
