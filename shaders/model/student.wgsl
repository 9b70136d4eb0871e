// What `robust` and `trend` share. Twin: src/model/robust.rs.

const DOF = 5.0;
const SD_PER_SCALE = 1.1673775;
const FULL_WEIGHT = (DOF + 1.0) / DOF;

// The density of an error, and its nearness.
fn student(width: f32, inverse: f32) -> vec2<f32> {
    let nearness = width * inverse;
    return vec2(nearness * nearness * (inverse * (sqrt(width) * (8.0 / (3.0 * PI)))), nearness);
}
