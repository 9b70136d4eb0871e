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

/// `least_subgroup` is the fewest threads that one of the adapter's subgroups has, if it has them.
pub(super) fn source(layout: &Layout, least_subgroup: Option<usize>) -> String {
    let teams = layout.threads.div_ceil(least_subgroup.unwrap_or(1));
    let (kernel, model) = (layout.kernel, layout.kernel.shader());
    let sizes = [
        ("THREADS", layout.threads),
        ("HELD", layout.held),
        ("MOST_TEAMS", teams),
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
    text += if least_subgroup.is_some() { SUBGROUP_TEAMS } else { SINGLE_TEAMS };
    text.extend(COMMON.iter().chain(&model.files).copied());
    unroll(&unroll(&text, "held", "HELD", layout.held), "field", "FIELDS", kernel.fields())
}

/// Writes out each loop of `counter` from 0 to `bound`, which is `count`. Drivers do not, once naga
/// has added its guard against endless loops. A loop ends at the next line as little indented.
fn unroll(text: &str, counter: &str, bound: &str, count: usize) -> String {
    let opening = format!("for (var {counter} = 0u; {counter} < {bound}; {counter}++) {{");
    let (mut lines, mut unrolled) = (text.lines(), String::new());
    while let Some(line) = lines.next() {
        let Some(indent) = line.strip_suffix(&opening) else {
            unrolled.extend([line, "\n"]);
            continue;
        };
        let body: Vec<&str> = lines.by_ref().take_while(|line| line.strip_prefix(indent) != Some("}")).collect();
        let body = body.join("\n");
        unrolled
            .extend((0..count).map(|place| format!("{indent}{{\nconst {counter} = {place}u;\n{body}\n{indent}}}\n")));
    }
    unrolled
}
