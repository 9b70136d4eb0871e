// Takes smoothing back through one block. Twin: `backward_in_lanes` in src/backend/cpu/block_filter.rs.

var<workgroup> changes: array<f32, BLOCK>;
// The survivors' masses, on their way back to the slots that they had before the block.
var<workgroup> surviving: array<f32, SLOTS>;

fn undo_edit(edit: Edit) {
    let heir = series * SLOTS + (edit.slots & 0xffffu);
    let victim = series * SLOTS + (edit.slots >> 16u);
    if heir != victim {
        masses[victim] = masses[heir] * (1.0 - edit.kept);
        masses[heir] *= edit.kept;
    }
}

fn backward(group: u32) {
    let block = orders[group].head;
    if block.steps == 0u {
        return;
    }
    var mass: array<f32, HELD>;
    var total = 0.0;
    for (var held = 0u; held < HELD; held++) {
        mass[held] = masses[series * SLOTS + slot_of(held)];
        total += mass[held];
    }
    // The masses add up to 1, but for the history's rounding, which would build up over many changes.
    let scale = 1.0 / max(reduce(total, 0u).sum, TINY);
    for (var held = 0u; held < HELD; held++) {
        mass[held] *= scale;
    }
    let first_row = series * block.rows + block.first_row;
    let has_history = block.keep == 1u || outputs[first_row] == RECOMPUTED;
    for (var left = block.steps; left > 0u; left--) {
        var own = 0.0;
        var holds_newborn = false;
        for (var held = 0u; held < HELD; held++) {
            let is_newborn = slot_of(held) == block.survivors + left - 1u;
            holds_newborn |= is_newborn;
            own = select(own, mass[held], is_newborn);
            mass[held] = select(mass[held], 0.0, is_newborn);
        }
        if holds_newborn {
            changes[left - 1u] = select(own, 0.0, block.start + left == 1u);
        }
        workgroupBarrier();
        let change = changes[left - 1u];
        var pair: vec2<f32>;
        for (var held = 0u; held < HELD; held++) {
            if held % 2u == 0u {
                pair = unpack_chances(history[pair_of(block, left - 1u, held)]);
            }
            mass[held] += change * pair[held % 2u];
        }
    }
    for (var held = 0u; held < HELD; held++) {
        surviving[slot_of(held)] = mass[held];
    }
    workgroupBarrier();
    for (var held = 0u; held < HELD; held++) {
        let slot = slot_of(held);
        masses[series * SLOTS + slot] = select(surviving[closed_up(slot)], 0.0, is_freed(slot));
    }
    storageBarrier();
    for (var last = thread; last < block.edits; last += THREADS) {
        if !is_chained(last + 1u, block.edits) {
            for (var number = last; number == last || is_chained(number + 1u, block.edits); number--) {
                undo_edit(orders[series].edits[number]);
            }
        }
    }
    for (var step = thread; step < block.steps; step += THREADS) {
        outputs[first_row + step] = bitcast<u32>(min(changes[step], 1.0)) | select(0u, WRITTEN, has_history);
    }
}
