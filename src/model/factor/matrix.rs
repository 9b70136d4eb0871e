//! The files of `--loadings` and `--noise`: CSV, with or without a header and names for the rows.

use std::path::Path;

use nalgebra::DMatrix;

use crate::error::{Error, Result};
use crate::prepare::Observations;

/// A matrix with a row per series.
pub(crate) struct Matrix {
    file: String,
    row_names: Option<Vec<String>>,
    column_names: Option<Vec<String>>,
    pub values: DMatrix<f64>,
}

pub(crate) fn read_text(path: &Path) -> Result<String> {
    let bytes = std::fs::read(path).map_err(|cause| Error::io(path.display(), cause))?;
    Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
}

impl Matrix {
    pub fn parse(text: &str, file: String) -> Result<Self> {
        let delimiter = b"\t;,".iter().copied().find(|&byte| text.contains(char::from(byte))).unwrap_or(b' ');
        let mut reader = csv::ReaderBuilder::new();
        let reader = reader.has_headers(false).flexible(true).trim(csv::Trim::All).delimiter(delimiter);
        let mut lines: Vec<Vec<String>> = Vec::new();
        for record in reader.from_reader(text.as_bytes()).records() {
            let record = record.map_err(Error::input)?;
            let cells = record.iter().filter(|cell| delimiter != b' ' || !cell.is_empty());
            lines.extend(record.iter().any(|cell| !cell.is_empty()).then(|| cells.map(String::from).collect()));
        }
        let is_text = |cell: &String| cell.parse::<f64>().is_err();
        let is_header = |line: &Vec<String>| line[0].is_empty() || line.last().is_some_and(is_text);
        let header = lines.first().is_some_and(is_header).then(|| lines.remove(0));
        let named =
            header.as_ref().is_some_and(|line| line[0].is_empty()) || lines.iter().all(|line| is_text(&line[0]));
        let skip = usize::from(named);
        let width = lines.first().map_or(0, |line| line.len() - skip);
        if width == 0 {
            return Err(Error::input("holds no numbers"));
        }
        let mut values = DMatrix::zeros(lines.len(), width);
        for (row, line) in lines.iter().enumerate() {
            let place = format!("row {}", row + 1);
            if line.len() != width + skip {
                return Err(Error::input(format!("has {} numbers, not {width}", line.len() - skip)).at(place));
            }
            for (column, cell) in line[skip..].iter().enumerate() {
                let number = cell.parse().ok().filter(|number: &f64| number.is_finite());
                values[(row, column)] =
                    number.ok_or_else(|| Error::input(format!("'{cell}' is no number")).at(&place))?;
            }
        }
        let row_names = named.then(|| lines.iter().map(|line| line[0].clone()).collect());
        let column_names = header.map(|line| line[line.len().saturating_sub(width)..].to_vec());
        Ok(Self { file, row_names, column_names, values })
    }

    /// Refuses anything but a covariance matrix.
    pub fn covariance(mut self) -> Result<Self> {
        let refuse = |why: String| Err(Error::input(why).at(&self.file));
        let (rows, columns) = self.values.shape();
        if rows != columns {
            return refuse(format!("a noise matrix must be square, not {rows} by {columns}"));
        }
        let symmetric = (&self.values - self.values.transpose()).amax() <= 1e-8 * self.values.amax();
        if !symmetric {
            return refuse("the noise matrix is not symmetric".into());
        }
        let pivots = self.values.clone().cholesky().map(|factor| factor.l().diagonal());
        if !pivots.is_some_and(|pivots| (0..rows).all(|i| pivots[i].powi(2) > 1e-12 * self.values[(i, i)])) {
            return refuse("the noise matrix is not positive definite".into());
        }
        self.row_names = self.row_names.or(self.column_names.take());
        Ok(self)
    }

    pub fn is_diagonal(&self) -> bool {
        self.values.iter().filter(|&&value| value != 0.0).count() == self.values.nrows()
    }

    /// The row of each of a series' columns: by name if the rows have names, else by position.
    pub fn rows_for(&self, series: &Observations) -> Result<Vec<usize>> {
        let refuse = |why: String| Error::input(why).at(&self.file);
        let (rows, name, width) = (self.values.nrows(), &series.name, series.width());
        let numbered = |names: &&Vec<String>| names.iter().enumerate().all(|(row, name)| *name == row.to_string());
        let Some(names) = self.row_names.as_ref().filter(|names| !numbered(names)) else {
            return match rows == width {
                true => Ok((0..rows).collect()),
                false => Err(refuse(format!("has {rows} rows, but series '{name}' has {width} columns"))),
            };
        };
        let row = |column| names.iter().position(|name| name == column);
        series.columns.iter().map(|c| row(c).ok_or_else(|| refuse(format!("has no row for '{c}'")))).collect()
    }
}
