// Shuffles the next stretch of a series, and makes its rows. Twin: src/filter/shuffle.rs.
//
// A file of encode/ gives `open_stretch` and `encode`, as the model's `encode` does in Rust.

// Twin: `Shuffling` in src/backend/gpu/layout.rs.
struct Shuffling {
    // Where the series starts in `values`, and this shuffle's units.
    first_value: u32,
    first_unit: u32,
    // Where its order starts, and its blocks.
    first_place: u32,
    first_input: u32,
    steps: u32,
    key_low: u32,
    key_high: u32,
    done: u32,
}

@group(0) @binding(3) var<storage, read_write> shufflings: array<Shuffling>;
// The step that each place holds, XOR the place: a buffer of zeros is then the series' own order.
@group(0) @binding(4) @coherent var<storage, read_write> places: array<u32>;
@group(1) @binding(0) var<storage, read_write> encoded: array<Input>;
// Each number is the sum of two, so that a small move at a high level keeps its digits.
// A column's unit is its centre, and then the factor that brings it to scale.
@group(1) @binding(1) var<storage, read> values: array<vec2<f32>>;

var<private> own: Shuffling;

fn scramble(word: u32) -> u32 {
    let first = (word ^ (word >> 16u)) * 0x85ebca6bu;
    let second = (first ^ (first >> 13u)) * 0xc2b2ae35u;
    return second ^ (second >> 16u);
}

fn step_at(place: u32) -> u32 {
    return places[own.first_place + place] ^ place;
}

fn value_at(place: u32, column: u32) -> vec2<f32> {
    return values[own.first_value + step_at(place) * COLUMNS + column];
}

// How far a value is above another, in this shuffle's units.
fn excess(value: vec2<f32>, other: vec2<f32>, column: u32) -> f32 {
    let parts = value - other;
    return (parts.x + parts.y) * values[own.first_unit + 2u * column + 1u].x;
}

fn standardised(place: u32, column: u32) -> f32 {
    return excess(value_at(place, column), values[own.first_unit + 2u * column], column);
}

fn draw(first: u32, end: u32) {
    for (var place = first; place < end; place++) {
        let other = place + scramble(scramble(place ^ own.key_low) ^ own.key_high) % (own.steps - place);
        let swapped = vec2(step_at(other), step_at(place));
        places[own.first_place + place] = swapped.x ^ place;
        places[own.first_place + other] = swapped.y ^ other;
    }
}

fn write_row(index: u32) {
    // The first block is short, so that one ends when the slots are first full.
    let shifted = index + (BLOCK - PARTICLES % BLOCK) % BLOCK;
    let input = own.first_input + shifted / BLOCK;
    let place = min(index, shifted % BLOCK);
    let made = encode(index);
    for (var i = 0u; i < ROW; i++) {
        encoded[input].rows[place * ROW + i] = made[i];
    }
    // A block that the driver never got to has no steps, and the host notices that.
    if shifted % BLOCK == BLOCK - 1u || index + 1u == own.steps {
        encoded[input].steps = place + 1u;
        encoded[input].seen_low = 0xffffffffu;
        encoded[input].seen_high = 0xffffffffu;
    }
}

fn shuffle(group: u32) {
    own = shufflings[series];
    let end = min(own.done + STRETCH, own.steps);
    if thread == 0u {
        draw(own.done, end);
    }
    storageBarrier();
    open_stretch(own.done, end);
    workgroupBarrier();
    for (var index = own.done + thread; index < end; index += THREADS) {
        write_row(index);
    }
    if thread == 0u {
        shufflings[series].done = end;
    }
}
