// Takes a series through one block. Twins: particle_set.rs, step.rs and estimate.rs in src/backend/cpu/.
//
// Each thread keeps its particles in registers for the whole block. A loop over them that stayed rolled
// would move them to memory, so each one counts between constants, and the host unrolls it.
//
// A model gives `observe`, `birth`, `moments` and `unconfirmed`, as its Rust kernel does.

const WILD_SHARE = 1e-3;
const HIGHEST_RANK = 1e30;
const LEAST_SHARE = 1e-10;
const SUSPECT = vec2(2.5, 5.0);
// A start that no series reaches.
const NEVER = 1e9;
// Few enough to keep the prior in registers too.
const CACHED_PRIOR = FIELDS <= 8u;

// Topics of a step's reduction: the weights' total with the best score, and with ESTIMATES the recent
// weight with the highest share, the mean, and the volatility.
const TOTAL = 0u;
const RECENT = min(1u, TOPICS - 1u);
const MEAN = min(2u, TOPICS - 1u);
const VOLATILITY = min(3u, TOPICS - 1u);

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
var<private> newborn_rank: f32;
// The part of the unconfirmed segments' weight that estimates leave out, and what then normalises the weights.
var<private> distrust: f32;
var<private> per_trusted: f32;
var<private> any_confirmed: bool;
// The threads take turns to keep a step's findings, and then write them all at once.
var<private> findings: Findings;
var<private> seen_steps: vec2<u32>;
// Where each survivor was before the gaps were closed.
var<workgroup> sources: array<u32, SLOTS>;

struct Findings {
    log_density: f32,
    // Tagged slots.
    leader: u32,
    peak: u32,
    // p_recent, the mean and the volatility.
    estimate: vec3<f32>,
}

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
        // From the heavier one, whose digits a far larger value of the lighter would otherwise swallow.
        let apart = other - own;
        let mixed = select(other - edit.kept * apart, own + (1.0 - edit.kept) * apart, edit.kept >= 0.5);
        states[series].stats[field * SLOTS + slot] = mixed;
    }
    states[series].weight[slot] = edit.weight;
    states[series].rank[slot] *= edit.kept;
    states[series].share[slot] = max(states[series].share[slot] * edit.kept, LEAST_SHARE);
}

fn normalise(total: f32) {
    let safe = select(1.0, total, total > 0.0);
    pending = 1.0 / safe;
    log_pending = -ln_near_one(safe, safe - 1.0);
}

fn open() {
    for (var first = thread; first < head.edits; first += THREADS) {
        if !is_chained(first, head.edits) {
            for (var number = first; number == first || is_chained(number, head.edits); number++) {
                apply_edit(orders[series].edits[number]);
            }
        }
    }
    for (var held = 0u; held < HELD; held++) {
        if !is_freed(slot_of(held)) {
            sources[closed_up(slot_of(held))] = slot_of(held);
        }
    }
    workgroupBarrier();
    storageBarrier();
    prior = read_prior();
    var total = 0.0;
    for (var held = 0u; held < HELD; held++) {
        let slot = slot_of(held);
        // Until its birth, a slot has no weight.
        stats[held] = prior;
        log_weight[held] = select(DEAD, 0.0, ROBUST);
        share[held] = 1.0;
        start[held] = select(NEVER, f32(head.start + slot - head.survivors), slot < head.survivors + head.steps);
        if slot < head.survivors {
            let source = sources[slot];
            for (var field = 0u; field < FIELDS; field++) {
                stats[held][field] = states[series].stats[field * SLOTS + source];
            }
            log_weight[held] = states[series].weight[source];
            rank[held] = states[series].rank[source];
            share[held] = states[series].share[source];
            start[held] = states[series].start[source];
        }
        weight[held] = select(exp_or_zero(log_weight[held]), log_weight[held], ROBUST);
        total += weight[held];
    }
    storageBarrier();
    for (var held = 0u; held < HELD; held++) {
        states[series].share[slot_of(held)] = share[held];
        states[series].start[slot_of(held)] = start[held];
    }
    storageBarrier();
    normalise(reduce(total, 0u).sum);
    for (var field = 0u; field < FIELDS; field++) {
        if field < INHERITED {
            var sum = 0.0;
            for (var held = 0u; held < HELD; held++) {
                sum += select(0.0, weight[held] * stats[held][field], weight[held] > 0.0);
            }
            prior[field] = select(prior[field], reduce(sum, 0u).sum * pending, head.start > 0u);
        }
    }
}

