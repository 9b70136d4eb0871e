//! Matrices in text files.

use super::folder;
use crate::error::Result;
use crate::input::{Grid, read_text};

fn read(bytes: impl AsRef<[u8]>) -> Result<Grid> {
    Grid::parse(&read_text(&folder(&[("m.csv", bytes)]).path().join("m.csv"))?)
}

#[track_caller]
fn assert_grid(text: &str, row_names: &str, width: usize, values: &[f64]) {
    let grid = read(text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
    let names = grid.row_names.unwrap_or_default().join(" ");
    assert_eq!((names.as_str(), grid.width, &grid.values[..]), (row_names, width, values), "{text:?}");
}

#[test]
fn dialects_give_one_matrix() {
    let forms = [
        ("1,0.5\n-2.25,3\n", ""),
        ("1;0,5\r\n-2,25;3", ""),
        ("1,0.5,\n-2.25,3,\n,,\n", ""),
        ("# f g\n 1.0e0   5e-1\n-2.25    3\n", ""),
        ("f\tg\r1\t0,5\r(2,25)\t3\r", ""),
        ("Loadings of 2024\n\nasset;f;g;\na;1;0,5;\nb;-2,25;3;\n\nSource: us\n", "a b"),
        ("a,1,\"0,5\"\nb,\"-2,25\",3\n", "a b"),
        ("tenor,f,g\n1M,1,0.5\n3M,-2.25,3\n", "1M 3M"),
        ("permno,1,2\n10001,1,0.5\n10002,-2.25,3\n", "10001 10002"),
        (",0,1\n0,1,0.5\n1,-2.25,3\n", "0 1"),
        ("\"V1\" \"V2\"\n\"1\" 1 0.5\n\"2\" -2.25 3\n", "1 2"),
    ];
    forms.into_iter().for_each(|(text, names)| assert_grid(text, names, 2, &[1.0, 0.5, -2.25, 3.0]));
    let utf16: Vec<u8> = "\u{feff}é;0,5\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [&utf16[..], b"\xe9;0,5\n"] {
        assert_eq!(read(bytes).unwrap().row_names.unwrap(), ["é"]);
    }
}

#[test]
fn a_comma_between_digits_is_a_delimiter_unless_one_name_stands_above() {
    assert_grid("0,1\n0.5,6\n", "", 2, &[0.0, 1.0, 0.5, 6.0]);
    assert_grid("# exposures\n1,0\n0,1\n", "", 2, &[1.0, 0.0, 0.0, 1.0]);
    assert_grid("beta\n1,25\n0,8\n", "", 1, &[1.25, 0.8]);
}

#[test]
fn what_is_no_matrix_is_named() {
    let cases = [
        ("f,g\n", "no numbers"),
        ("f,g\n1,2\n\n3\n", "row 4 has 1 numbers, not 2"),
        ("f,g,h\n1,2\n3,4\n", "row 2 has 2 numbers, not 3"),
        ("1,2\nNA,4\n", "row 2, column 1: 'NA'"),
        ("a,1\nb,NA\n", "row 2, column 2: 'NA'"),
        ("a,NA\nb,1\nc,2\n", "row 1, column 2: 'NA'"),
        ("1,80%\n1,2\n", "'80%' is no plain number"),
        ("1,0\n1\n", "row 2 has 1 numbers"),
        ("1,05\n2,25\n", "'05' is no plain number"),
        ("1,1e999\n", "'1e999'"),
        ("0,5;0.5\n0,5;1\n", "row 1, column 2: '0.5' does not fit"),
        ("1,234;1\n", "a thousand or a fraction"),
        ("Exposures\n\n1,0\n0,1\n", "one number or two"),
        ("PK\u{3}\u{4}\0\0", "save it as CSV"),
    ];
    for (text, cause) in cases {
        let error = read(text).map(|grid| grid.values).expect_err(text).to_string();
        assert!(error.contains(cause), "{text:?}: {error}");
    }
}
