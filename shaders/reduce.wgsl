// Sums and maxima over a series' threads: offer values, `meet`, then read them.
//
// A team is a subgroup, or else a single thread. Two banks take turns, so one barrier is enough.

const TOPICS = 7u;

var<workgroup> offers: array<u32, 2u * TOPICS * MOST_TEAMS>;
// A lone team needs no shared memory.
var<private> own_offers: array<u32, TOPICS>;
var<private> bank: u32;
var<private> team: u32;
var<private> teams: u32;
var<private> speaks: bool;

fn offer(topic: u32, bits: u32) {
    own_offers[topic] = bits;
    if teams > 1u && speaks {
        offers[(bank * TOPICS + topic) * MOST_TEAMS + team] = bits;
    }
}

fn offer_sum(topic: u32, value: f32) {
    offer(topic, bitcast<u32>(team_sum(value)));
}

fn offer_most(topic: u32, key: u32) {
    offer(topic, team_most(key));
}

fn meet() {
    workgroupBarrier();
    bank ^= 1u;
}

fn offered(topic: u32, by: u32) -> u32 {
    return offers[((bank ^ 1u) * TOPICS + topic) * MOST_TEAMS + by];
}

fn sum(topic: u32) -> f32 {
    if teams == 1u {
        return bitcast<f32>(own_offers[topic]);
    }
    var total = 0.0;
    for (var by = 0u; by < teams; by++) {
        total += bitcast<f32>(offered(topic, by));
    }
    return total;
}

fn most(topic: u32) -> u32 {
    if teams == 1u {
        return own_offers[topic];
    }
    var key = 0u;
    for (var by = 0u; by < teams; by++) {
        key = max(key, offered(topic, by));
    }
    return key;
}

// Positive floats order as their bits do. With the slot in the low bits, one maximum finds both the
// largest value, to one part in 8,000, and its place.
const SLOT_BITS = 1023u;

fn tagged(value: f32, slot: u32) -> u32 {
    return (bitcast<u32>(value) & ~SLOT_BITS) | slot;
}

fn untagged(key: u32) -> f32 {
    return bitcast<f32>((key & ~SLOT_BITS) | 512u);
}

// Maps floats of either sign to keys in the same order, and back.
fn ordered(value: f32) -> u32 {
    return bitcast<u32>(value) ^ (bitcast<u32>(bitcast<i32>(value) >> 31u) | 0x80000000u);
}

fn unordered(key: u32) -> f32 {
    return bitcast<f32>(key ^ select(0xffffffffu, 0x80000000u, key >= 0x80000000u));
}
