//! Excel workbooks. A sheet becomes CSV text, since it has the same titles, notes and odd headers.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::compression::{expansion_limit, handle, too_large};
use super::{Contents, Medium, text, unreadable};
use crate::error::{Error, Result};
use crate::input::blob::{Blob, Handle};
use crate::input::cell::{number, quoted};
use crate::input::names::{self, listed};
use crate::input::{DecimalMark, ReadOptions};

const MOST_CELLS: u64 = 100_000_000;

/// The cells that hold something, by row and with their columns, both from 0.
type Cells = BTreeMap<u32, Vec<(u32, String)>>;

pub(super) fn open(blob: &Blob, options: &ReadOptions) -> Result<Contents> {
    check_archive(handle(blob)?)?;
    let mut workbook = Xlsx::new(BufReader::new(handle(blob)?)).map_err(unreadable)?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let sheets = sheets.filter(|sheet| sheet.visible == SheetVisible::Visible || options.sheet.is_some());
    let sheets: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    let names = || sheets.iter().map(String::as_str);
    let candidates: Vec<&str> = match &options.sheet {
        Some(wanted) => names().filter(|name| names::same(name, wanted)).collect(),
        None => names().collect(),
    };
    if let (Some(wanted), []) = (&options.sheet, &candidates[..]) {
        return Err(names::unknown("--sheet", "sheet", wanted, names()));
    }
    for sheet in candidates {
        let cells = read_cells(&mut workbook, sheet, options.decimal)?;
        if cells.values().flatten().any(|(_, cell)| number::is_number(cell)) {
            let others = names().filter(|name| *name != sheet);
            let warning = (sheets.len() > 1 && options.sheet.is_none())
                .then(|| format!("took sheet {}; --sheet takes another ({})", quoted(sheet), listed(others)));
            let contents = text::open_sheet(Blob::of(to_csv(&cells)?), options, warning)?;
            return Ok(Contents {
                medium: Medium::Sheet,
                description: format!("Excel sheet {}", quoted(sheet)),
                ..contents
            });
        }
    }
    Err(Error::input("no series, as no numbers were found in the sheets read"))
}

/// Expands every member once, since an archive can lie about their sizes.
fn check_archive(file: Handle) -> Result<()> {
    let limit = expansion_limit(file.size());
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(unreadable)?;
    if archive.index_for_name("[Content_Types].xml").is_none() {
        return Err(Error::input("a zip archive, but not an .xlsx workbook; unzip it first"));
    }
    let mut expanded = 0;
    for place in 0..archive.len() {
        let member = archive.by_index(place).map_err(unreadable)?;
        expanded += io::copy(&mut member.take(limit + 1 - expanded), &mut io::sink()).map_err(unreadable)?;
        if expanded > limit {
            return Err(Error::input(too_large(limit)));
        }
    }
    Ok(())
}

fn read_cells(workbook: &mut Xlsx<BufReader<Handle>>, sheet: &str, mark: Option<DecimalMark>) -> Result<Cells> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    let mut cells = Cells::new();
    while let Some(cell) = reader.next_cell().map_err(unreadable)? {
        let (row, column) = cell.get_position();
        let text = spell(cell.get_value(), mark);
        if !text.is_empty() {
            cells.entry(row).or_default().push((column, text.replace(['\r', '\n'], " ")));
        }
    }
    Ok(cells)
}

fn spell(value: &DataRef, mark: Option<DecimalMark>) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) if number.fract() == 0.0 => number.to_string(),
        // With an exponent, the mark cannot be taken for a thousands separator.
        DataRef::Float(number) if mark == Some(DecimalMark::Comma) => format!("{number:e}").replace('.', ","),
        DataRef::Float(number) => format!("{number:e}"),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::DateTime(moment) => {
            let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
            let (date, clock) = (format!("{year}-{month:02}-{day:02}"), format!("{hour}:{minute}:{second}.{milli:03}"));
            match moment.as_f64() {
                ..1.0 => clock,
                days if days.fract() == 0.0 => date,
                _ => format!("{date} {clock}"),
            }
        }
    }
}

/// One line per row, so that rows keep their numbers. Empty columns on the left are dropped.
fn to_csv(cells: &Cells) -> Result<Vec<u8>> {
    let columns = || cells.values().flatten().map(|(column, _)| *column);
    let (left, right) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
    let (width, height) = (u64::from(right - left) + 1, cells.keys().last().map_or(0, |&row| u64::from(row) + 1));
    if width.saturating_mul(height) > MOST_CELLS {
        return Err(Error::input(format!("the sheet spans more than the limit of {MOST_CELLS} cells")));
    }
    let mut csv = Vec::new();
    for row in 0..height {
        if let Some(filled) = cells.get(&(row as u32)) {
            let mut line = vec![String::new(); width as usize];
            for (column, text) in filled {
                line[(column - left) as usize] = format!("\"{}\"", text.replace('"', "\"\""));
            }
            csv.extend(line.join(",").bytes());
        }
        csv.push(b'\n');
    }
    Ok(csv)
}
