//! The commands in the docs' `sh` blocks run, page by page.

use std::path::Path;
use std::process::Command;

use crate::support::{Scratch, exit_of, has_gpu};

#[test]
#[cfg(unix)]
fn the_commands_in_the_docs_run() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = ["docs/**/*.md", "README.md"].map(|pattern| glob::glob(root.join(pattern).to_str().unwrap()).unwrap());
    let binaries = Path::new(env!("CARGO_BIN_EXE_riftscan")).parent().unwrap();
    let mut blocks_run = 0;
    for page in pages.into_iter().flatten().map(Result::unwrap) {
        let (scratch, text) = (Scratch::new(), std::fs::read_to_string(&page).unwrap());
        std::os::unix::fs::symlink(root.join("data"), scratch.path("data")).unwrap();
        for block in text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap()) {
            if (block.contains("--backend gpu") || block.contains("riftscan parity")) && !has_gpu() {
                continue;
            }
            let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
            let exit =
                exit_of(Command::new("bash").args(["-euc", block]).env("PATH", path).current_dir(scratch.path("")));
            assert_eq!(exit.code, 0, "{}:\n{block}{}", page.display(), exit.stderr);
            blocks_run += 1;
        }
    }
    assert!(blocks_run > 10);
}
