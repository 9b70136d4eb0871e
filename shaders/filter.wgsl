// Takes a series through one block. Twin: src/backend/cpu/swarm.rs.
//
// Each thread keeps its particles in registers for the whole block. The host unrolls every loop over
// `held`, since a driver that left one rolled would move them to memory.
//
// A model gives `observe`, `birth` and `moments`, as its Rust kernel does.

const WILD_SHARE = 1e-3;
const HIGHEST_RANK = 1e30;
// Few enough to keep the prior in registers too.
const CACHED_PRIOR = FIELDS <= 8u;
// Otherwise the host alone needs to know where a particle started.
const TRACKS_STARTS = BELIEFS || BY_AGE;

// Topics of the reductions.
const TOTAL = 0u;
const BEST = 1u;
const HIGHEST = 2u;
const PEAK = 3u;
const RECENT = 4u;
const MEAN = 5u;
const VOLATILITY = 6u;

var<private> head: Head;
var<private> prior: Stats;
var<private> stats: array<Stats, HELD>;
var<private> weight: array<f32, HELD>;
var<private> log_weight: array<f32, HELD>;
var<private> rank: array<f32, HELD>;
var<private> share: array<f32, HELD>;
var<private> start: array<f32, HELD>;
// What normalises `weight` and `log_weight`.
var<private> pending: f32;
var<private> log_pending: f32;

struct Leaving {
    total: f32,
    // This thread's largest product of leaving weight and rank, tagged.
    best: u32,
    newborn: f32,
    log_scale: f32,
}

fn apply_edit(edit: Edit) {
    let slot = edit.slots & 0xffffu;
    let source = edit.slots >> 16u;
    for (var field = 0u; field < FIELDS; field++) {
        let own = states[series].stats[field * SLOTS + slot];
        let other = states[series].stats[field * SLOTS + source];
        states[series].stats[field * SLOTS + slot] = own + edit.blend * (other - own);
    }
    states[series].weight[source] = select(DEAD, 0.0, ROBUST);
    states[series].weight[slot] = edit.weight;
    states[series].rank[slot] = edit.rank;
    states[series].share[slot] = edit.share;
}

fn normalise(total: f32) {
    let safe = select(1.0, total, total > 0.0);
    pending = 1.0 / safe;
    log_pending = -ln_near_one(safe, safe - 1.0);
}

fn open() {
    for (var edit = thread; edit < head.edits; edit += THREADS) {
        apply_edit(orders[series].edits[edit]);
    }
    storageBarrier();
    prior = read_prior();
    var total = 0.0;
    for (var held = 0u; held < HELD; held++) {
        let slot = slot_of(held);
        stats[held] = prior;
        log_weight[held] = select(DEAD, 0.0, ROBUST);
        if head.start > 0u {
            for (var field = 0u; field < FIELDS; field++) {
                stats[held][field] = states[series].stats[field * SLOTS + slot];
            }
            log_weight[held] = states[series].weight[slot];
            rank[held] = min(states[series].rank[slot] * head.rank_scale, HIGHEST_RANK);
            if TRACKS_STARTS {
                share[held] = states[series].share[slot];
                start[held] = states[series].start[slot];
            }
        }
        weight[held] = select(exp_or_zero(log_weight[held]), log_weight[held], ROBUST);
        total += weight[held];
    }
    offer_sum(TOTAL, total);
    meet();
    normalise(sum(TOTAL));
}

fn close(reporting: bool) {
    for (var held = 0u; held < HELD; held++) {
        let slot = slot_of(held);
        for (var field = 0u; field < FIELDS; field++) {
            states[series].stats[field * SLOTS + slot] = stats[held][field];
        }
        let plain = weight[held] * pending;
        let kept = select(log_weight[held] + log_pending, plain, ROBUST);
        states[series].weight[slot] = kept;
        states[series].rank[slot] = rank[held];
        if TRACKS_STARTS {
            states[series].share[slot] = share[held];
            states[series].start[slot] = start[held];
        }
        if reporting {
            reports[series].weights[slot] = kept;
            masses[series * SLOTS + slot] = plain;
        }
    }
}

// With one hazard for all, the old weights stay as they are and the newborn gets the odds.
fn leave(place: u32, keep: bool) -> Leaving {
    let index = head.start + place;
    var result = Leaving(1.0, 0u, head.hazard / (1.0 - head.hazard), ln_1p(-head.hazard));
    var leaving: array<f32, HELD>;
    var total = 0.0;
    for (var held = 0u; held < HELD; held++) {
        let plain = weight[held] * pending;
        weight[held] = select(plain, 0.0, plain < TINY);
        log_weight[held] += log_pending;
        leaving[held] = weight[held];
        if BY_AGE {
            let age = index - u32(start[held]);
            let hazard = constants[head.table + 2u * age + u32(start[held] == 0.0)];
            leaving[held] *= hazard;
            weight[held] -= leaving[held];
            log_weight[held] += ln_1p(-hazard);
            total += leaving[held];
        }
        result.best = max(result.best, tagged(leaving[held] * rank[held], slot_of(held)));
    }
    if BY_AGE {
        offer_sum(TOTAL, total);
        meet();
        total = sum(TOTAL);
        result = Leaving(max(total, TINY), result.best, total, 0.0);
    }
    if keep {
        var quad: vec4<f32>;
        for (var held = 0u; held < HELD; held++) {
            quad[held % 4u] = leaving[held];
            if held % 4u == 3u || held + 1u == HELD {
                history[quad_of(series * head.rows + head.first_row + place, held)] = quad * (1.0 / result.total);
            }
        }
    }
    if index == 0u {
        return Leaving(1.0, tagged(1.0, 0u), 1.0, 0.0);
    }
    return result;
}

