//! Puts a shader together from the files in `shaders/`.

use super::layout::Layout;
use super::unroll::unroll;
use crate::model::Encoder;

/// The steps that one pass shuffles. Their moves fit in a workgroup's memory.
pub(super) const STRETCH: usize = 1024;

macro_rules! files {
    ($($name:literal),*) => { &[$(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),*] };
}

/// What one shader does to a block of every series in a tile.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(super) enum Pass {
    Advance,
    Recompute,
    Backward,
    /// These three are for trials.
    Shuffle,
    Plan,
    FindPeak,
}

impl Pass {
    /// Its function in WGSL.
    pub fn name(self) -> &'static str {
        match self {
            Self::Advance => "advance",
            Self::Recompute => "recompute",
            Self::Backward => "backward",
            Self::Shuffle => "shuffle",
            Self::Plan => "plan",
            Self::FindPeak => "find_peak",
        }
    }

    /// Its work on one series. See [`Layout::block_updates`].
    pub fn updates(self, layout: &Layout) -> usize {
        match self {
            Self::Advance | Self::Recompute => layout.block_updates(),
            // A row may depend on a hundred values.
            Self::Shuffle => STRETCH * 100,
            Self::Backward | Self::Plan | Self::FindPeak => layout.block * layout.slots(),
        }
    }
}

/// What the shaders may use of an adapter.
#[derive(Clone, Copy, Debug)]
pub(super) struct Abilities {
    /// The fewest threads that one of its subgroups has, if it has them.
    pub least_subgroup: Option<usize>,
    /// The most threads that it runs in step: 32, or 64 on a Radeon.
    pub wave: usize,
    /// Whether storage can be marked as coherent. Vulkan needs the mark. Where it is lacking, as on Metal
    /// before 3.2, a barrier is enough within one workgroup.
    pub has_coherent: bool,
}

impl Abilities {
    pub fn of(adapter: &wgpu::Adapter) -> Self {
        let (info, has) = (adapter.get_info(), |feature| adapter.features().contains(feature));
        Self {
            least_subgroup: has(wgpu::Features::SUBGROUP).then_some(info.subgroup_min_size.max(1) as usize),
            wave: if info.subgroup_max_size >= 64 { 64 } else { 32 },
            has_coherent: has(wgpu::Features::MEMORY_DECORATION_COHERENT),
        }
    }
}

/// Its entry point is `main`.
pub(super) fn source(layout: &Layout, pass: Pass, abilities: Abilities) -> String {
    let (kernel, model) = (layout.kernel, layout.kernel.shader());
    let sizes = [
        ("THREADS", layout.threads),
        ("HELD", layout.held),
        ("PARTICLES", layout.particles),
        ("MOST_TEAMS", layout.threads.div_ceil(abilities.least_subgroup.unwrap_or(1))),
        ("BLOCK", layout.block),
        ("EDITS", layout.edits),
        ("REPORTED_FIELDS", layout.reported_fields),
        ("FIELDS", kernel.fields()),
        ("ROW", kernel.row_len()),
        ("CONSTANTS", layout.constants),
        ("FINDINGS", layout.findings()),
        ("STRETCH", STRETCH),
    ];
    let sizes = [&sizes[..], &model.sizes[..]].concat();
    let switches = [
        ("ROBUST", kernel.is_robust()),
        ("ADAPTIVE", layout.reported_fields > 0),
        ("BY_AGE", layout.by_age),
        ("ESTIMATES", layout.estimates),
        ("RISKS", layout.risks),
        ("FORECASTS", layout.forecasts),
    ];
    let teams: &[&str] =
        if abilities.least_subgroup.is_some() { files!("teams_subgroup") } else { files!("teams_single") };
    let own: [&[&str]; 2] = match pass {
        Pass::Advance | Pass::Recompute => [files!("law", "forecast", "filter"), &model.files],
        Pass::Backward => [files!("smooth"), &[]],
        Pass::Shuffle if layout.encoder == Some(Encoder::Robust) => [files!("shuffle", "encode/robust"), &[]],
        Pass::Shuffle => [files!("shuffle", "encode/plain"), &[]],
        Pass::Plan | Pass::FindPeak => [files!("trial", "plan"), &[]],
    };
    let mut text = format!("fn run(group: u32) {{ {}(group); }}\n", pass.name());
    text.extend(sizes.iter().map(|(name, size)| format!("const {name} = {size}u;\n")));
    text.extend(switches.map(|(name, on)| format!("const {name} = {on};\n")));
    text.extend([teams, files!("layout", "math", "reduce"), own[0], own[1]].concat());
    unroll(&if abilities.has_coherent { text } else { text.replace("@coherent ", "") }, &sizes)
}
