// What the host and the device share. One workgroup runs one series.
//
// The host puts the sizes in front of this file: THREADS a series in MOST_TEAMS, HELD particles a thread and
// PARTICLES in all, BLOCK steps, EDITS, a particle's FIELDS and REPORTED_FIELDS, a step's ROW, a series' CONSTANTS,
// FINDINGS a step and the STRETCH of a shuffle; a kernel's INHERITED and JUMPS; and the switches ROBUST, ADAPTIVE,
// BY_AGE, ESTIMATES, RISKS and FORECASTS. It unrolls every loop that counts between such sizes, and adds `run`, which
// calls one pass.

const SLOTS = THREADS * HELD;
const FREED_WORDS = SLOTS / 32u;
const PAIRS = (HELD + 1u) / 2u;

alias Stats = array<f32, FIELDS>;

// Twin: `Head` in src/backend/gpu/layout.rs.
struct Head {
    start: u32,
    steps: u32,
    edits: u32,
    // The particles that the edits leave.
    survivors: u32,
    // The block's place among the inputs, and among the blocks of findings.
    input: u32,
    output: u32,
    hazard: f32,
    // Where this series' hazards by age start.
    table: u32,
    recent: u32,
    // The block's first row in its chapter, and whether the first pass keeps its history.
    first_row: u32,
    keep: u32,
    // How many rows a chapter has.
    rows: u32,
    // One over the mean length.
    rate: f32,
    below: f32,
    exceed: f32,
    // The tail that forecasts are about, and the standard normal quantile there.
    chance: f32,
    normal_quantile: f32,
}

const_assert BLOCK <= 64u;

// Twin: `Edit` in src/filter/prune_log.rs.
struct Edit {
    // The slot in the low half, its source in the high.
    slots: u32,
    kept: f32,
    weight: f32,
}

struct Orders {
    head: Head,
    // A bit for each slot that the edits free.
    freed: array<u32, FREED_WORDS>,
    edits: array<Edit, EDITS>,
}

// A block's part of a series.
struct Input {
    steps: u32,
    // A bit for each step that has an observation.
    seen_low: u32,
    seen_high: u32,
    // With FORECASTS, the value that came after each step follows the rows.
    rows: array<f32, BLOCK * (ROW + u32(FORECASTS))>,
}

// Stays on the device. The particles fill the first slots, in order of start. Weights are logs unless ROBUST.
struct State {
    weight: array<f32, SLOTS>,
    rank: array<f32, SLOTS>,
    share: array<f32, SLOTS>,
    start: array<f32, SLOTS>,
    stats: array<f32, SLOTS * FIELDS>,
}

// What the host plans the next block from.
struct Report {
    // The weights, and then the first statistics.
    standing: array<f32, SLOTS * (1u + REPORTED_FIELDS)>,
    // Each step's newborn's rank, and last the factor on all older ranks. The host keeps track of those.
    ranks: array<f32, BLOCK + 1u>,
    // The steps taken so far. A submission that the driver cut short leaves it behind.
    reached: u32,
}

// Per series the prior and the extras; then the hazards by age.
@group(0) @binding(0) var<storage, read> constants: array<f32>;
// Threads read what others have written here and in `masses`.
@group(0) @binding(1) @coherent var<storage, read_write> states: array<State>;
@group(0) @binding(2) var<storage, read_write> reports: array<Report>;
// Per series, row and slot: the chance of being the segment that ends before the row's step.
// This is most of the device's traffic, so a word holds two: see `pack_chances`.
@group(0) @binding(3) var<storage, read_write> history: array<u32>;
@group(0) @binding(4) @coherent var<storage, read_write> masses: array<f32>;
// Going forwards, the findings: see `finding_at`. Going backwards, p_change per series and row, with marks which show
// that a submission that the driver may have cut short got this far.
@group(0) @binding(5) var<storage, read_write> outputs: array<u32>;
@group(1) @binding(0) var<storage, read> orders: array<Orders>;
@group(1) @binding(1) var<storage, read> inputs: array<Input>;

const WRITTEN = 0x80000000u;
const RECOMPUTED = 1u;

var<private> series: u32;
var<private> thread: u32;

// Neighbouring threads hold neighbouring slots, so that their memory accesses coalesce.
fn slot_of(held: u32) -> u32 {
    return held * THREADS + thread;
}

fn is_freed(slot: u32) -> bool {
    return ((orders[series].freed[slot / 32u] >> (slot % 32u)) & 1u) == 1u;
}

// Where a particle goes when the gaps that the edits leave are closed.
fn closed_up(slot: u32) -> u32 {
    var gaps = countOneBits(orders[series].freed[slot / 32u] & ((1u << (slot % 32u)) - 1u));
    for (var word = 0u; word < slot / 32u; word++) {
        gaps += countOneBits(orders[series].freed[word]);
    }
    return slot - gaps;
}

// A block's findings are columns of BLOCK steps: the log density and the best previous start; with ESTIMATES also the
// most probable start, p_recent, the mean and the volatility; with RISKS p_below and p_exceed; with FORECASTS the next
// value's volatility, VaR, ES and PIT.
fn finding_at(block: Head, column_number: u32, place: u32) -> u32 {
    return (block.output * FINDINGS + column_number) * BLOCK + place;
}

// Whether an edit takes up the slot that the one before it has left. One thread does a whole chain of such edits.
fn is_chained(number: u32, edits: u32) -> bool {
    if number == 0u || number >= edits {
        return false;
    }
    let slots = orders[series].edits[number].slots;
    let earlier = orders[series].edits[number - 1u].slots & 0xffffu;
    return earlier == (slots & 0xffffu) || earlier == slots >> 16u;
}

// Where the two particles that include `held` are, in the history of a block's step. Later steps
// come first, so that smoothing, which waits for its reads, goes through memory forwards.
fn pair_of(block: Head, place: u32, held: u32) -> u32 {
    let row_number = (series + 1u) * block.rows - 1u - block.first_row - place;
    return (row_number * PAIRS + held / 2u) * THREADS + thread;
}

// Square roots in 16 bits. A row adds up to 1, so its errors add up to about 1e-5.
fn pack_chances(chances: vec2<f32>) -> u32 {
    return pack2x16unorm(sqrt(chances));
}

fn unpack_chances(word: u32) -> vec2<f32> {
    let roots = unpack2x16unorm(word);
    return roots * roots;
}

// A short row is read once a step; a long one would crowd the registers.
const CACHED_ROW = ROW <= 5u;
var<private> row_input: u32;
var<private> row_start: u32;
var<private> row_cache: array<f32, ROW>;

fn open_row(input: u32, place: u32) {
    row_input = input;
    row_start = place * ROW;
    if CACHED_ROW {
        for (var i = 0u; i < ROW; i++) {
            row_cache[i] = inputs[row_input].rows[row_start + i];
        }
    }
}

fn row(i: u32) -> f32 {
    if CACHED_ROW {
        return row_cache[i];
    }
    return inputs[row_input].rows[row_start + i];
}

fn read_prior() -> Stats {
    var stats: Stats;
    for (var field = 0u; field < FIELDS; field++) {
        stats[field] = constants[series * CONSTANTS + field];
    }
    return stats;
}

fn extra(i: u32) -> f32 {
    return constants[series * CONSTANTS + FIELDS + i];
}
