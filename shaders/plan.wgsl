// Writes a trial's orders for its next block, as the host does for other runs.
// Twins: pruner.rs, merge.rs and adaptive.rs in src/filter/.

// With ADAPTIVE, the least importance over the tolerance, and the width of a prediction over its variance.
const FAINT_PER_TOLERANCE = 2e-4;
const WIDTH_PER_VARIANCE = 4.0;
const MOST_SWEEPS = 100u;
// Without it, the least importance. Costs are logs, in so many steps an octave.
const FAINT = 1e-7;
const PER_OCTAVE = 64;

// For each particle, the earliest of the starts merged into it.
@group(0) @binding(4) var<storage, read_write> slot_tables: array<array<u32, PARTICLES>>;
@group(1) @binding(0) var<storage, read_write> planned: array<Orders>;

struct Member {
    slot: u32,
    earliest: u32,
    weight: f32,
    rank: f32,
}

struct Merged {
    member: Member,
    edit: Edit,
}

var<workgroup> members: array<Member, PARTICLES>;
// Whether a member is to be merged with the one before it.
var<workgroup> joins: array<u32, PARTICLES>;
// With ADAPTIVE, each member's mean and width. Without it, each pair's cost.
var<workgroup> laws: array<vec2<f32>, select(1u, PARTICLES, ADAPTIVE)>;
var<workgroup> costs: array<i32, PARTICLES / 2u>;
var<workgroup> freed: array<u32, FREED_WORDS>;
var<workgroup> edit_count: u32;

// The slot with the better path stays.
fn absorb(older: Member, younger: Member) -> Merged {
    var parts = vec2(older.weight, younger.weight);
    var weight = parts.x + parts.y;
    if !ROBUST {
        let lesser = exp_or_zero(-abs(parts.x - parts.y));
        weight = max(parts.x, parts.y) + ln_1p(lesser);
        parts = select(vec2(lesser, 1.0), vec2(1.0, lesser), parts.x >= parts.y);
    }
    let total = parts.x + parts.y;
    parts = select(vec2(1.0), saturate(parts / max(total, 1e-37)), total > 1e-37);
    let scores = parts * vec2(older.rank, younger.rank);
    let swaps = scores.y > scores.x;
    let slots = select(vec2(older.slot, younger.slot), vec2(younger.slot, older.slot), swaps);
    let member = Member(slots.x, older.earliest, weight, max(scores.x, scores.y));
    return Merged(member, Edit(slots.x | (slots.y << 16u), select(parts.x, parts.y, swaps), weight));
}

// A particle matters by its weight, or by carrying the best segmentation.
fn importance(member: Member) -> f32 {
    return member.weight * (1.0 + member.rank);
}

// The squared distance in Fisher's metric between two predictions, up to 1.
fn law_distance(one: vec2<f32>, other: vec2<f32>) -> f32 {
    let roots = sqrt(vec2(one.y, other.y));
    let apart = min(abs(one - other) / (roots.x * vec2(1.0, roots.y)), vec2(2.0));
    return min(dot(vec2(WIDTH_PER_VARIANCE, 0.5), apart * apart), 1.0);
}

// Marks the members before `end` that may join the cluster before them, and counts them.
fn sweep(end: u32, faint: f32, tolerance: f32) -> u32 {
    var cluster = members[1];
    var law = laws[u32(ADAPTIVE)];
    var count = 0u;
    for (var place = 2u; place < end; place++) {
        let next = members[place];
        let span = f32(members[place + 1u].earliest - cluster.earliest);
        let harm = (min(importance(cluster), importance(next)) + faint) * span * law_distance(law, laws[place]);
        let is_joined = harm <= tolerance && count < EDITS;
        joins[place] = u32(is_joined);
        if is_joined {
            cluster = absorb(cluster, next).member;
            count++;
        } else {
            cluster = next;
            law = laws[place];
        }
    }
    return count;
}

fn mark_by_error(end: u32, lacking: u32, usual: f32) {
    var tolerance = usual;
    for (var tried = 0u; tried < MOST_SWEEPS; tried++) {
        if sweep(end, FAINT_PER_TOLERANCE * usual, tolerance) >= lacking {
            break;
        }
        tolerance *= 2.0;
    }
}

// Roughly PER_OCTAVE log₂ x: the leading bits of a float.
fn rough_log(x: f32) -> i32 {
    return i32(bitcast<u32>(x) >> 17u) - 127 * PER_OCTAVE;
}

fn log_importance(member: Member) -> i32 {
    if ROBUST {
        return rough_log(importance(member) + FAINT);
    }
    let steps = i32(max(member.weight, -200.0) * (1.44269504 * PER_OCTAVE));
    return max(steps + rough_log(1.0 + member.rank), rough_log(FAINT));
}

