// What `robust` and `trend` share. Twin: src/model/robust.rs.

const DOF = 5.0;
const SD_PER_SCALE = 1.1673775;

// The density of an error, and its EM weight.
fn student(error: f32, variance: f32) -> vec2<f32> {
    let width = variance * DOF;
    let inverse = 1.0 / (error * error + width);
    let nearness = width * inverse;
    return vec2(nearness * nearness * (inverse * sqrt(width)) * (8.0 / (3.0 * PI)), nearness * ((DOF + 1.0) / DOF));
}

fn cauchy(error: f32, variance: f32) -> f32 {
    return sqrt(variance) / (PI * (variance + error * error));
}
