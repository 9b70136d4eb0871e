// Twins: `encode` in src/model/robust.rs, and src/model/recent_scale.rs.

const COLUMNS = 1u;
const MOVES = 100u;
const PER_MOVE = 1.3346;
const ROUNDING = 1e-9;
const COLLAPSE_MOVES = 5u;
const TINY_MOVE = 0.28284271;
const COMMON_TIES = 0.1;
const FULLY_COARSE = 0.4;
const MOST_COARSENESS = 0.5;
const LEAST_STRETCHES = 3u;
const ENOUGH_MOVES = 16.0;
const CLIP = 6.0;
const ONE = 0x3f800000i;
// A log leaves out its last bits, so that a window's sum fits in 32.
const DROPPED_BITS = 4u;

// The sizes of the moves from MOVES steps before the stretch on: 0 for a tie, and -1 before the series began.
var<workgroup> sizes: array<f32, STRETCH + MOVES>;

fn open_stretch(first: u32, end: u32) {
    for (var place = thread; place < end - first + MOVES; place += THREADS) {
        var size = -1.0;
        if first + place > MOVES {
            let index = first + place - MOVES;
            size = abs(excess(value_at(index, 0u), value_at(index - 1u, 0u), 0u));
            size = select(size, 0.0, size < ROUNDING);
        }
        sizes[place] = size;
    }
}

fn of_log(logarithm: i32) -> f32 {
    return bitcast<f32>(ONE + (logarithm << DROPPED_BITS));
}

// The scale that a new segment expects, and the coarseness, after the moves from `oldest` on.
fn cues(oldest: u32) -> vec2<f32> {
    var sum = 0i;
    var moves = 0.0;
    var ties = 0.0;
    var stretches = 0u;
    for (var place = oldest; place < oldest + MOVES; place++) {
        let size = sizes[place];
        sum += select(0i, (bitcast<i32>(clamp(size * PER_MOVE, 1e-5, 1e6)) - ONE) >> DROPPED_BITS, size > 0.0);
        moves += f32(size > 0.0);
        ties += f32(size == 0.0);
        stretches += u32(size == 0.0 && place + 1u < oldest + MOVES && sizes[place + 1u] > 0.0);
    }
    let was_coarse = extra(2u) > COMMON_TIES;
    let unseen = f32(MOVES) - moves - ties;
    let all_ties = ties + unseen * extra(2u);
    let common_ties = COMMON_TIES * f32(MOVES);
    if all_ties <= common_ties + 1e-3 || !(was_coarse || (ties > common_ties && stretches >= LEAST_STRETCHES)) {
        return vec2(of_log(sum / i32(MOVES)), 0.0);
    }
    let limit = CLIP * of_log(sum / max(i32(moves), 1i));
    var squares = 0.0;
    for (var place = oldest; place < oldest + MOVES; place++) {
        let size = clamp(sizes[place], 0.0, limit);
        squares += size * size;
    }
    let least = select(0.0, 1.0 - moves / ENOUGH_MOVES, was_coarse);
    let scale = clamp(sqrt(max((squares / 2.0 + unseen) / f32(MOVES), least)), 1e-5, 1e6);
    return vec2(scale, MOST_COARSENESS * min((all_ties / f32(MOVES) - COMMON_TIES) / (FULLY_COARSE - COMMON_TIES), 1.0));
}

// Minus the new scale if the moves up to `latest` are all below `tiny`, and else 0.
fn collapse(latest: u32, tiny: f32) -> f32 {
    var squares = 0.0;
    var are_tiny = true;
    for (var age = 0u; age < COLLAPSE_MOVES; age++) {
        let size = sizes[latest - age];
        are_tiny &= size > 0.0 && size < tiny;
        squares += size * size;
    }
    return select(0.0, -max(sqrt(squares / f32(2u * COLLAPSE_MOVES)), 1e-6), are_tiny);
}

fn encode(index: u32) -> array<f32, ROW> {
    let value = standardised(index, 0u);
    let found = cues(index - own.done);
    let signal = select(collapse(index - own.done + MOVES, TINY_MOVE * found.x), found.y, found.y != 0.0);
    return array(select(value, min(max(value, extra(0u)), extra(1u)), index == 0u), found.x, signal);
}
