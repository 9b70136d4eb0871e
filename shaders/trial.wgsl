// A run that is wanted for one number, and stays on the device from its first step to its last.

// Twin: `Trial` in src/backend/gpu/layout.rs.
struct Trial {
    // That of the last block planned.
    head: Head,
    // Where the series' blocks start among the inputs, and how many there are.
    first_input: u32,
    blocks: u32,
    // The first round whose history the first pass keeps.
    kept_from: u32,
    // How many of the youngest particles are never merged, and with ADAPTIVE the harm that a merge may do.
    young: u32,
    tolerance: f32,
    round: u32,
    live: u32,
    // The steps that each direction is known to have taken.
    filtered: u32,
    smoothed: u32,
    // The log evidence in two parts, since one would lose digits.
    whole: f32,
    fraction: f32,
    // The largest p_change.
    peak: f32,
}

@group(0) @binding(3) var<storage, read_write> trials: array<Trial>;

// Takes in the chapter that has just been smoothed.
fn find_peak(group: u32) {
    let rows = trials[series].head.rows;
    var written = 0u;
    var peak = 0u;
    for (var place = thread; place < rows; place += THREADS) {
        let word = outputs[series * rows + place];
        written += word >> 31u;
        peak = max(peak, word & ~WRITTEN);
    }
    let found = reduce(f32(written), peak);
    if thread == 0u {
        trials[series].smoothed += u32(found.sum);
        trials[series].peak = max(trials[series].peak, bitcast<f32>(found.most));
    }
}
