// Twin: the default of `Model::encode` in src/model/spec.rs.

const COLUMNS = ROW;

fn open_stretch(first: u32, end: u32) {}

fn encode(index: u32) -> array<f32, ROW> {
    var made: array<f32, ROW>;
    for (var i = 0u; i < ROW; i++) {
        made[i] = standardised(index, i);
    }
    return made;
}
