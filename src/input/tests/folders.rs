//! Several files as one universe.

use super::{Read, assert_refused, folder};
use crate::error::Result;

fn read(files: &[(&str, &str)], flags: &str) -> Result<Read> {
    Read::path(folder(files).path(), flags)
}

#[test]
fn parts_of_one_table_are_merged() {
    let files = [
        ("2023.csv", "t,a,b\n0,1,2\n1,3,4\n"),
        ("2024.CSV", "t,c,a\n2,5,6\n1,7,3\n"),
        ("long/more.csv", "t,name,v\n3,a,8\n3,d,9\n"),
        ("none.csv", "t,a,b\n"),
        ("_SUCCESS", ""),
        (".2023.csv.crc", "crc"),
        ("README.md", "About"),
    ];
    let read = read(&files, "").unwrap();
    assert_eq!(read.shown(), "a: 0=1 1=3 2=6 3=8; b: 0=2 1=4; c: 1=7 2=5; d: 3=9");
    read.assert_says("README.md");
    read.assert_says("none.csv");
}

#[test]
fn globs_pick_files() {
    let folder = folder(&[("a1.csv", "x\n1\n2\n"), ("a2.csv", "x\n3\n"), ("b.csv", "x\n4\n")]);
    assert_eq!(Read::path(&folder.path().join("a*.csv"), "").unwrap().shown(), "x: 0=1 1=2 2=3");
    assert_refused(Read::path(&folder.path().join("c*.csv"), ""), &["c*.csv"]);
    assert_refused(Read::path(&folder.path().join("c.csv"), ""), &["c.csv"]);
}

#[test]
fn a_glob_takes_each_file_once_and_no_hidden_folder() {
    let folder = folder(&[("a/p.csv", "x\n1\n2\n"), ("_temporary/p.csv", "x\n3\n"), ("a/.old/p.csv", "x\n4\n")]);
    let shown = |pattern| Read::path(&folder.path().join(pattern), "").unwrap().shown();
    assert_eq!(["**/*", "**/*.csv", "*/p.csv"].map(shown), ["x: 0=1 1=2"; 3]);
    assert_eq!(shown("_temporary/*.csv"), "x: 0=3");
}

#[test]
fn files_must_agree() {
    let restated = [("new.csv", "t,a\n1,2\n2,3\n3,9\n"), ("old.csv", "t,a\n0,1\n1,2\n2,3\n3,4\n")];
    assert_refused(read(&restated, ""), &["new.csv: 'a'", "9.0 in row 4 and 4.0 in row 5 of", "old.csv"]);
    assert_refused(read(&[("a.csv", "t,a\n1,2\n"), ("b.csv", "date,b\n2024-01-30,1\n")], ""), &["dates", "integer"]);
    let widened = read(&[("a.csv", "date,a\n02/01/2024,1\n"), ("b.csv", "date,a\n13/01/2024 09:30,2\n")], "");
    assert_eq!(widened.unwrap().shown(), "a: 2024-01-02 00:00:00=1 2024-01-13 09:30:00=2");
}

#[test]
fn one_file_per_ticker() {
    let files = [("AA.csv", "t,Open,Close\n0,1,2\n"), ("BRK.B.csv", "t,Open,Close\n1,3,4\n")];
    assert_eq!(read(&files, "").unwrap().names(), ["AA_Open", "AA_Close", "BRK.B_Open", "BRK.B_Close"]);
    assert_eq!(read(&files, "--columns close").unwrap().shown(), "AA: 0=2; BRK.B: 1=4");
    assert_eq!(read(&files[..1], "--value close --with open").unwrap().shown(), "AA: 0=2/1");
    assert_eq!(read(&files, "--value close --with AA").unwrap().shown(), "BRK.B: 1=4/NaN");
    let numbered = [("7203/data.csv", "t,y\n0,1\n1,2\n2,3\n"), ("9984/data.csv", "t,y\n0,4\n1,5\n2,6\n")];
    assert_eq!(read(&numbered, "").unwrap().names(), ["7203", "9984"]);
    let years = [("FY2023.csv", "t,Close\n0,1\n"), ("FY2024.csv", "t,Close\n1,2\n")];
    assert_eq!(read(&years, "").unwrap().shown(), "Close: 0=1 1=2");
}

#[test]
fn partition_keys_are_columns() {
    let by_name = [("name=A%2FB/year=2024/p.csv", "t,v\n0,1\n"), ("name=C/year=2024/p.csv", "t,v\n0,2\n")];
    assert_eq!(read(&by_name, "").unwrap().shown(), "A/B: 0=1; C: 0=2");
    assert_eq!(read(&by_name, "--group year").unwrap().shown(), "2024.A/B: 0=1; 2024.C: 0=2");
    let by_date = [("day=2024-01-30/p.csv", "name,v\nA,1\nB,2\n"), ("day=2024-01-31/p.csv", "name,v\nA,3\n")];
    assert_eq!(read(&by_date, "").unwrap().shown(), "A: 2024-01-30=1 2024-01-31=3; B: 2024-01-30=2");
    let by_ticker = [("ticker=7203/p.csv", "t,open,close\n0,1,2\n"), ("ticker=A/p.csv", "t,open,close\n0,3,4\n")];
    assert_eq!(read(&by_ticker, "--value close").unwrap().shown(), "7203: 0=2; A: 0=4");
    assert_refused(read(&[("p.csv", "x\n1\n"), ("_delta_log/0.json", "{}")], ""), &["Delta"]);
}