// The last newborn's rank is the best score, which the ranks bring back to 1.
fn close(reporting: bool) {
    let rank_scale = select(1.0, 1.0 / clamp(newborn_rank, 1e-7, 1e7), newborn_rank > 0.0);
    if reporting && thread == 0u {
        reports[series].ranks[BLOCK] = rank_scale;
    }
    for (var held = 0u; held < HELD; held++) {
        let slot = slot_of(held);
        for (var field = 0u; field < FIELDS; field++) {
            states[series].stats[field * SLOTS + slot] = stats[held][field];
        }
        let plain = weight[held] * pending;
        let kept = select(log_weight[held] + log_pending, plain, ROBUST);
        states[series].weight[slot] = kept;
        if reporting {
            let scaled = min(rank[held] * rank_scale, HIGHEST_RANK);
            states[series].rank[slot] = scaled;
            reports[series].standing[slot] = kept;
            if slot >= head.survivors && slot < head.survivors + head.steps {
                reports[series].ranks[slot - head.survivors] = scaled;
            }
            for (var field = 0u; field < FIELDS; field++) {
                if field < REPORTED_FIELDS {
                    reports[series].standing[(1u + field) * SLOTS + slot] = stats[held][field];
                }
            }
            masses[series * SLOTS + slot] = plain;
        }
    }
}

fn hazard_before(index: u32, began: f32) -> f32 {
    return constants[head.table + 2u * (index - min(u32(began), index)) + u32(began == 0.0)];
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
            let hazard = hazard_before(index, start[held]);
            leaving[held] *= hazard;
            weight[held] -= leaving[held];
            log_weight[held] += ln_1p(-hazard);
            total += leaving[held];
        }
        result.best = max(result.best, tagged(leaving[held] * rank[held], slot_of(held)));
    }
    if BY_AGE {
        total = reduce(total, 0u).sum;
        result = Leaving(max(total, TINY), result.best, total, 0.0);
    }
    if keep {
        var pair: vec2<f32>;
        for (var held = 0u; held < HELD; held++) {
            pair[held % 2u] = leaving[held];
            if held % 2u == 1u || held + 1u == HELD {
                history[pair_of(head, place, held)] = pack_chances(pair * (1.0 / result.total));
            }
        }
    }
    if index == 0u {
        return Leaving(1.0, tagged(1.0, 0u), 1.0, 0.0);
    }
    return result;
}

// The starts tell whose turn it is, which spares each step a read.
fn is_born(held: u32, index: u32) -> bool {
    return start[held] == f32(index);
}

fn observe_robust(seen: bool, index: u32, newborn: f32) {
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
        if is_born(held, index) {
            stats[held] = born;
            weight[held] = newborn * density;
        }
    }
}

// Gives what it has taken off the log weights.
fn observe_conjugate(seen: bool, index: u32, newborn: f32) -> f32 {
    let log_newborn = ln_or_dead(newborn);
    var highest = DEAD;
    for (var held = 0u; held < HELD; held++) {
        var own = stats[held];
        if is_born(held, index) {
            if CACHED_PRIOR { own = prior; } else { own = read_prior(); }
            log_weight[held] = log_newborn;
        }
        if seen {
            log_weight[held] = max(log_weight[held] + observe(&own), DEAD);
        }
        stats[held] = own;
        highest = max(highest, log_weight[held]);
    }
    highest = unordered(reduce(0.0, ordered(highest)).most);
    for (var held = 0u; held < HELD; held++) {
        log_weight[held] -= highest;
        weight[held] = exp_or_zero(log_weight[held]);
    }
    return highest;
}

fn weigh_unconfirmed() {
    var sums = vec3(0.0);
    for (var held = 0u; held < HELD; held++) {
        var own = stats[held];
        sums += weight[held] * select(vec3(0.0, 1.0, 1.0), vec3(1.0, 0.0, 1.0), unconfirmed(&own));
    }
    sums = sum_of_three(sums);
    any_confirmed = sums.y > TINY;
    distrust = select(0.0, saturate((sums.x / sums.z / head.rate - SUSPECT.x) / (SUSPECT.y - SUSPECT.x)), any_confirmed);
    per_trusted = 1.0 / (sums.y + (1.0 - distrust) * sums.x);
}

fn trusted(own_weight: f32, own: ptr<function, Stats>) -> f32 {
    return own_weight * select(1.0, 1.0 - distrust, unconfirmed(own));
}

