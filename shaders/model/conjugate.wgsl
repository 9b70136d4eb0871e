// A conjugate model's first row is like any other.
fn birth(stats: ptr<function, Stats>) -> f32 {
    return observe(stats);
}
