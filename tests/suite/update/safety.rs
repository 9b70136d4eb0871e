//! Real kills, and two writers.

use std::io::Write;
use std::process::{Child, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use riftscan::Table;

use super::folder::{contents, copy};
use super::{Universe, assert_same, fail, succeed};
use crate::support::{Scratch, Tables};

const KILLS: u32 = 8;

fn start(scratch: &Scratch, arguments: &str) -> Child {
    scratch.command(arguments).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

/// Waits until a file appears, or the child ends.
fn await_file(scratch: &Scratch, name: &str, child: &mut Child) {
    while !scratch.path(name).exists() && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
}

#[test]
fn a_kill_at_any_moment_leaves_one_whole_result_and_the_same_command_then_succeeds() {
    let (scratch, universe) = (Scratch::new(), Universe::stepping(1, 3, 700));
    universe.write(&scratch, "first.csv", 0..500);
    universe.write(&scratch, "all.csv", 0..700);
    succeed(&scratch, "scan first.csv -o first");
    let (before, after) = (Tables::load(&scratch.path("first")), scratch.results("scan all.csv"));
    for command in ["update out all.csv --snapshot", "scan all.csv -o out --overwrite"] {
        let reset = || {
            std::fs::remove_dir_all(scratch.path("out")).unwrap();
            copy(&scratch.path("first"), &scratch, "out");
        };
        reset();
        let began = Instant::now();
        succeed(&scratch, command);
        let (took, files) = (began.elapsed(), contents(&scratch.path("out")).len());
        for kill in 0..2 * KILLS {
            reset();
            let mut child = start(&scratch, command);
            // Half the kills are spread over the run, and half over the commit.
            if kill < KILLS {
                sleep(took * kill / KILLS);
            } else {
                await_file(&scratch, "out/.riftscan-journal", &mut child);
                sleep(Duration::from_micros(50 << (kill - KILLS)));
            }
            child.kill().and_then(|()| child.wait()).unwrap();
            let left = Tables::load(&scratch.path("out"));
            assert_same(&left, if left.record.generation == 0 { &before } else { &after }, 0.0, command);
            if scratch.path("out/_SUCCESS").exists() {
                assert_eq!(contents(&scratch.path("out/summary")).len(), 1);
            }
            succeed(&scratch, command);
            let redone = Tables::load(&scratch.path("out"));
            assert_same(&redone, &after, 0.0, command);
            assert_eq!(contents(&scratch.path("out")).len(), files);
        }
    }
}

#[test]
fn a_second_writer_is_refused_and_a_dead_one_blocks_nobody() {
    let (scratch, universe) = (Scratch::new(), Universe::stepping(2, 2, 400));
    universe.write(&scratch, "first.csv", 0..300);
    universe.write(&scratch, "new.csv", 300..400);
    succeed(&scratch, "scan first.csv -o out");
    let mut writer = start(&scratch, "update out -");
    // It reads only once it has the lock, and no pipe holds this much.
    writer.stdin.as_mut().unwrap().write_all(&vec![b'\n'; 4 << 20]).unwrap();
    fail(&scratch, "update out new.csv", 1, "another riftscan is writing");
    fail(&scratch, "scan new.csv -o out --overwrite", 1, "another riftscan is writing");
    writer.kill().and_then(|()| writer.wait()).unwrap();
    succeed(&scratch, "update out new.csv");
    assert_eq!(Tables::load(&scratch.path("out")).numbers(Table::Summary, "observations"), [400.0; 2]);
}

#[test]
fn a_failed_scan_leaves_the_earlier_result_and_nothing_else() {
    let scratch = Scratch::new();
    Universe::stepping(3, 2, 100).write(&scratch, "good.csv", 0..100);
    succeed(&scratch, "scan good.csv -o out");
    let before = contents(&scratch.path(""));
    fail(&scratch, "scan absent.csv -o out --overwrite", 1, "absent.csv");
    fail(&scratch, "scan absent.csv -o fresh", 1, "absent.csv");
    assert!(contents(&scratch.path("")) == before && !scratch.path("fresh").exists());
}