fn observe_robust(seen: bool, newborn_slot: u32, newborn: f32) {
    var born = prior;
    var density = 1.0;
    if seen {
        density = birth(&born);
        for (var held = 0u; held < HELD; held++) {
            var own = stats[held];
            weight[held] *= observe(&own) * (1.0 - WILD_SHARE) + WILD_SHARE * density;
            stats[held] = own;
        }
    }
    for (var held = 0u; held < HELD; held++) {
        if slot_of(held) == newborn_slot {
            stats[held] = born;
            weight[held] = newborn * density;
        }
    }
}

// Gives what it has taken off the log weights.
fn observe_conjugate(seen: bool, newborn_slot: u32, newborn: f32) -> f32 {
    let log_newborn = ln_or_dead(newborn);
    var highest = DEAD;
    for (var held = 0u; held < HELD; held++) {
        var own = stats[held];
        if slot_of(held) == newborn_slot {
            if CACHED_PRIOR { own = prior; } else { own = read_prior(); }
            log_weight[held] = log_newborn;
        }
        if seen {
            // A wild value can overflow the statistics of a particle that it has killed anyway.
            // The test is on bits, since floats that are not finite have no defined behaviour.
            let density = observe(&own);
            let sound = (bitcast<u32>(density) & 0x7fffffffu) < bitcast<u32>(f32(-DEAD));
            log_weight[held] = select(DEAD, log_weight[held] + density, sound);
        }
        stats[held] = own;
        highest = max(highest, log_weight[held]);
    }
    offer_most(HIGHEST, ordered(highest));
    meet();
    highest = unordered(most(HIGHEST));
    for (var held = 0u; held < HELD; held++) {
        log_weight[held] -= highest;
        weight[held] = exp_or_zero(log_weight[held]);
    }
    return highest;
}

fn offer_belief(index: u32) {
    let earliest_recent = f32(max(index + 1u, head.recent + 1u) - head.recent);
    var peak = 0u;
    var recent = 0.0;
    var weighted = vec2(0.0);
    for (var held = 0u; held < HELD; held++) {
        var own = stats[held];
        peak = max(peak, tagged(weight[held] * share[held], slot_of(held)));
        recent += select(weight[held], 0.0, start[held] < earliest_recent);
        weighted += select(vec2(0.0), weight[held] * moments(&own), weight[held] > 0.0);
    }
    offer_most(PEAK, peak);
    offer_sum(RECENT, recent);
    offer_sum(MEAN, weighted.x);
    offer_sum(VOLATILITY, weighted.y);
}

fn take_step(place: u32, reporting: bool) {
    let newborn_slot = orders[series].births[place];
    let seen = ((head.seen >> place) & 1u) == 1u;
    open_row(place);
    let leaving = leave(place, !reporting || head.keep == 1u);
    var shift = 0.0;
    if ROBUST {
        observe_robust(seen, newborn_slot, leaving.newborn);
    } else {
        shift = observe_conjugate(seen, newborn_slot, leaving.newborn);
    }
    var total = 0.0;
    for (var held = 0u; held < HELD; held++) {
        total += weight[held];
        if slot_of(held) == newborn_slot {
            share[held] = 1.0;
            start[held] = f32(head.start + place);
        }
    }
    offer_sum(TOTAL, total);
    if reporting {
        offer_most(BEST, leaving.best);
        if BELIEFS {
            offer_belief(head.start + place);
        }
    }
    meet();
    normalise(sum(TOTAL));
    if reporting {
        report_step(place, newborn_slot, shift - log_pending + leaving.log_scale, leaving.total);
    }
}

// Gives the newborn its rank, and tells the host.
fn report_step(place: u32, newborn_slot: u32, log_density: f32, leaving_total: f32) {
    let best = most(BEST);
    let key = tagged(untagged(best) / leaving_total, best & SLOT_BITS);
    for (var held = 0u; held < HELD; held++) {
        rank[held] = select(rank[held], untagged(key), slot_of(held) == newborn_slot);
    }
    if thread == 0u {
        let at = place * REPORT_WORDS;
        reports[series].steps[at] = bitcast<u32>(log_density);
        reports[series].steps[at + 1u] = key;
        if BELIEFS {
            reports[series].steps[at + 2u] = most(PEAK) & SLOT_BITS;
            reports[series].steps[at + 3u] = bitcast<u32>(sum(RECENT) * pending);
            reports[series].steps[at + 4u] = bitcast<u32>(sum(MEAN) * pending);
            reports[series].steps[at + 5u] = bitcast<u32>(sum(VOLATILITY) * pending);
        }
    }
}

fn run_block(place: Place, reporting: bool) {
    take_place(place);
    head = orders[place.group.x].head;
    // Read through the workgroup's own index, so that compilers can prove the barriers uniform.
    let steps = orders[place.group.x].head.steps;
    if steps == 0u {
        return;
    }
    open();
    var taken = 0u;
    for (; taken < steps; taken++) {
        take_step(taken, reporting);
    }
    close(reporting);
    if reporting && thread == 0u {
        reports[series].reached = head.start + taken;
    }
}

@compute @workgroup_size(THREADS)
fn advance(place: Place) {
    run_block(place, true);
}

// Runs a block again from a checkpoint, for its history alone.
@compute @workgroup_size(THREADS)
fn recompute(place: Place) {
    run_block(place, false);
}