fn offer_estimate(index: u32) {
    let earliest_recent = f32(max(index + 1u, head.recent + 1u) - head.recent);
    var peak = 0u;
    var recent = 0.0;
    var weighted = vec2(0.0);
    for (var held = 0u; held < HELD; held++) {
        var own = stats[held];
        peak = max(peak, tagged(weight[held] * share[held], slot_of(held)));
        recent += select(weight[held], 0.0, start[held] < earliest_recent);
        let part = trusted(weight[held], &own);
        weighted += select(vec2(0.0), part * moments(&own), part > 0.0);
    }
    offer(RECENT, recent, peak);
    offer(MEAN, weighted.x, 0u);
    offer(VOLATILITY, weighted.y, 0u);
}

fn take_step(place: u32, reporting: bool) {
    let index = head.start + place;
    let seen = ((select(seen_steps.x, seen_steps.y, place >= 32u) >> (place % 32u)) & 1u) == 1u;
    open_row(head.input, place);
    let leaving = leave(place, !reporting || head.keep == 1u);
    var shift = 0.0;
    if ROBUST {
        observe_robust(seen, index, leaving.newborn);
    } else {
        shift = observe_conjugate(seen, index, leaving.newborn);
    }
    var total = 0.0;
    for (var held = 0u; held < HELD; held++) {
        total += weight[held];
    }
    if ESTIMATES && JUMPS == 1u && reporting {
        weigh_unconfirmed();
    }
    offer(TOTAL, total, leaving.best);
    if ESTIMATES && reporting {
        offer_estimate(index);
    }
    meet();
    let all = outcome(TOTAL);
    normalise(all.sum);
    if !reporting {
        return;
    }
    newborn_rank = untagged(all.most) / leaving.total;
    for (var held = 0u; held < HELD; held++) {
        rank[held] = select(rank[held], newborn_rank, is_born(held, index));
    }
    var found = Findings(shift - log_pending + leaving.log_scale, all.most, 0u, vec3(0.0));
    if ESTIMATES {
        let recent = outcome(RECENT);
        found.peak = recent.most;
        let weighted = vec2(outcome(MEAN).sum, outcome(VOLATILITY).sum);
        found.estimate = vec3(recent.sum * pending, weighted * select(pending, per_trusted, JUMPS == 1u));
    }
    if RISKS {
        report_thresholds(place);
    }
    if FORECASTS {
        report_forecast(place, found.estimate.y, found.estimate.z);
    }
    if place % THREADS == thread {
        findings = found;
    }
}

fn start_of(key: u32) -> u32 {
    return u32(states[series].start[key & SLOT_BITS]);
}

fn report_findings(place: u32) {
    outputs[finding_at(head, 0u, place)] = bitcast<u32>(findings.log_density);
    outputs[finding_at(head, 1u, place)] = start_of(findings.leader);
    if ESTIMATES {
        outputs[finding_at(head, 2u, place)] = start_of(findings.peak);
        outputs[finding_at(head, 3u, place)] = bitcast<u32>(findings.estimate.x);
        outputs[finding_at(head, 4u, place)] = bitcast<u32>(findings.estimate.y);
        outputs[finding_at(head, 5u, place)] = bitcast<u32>(findings.estimate.z);
    }
}

fn run_block(group: u32, reporting: bool) {
    head = orders[group].head;
    // Read through the workgroup's own index, so that compilers can prove the barriers uniform.
    let steps = orders[group].head.steps;
    if steps == 0u {
        return;
    }
    open();
    seen_steps = vec2(inputs[head.input].seen_low, inputs[head.input].seen_high);
    var taken = 0u;
    for (var first = 0u; first < steps; first += THREADS) {
        for (; taken < min(steps, first + THREADS); taken++) {
            take_step(taken, reporting);
        }
        if reporting && first + thread < taken {
            report_findings(first + thread);
        }
    }
    close(reporting);
    // More teams than the adapter has led the host to expect would make every sum wrong.
    if thread == 0u && teams <= MOST_TEAMS {
        if reporting {
            reports[series].reached = head.start + taken;
        } else if taken == steps {
            outputs[series * head.rows + head.first_row] = RECOMPUTED;
        }
    }
}

fn advance(group: u32) {
    run_block(group, true);
}

// Runs a block again from a checkpoint, for its history alone.
fn recompute(group: u32) {
    run_block(group, false);
}
