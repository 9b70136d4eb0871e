//! Puts a shader together from the files in `shaders/`.

use super::layout::Layout;

const SUBGROUP_TEAMS: &str = include_str!("../../../shaders/teams_subgroup.wgsl");
const SINGLE_TEAMS: &str = include_str!("../../../shaders/teams_single.wgsl");
const COMMON: [&str; 5] = [
    include_str!("../../../shaders/layout.wgsl"),
    include_str!("../../../shaders/math.wgsl"),
    include_str!("../../../shaders/reduce.wgsl"),
    include_str!("../../../shaders/filter.wgsl"),
    include_str!("../../../shaders/smooth.wgsl"),
];
const LOOP_OVER_HELD: &str = "for (var held = 0u; held < HELD; held++) {";

pub(super) fn source(layout: &Layout, subgroups: bool) -> String {
    let (kernel, model) = (layout.kernel, layout.kernel.shader());
    let sizes = [
        ("THREADS", layout.threads),
        ("HELD", layout.held),
        ("BLOCK", layout.block),
        ("EDITS", layout.edits),
        ("FIELDS", kernel.fields()),
        ("ROW", kernel.row_len()),
        ("CONSTANTS", layout.constants),
        ("REPORT_WORDS", layout.step_words()),
    ];
    let switches = [("ROBUST", kernel.is_robust()), ("BY_AGE", layout.by_age), ("BELIEFS", layout.beliefs)];
    let mut text = String::new();
    text.extend(sizes.iter().chain(&model.sizes).map(|(name, size)| format!("const {name} = {size}u;\n")));
    text.extend(switches.map(|(name, on)| format!("const {name} = {on};\n")));
    text += if subgroups { SUBGROUP_TEAMS } else { SINGLE_TEAMS };
    text.extend(COMMON.iter().chain(&model.files).copied());
    unroll(&text, layout.held)
}

/// Writes out each loop over a thread's particles. A loop ends at the next line as little indented.
fn unroll(text: &str, held: usize) -> String {
    let (mut lines, mut unrolled) = (text.lines(), String::new());
    while let Some(line) = lines.next() {
        let Some(indent) = line.strip_suffix(LOOP_OVER_HELD) else {
            unrolled.extend([line, "\n"]);
            continue;
        };
        let body: Vec<&str> = lines.by_ref().take_while(|line| line.strip_prefix(indent) != Some("}")).collect();
        unrolled.extend((0..held).map(|place| format!("{{\nconst held = {place}u;\n{}\n}}\n", body.join("\n"))));
    }
    unrolled
}
