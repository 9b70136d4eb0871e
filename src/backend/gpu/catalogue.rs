//! Each kernel's shaders at the largest size that the GPU takes, for other compilers to look at.

use super::layout::Layout;
use super::shader::{Abilities, Pass, source};
use crate::filter::Particles;
use crate::model::factor::{Factor, WhiteNoise};
use crate::model::{
    AnyKernel, Encoder, Kernel, correlation, exponential, garch, linear, mean, normal, poisson, robust, trend,
};

fn sized<K: Kernel>(sizes: [usize; 2]) -> AnyKernel {
    AnyKernel::of(K::with_sizes(sizes))
}

pub(super) fn largest_kernels() -> [(&'static str, AnyKernel); 13] {
    [
        ("robust", sized::<robust::Robust>([0; 2])),
        ("normal", sized::<normal::Normal>([0; 2])),
        ("mean", sized::<mean::Mean>([0; 2])),
        ("trend", sized::<trend::Trend>([0; 2])),
        ("garch", sized::<garch::Garch>([0; 2])),
        ("exponential", sized::<exponential::Exponential>([0; 2])),
        ("poisson", sized::<poisson::Poisson>([0; 2])),
        ("regression_10", sized::<linear::Linear>([11, 1])),
        ("covariance_12", sized::<linear::Linear>([0, 12])),
        ("var_5", sized::<linear::Linear>([6, 5])),
        ("correlation_11", sized::<correlation::Correlation>([11, 0])),
        ("factor_11", sized::<Factor>([11, 0])),
        ("factor_39_assets", sized::<WhiteNoise>([39, 0])),
    ]
}

/// File names and their WGSL, at 256 particles and for a card whose waves hold 32 or 64 threads.
pub(crate) fn shader_files() -> Vec<(String, String)> {
    let card = Abilities { least_subgroup: Some(32), wave: 64, has_coherent: true };
    let mut files = Vec::new();
    for (name, kernel) in largest_kernels() {
        // No kernel has more extras than this.
        let constants = 2 * kernel.fields() + 2 * kernel.row_len();
        let particles = if name == "robust" { Particles::Auto } else { Particles::AtMost(256) };
        let plain = Layout { constants, ..Layout::plain(kernel, particles, card.wave) };
        let risks = kernel.has_risks_in_shader();
        let full = Layout { by_age: true, estimates: true, risks, forecasts: risks, ..plain };
        let mut add = |suffix: &str, layout: Layout, pass: Pass, abilities| {
            files.push((format!("{name}.{}{suffix}.wgsl", pass.name()), source(&layout, pass, abilities)));
        };
        add("", plain, Pass::Advance, card);
        add(".risk_path", full, Pass::Advance, card);
        // The other passes differ only between robust and conjugate kernels.
        if matches!(name, "robust" | "normal") {
            let single = Abilities { least_subgroup: None, ..card };
            add(".risk_path.no_subgroups", full, Pass::Advance, single);
            let plain =
                Layout { encoder: Some(if name == "robust" { Encoder::Robust } else { Encoder::Plain }), ..plain };
            for pass in [Pass::Recompute, Pass::Backward, Pass::Shuffle, Pass::Plan, Pass::FindPeak] {
                add("", plain, pass, card);
                add(".no_subgroups", plain, pass, single);
            }
        }
    }
    files
}