fn cost_of(older: u32, now: u32) -> i32 {
    let lesser = min(log_importance(members[older]), log_importance(members[older + 1u]));
    let next = members[older + 2u].earliest;
    let cost = lesser + 2 * (rough_log(f32(next - members[older].earliest)) - rough_log(f32(now - next)));
    return clamp(cost, -4096, 4095);
}

// Marks the `count` cheapest of the pairs from member `first` on.
fn mark_cheapest(first: u32, pairs: u32, count: u32) {
    for (var pair = thread; pair < pairs; pair += THREADS) {
        let cost = costs[pair];
        var cheaper = 0u;
        for (var other = 0u; other < pairs; other++) {
            cheaper += u32(costs[other] < cost + i32(other < pair));
        }
        joins[first + 2u * pair + 1u] = u32(cheaper < count);
    }
}

// Closes up the members that are left, and counts the edits.
fn merge_marked(live: u32) -> u32 {
    for (var word = 0u; word < FREED_WORDS; word++) {
        freed[word] = 0u;
    }
    var edits = 0u;
    for (var place = 1u; place < live; place++) {
        let next = members[place];
        if joins[place] == 0u {
            members[place - edits] = next;
            continue;
        }
        let merged = absorb(members[place - edits - 1u], next);
        let source = merged.edit.slots >> 16u;
        members[place - edits - 1u] = merged.member;
        planned[series].edits[edits] = merged.edit;
        freed[source / 32u] |= 1u << (source % 32u);
        edits++;
    }
    return edits;
}

fn load_members() {
    for (var slot = thread; slot < PARTICLES; slot += THREADS) {
        members[slot] = Member(slot, slot_tables[series][slot], states[series].weight[slot], states[series].rank[slot]);
        joins[slot] = 0u;
        if ADAPTIVE {
            laws[slot] = vec2(states[series].stats[slot], states[series].stats[SLOTS + slot]);
        }
    }
}

// The block's newborns follow its survivors.
fn admit(block: Head) {
    for (var slot = thread; slot < PARTICLES; slot += THREADS) {
        let newborn = block.start + slot - block.survivors;
        slot_tables[series][slot] = select(newborn, members[slot].earliest, slot < block.survivors);
    }
}

// Adds the block that has just been run to the evidence, if it was run to its end.
fn tally(block: Head) {
    if reports[series].reached == block.start + block.steps {
        var sum = 0.0;
        for (var place = 0u; place < block.steps; place++) {
            sum += bitcast<f32>(outputs[finding_at(block, 0u, place)]);
        }
        trials[series].whole += round(sum);
        trials[series].fraction += sum - round(sum);
        trials[series].filtered += block.steps;
    }
}

fn next_head(trial: Trial) -> Head {
    var block = trial.head;
    block.start += block.steps;
    block.input = trial.first_input + min(trial.round, trial.blocks - 1u);
    block.steps = select(0u, inputs[block.input].steps, trial.round < trial.blocks);
    block.first_row = trial.round * BLOCK % max(block.rows, 1u);
    block.keep = u32(trial.round >= trial.kept_from);
    return block;
}

fn plan(group: u32) {
    let trial = trials[series];
    var block = next_head(trial);
    load_members();
    workgroupBarrier();

    let is_full = block.steps > 0u && block.start + BLOCK > PARTICLES;
    let lacking = max(trial.live + BLOCK, PARTICLES) - PARTICLES;
    let end = max(trial.live, trial.young) - trial.young;
    if !ADAPTIVE {
        // Members are paired off from an odd or an even place by turns.
        let first = 1u + block.start / BLOCK % 2u;
        let pairs = select(0u, (end - first) / 2u, is_full);
        for (var pair = thread; pair < pairs; pair += THREADS) {
            costs[pair] = cost_of(first + 2u * pair, block.start);
        }
        workgroupBarrier();
        mark_cheapest(first, pairs, lacking);
        workgroupBarrier();
    }
    if thread == 0u {
        if ADAPTIVE && is_full {
            mark_by_error(end, lacking, trial.tolerance);
        }
        edit_count = merge_marked(trial.live);
    }
    workgroupBarrier();

    block.edits = edit_count;
    block.survivors = trial.live - block.edits;
    admit(block);
    for (var word = thread; word < FREED_WORDS; word += THREADS) {
        planned[series].freed[word] = freed[word];
    }
    storageBarrier();
    if thread == 0u {
        tally(trial.head);
        planned[series].head = block;
        trials[series].head = block;
        trials[series].live = block.survivors + block.steps;
        trials[series].round = trial.round + 1u;
    }
}
