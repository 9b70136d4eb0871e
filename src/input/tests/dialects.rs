//! Seeded tables, written in random dialects and read back.

use chrono::{Days, NaiveDate};
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::Read;
use crate::data::{Random, stream};

const DATE_PATTERNS: [&str; 9] =
    ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%-m/%-d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%b %d, %Y", "%-d %B %Y"];

struct Dialect {
    delimiter: char,
    decimal_comma: bool,
    thousands: &'static str,
    /// Around a positive and a negative number, which stands for the `#`.
    dress: [&'static str; 2],
    missing: &'static str,
    quote_all: bool,
    padding: &'static str,
    trailing: bool,
}

fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    *choices.choose(random).unwrap()
}

impl Dialect {
    fn draw(random: &mut Random) -> Self {
        let (delimiter, decimal_comma) = (pick(random, &[',', ';', '\t', '|', ' ']), random.random());
        Self {
            delimiter,
            decimal_comma,
            thousands: pick(random, &["", "", if decimal_comma { "." } else { "," }, "\u{a0}", "'"]),
            dress: pick(random, &[["#", "-#"], ["#", "(#)"], ["$#", "-$#"], ["# €", "-# €"], ["+#%", "-#%"]]),
            missing: pick(random, &["", "NA", "#N/A", "NaN", "null", ".", "-"][usize::from(delimiter == ' ')..]),
            quote_all: random.random_ratio(1, 4),
            padding: pick(random, &["", "", "  "]),
            trailing: random.random_ratio(1, 4),
        }
    }

    fn number(&self, cents: Option<i64>) -> String {
        let Some(cents) = cents else { return self.missing.into() };
        let (whole, mark) = (cents.abs() / 100, if self.decimal_comma { ',' } else { '.' });
        let whole = if whole < 1000 {
            whole.to_string()
        } else {
            format!("{}{}{:03}", whole / 1000, self.thousands, whole % 1000)
        };
        self.dress[usize::from(cents < 0)].replace('#', &format!("{whole}{mark}{:02}", cents.abs() % 100))
    }

    fn line(&self, cells: Vec<String>) -> String {
        let cell = |cell: String| match self.quote_all || cell.contains(self.delimiter) {
            true => format!("\"{cell}\""),
            false => format!("{}{cell}", self.padding),
        };
        let cells = cells.into_iter().map(cell).chain(self.trailing.then(String::new));
        cells.collect::<Vec<_>>().join(&self.delimiter.to_string())
    }
}

#[test]
fn any_dialect_reads_back() {
    for seed in 0..600 {
        let random = &mut stream(seed, "", "dialect", 0);
        let dialect = Dialect::draw(random);
        let names = &["Alpha", "Société B", "c,d", "Z9"][..random.random_range(1..=4)];
        // The 13th settles the order of day and month.
        let first = NaiveDate::from_ymd_opt(random.random_range(1920..2030), random.random_range(1..=12), 13).unwrap();
        let days: Vec<NaiveDate> = (0..random.random_range(1..30)).map(|day| first + Days::new(day * 3)).collect();
        let mut draw =
            |day: usize| (day == 0 || random.random_ratio(5, 6)).then(|| random.random_range(-500_000..500_000));
        let cents: Vec<Vec<Option<i64>>> = names.iter().map(|_| (0..days.len()).map(&mut draw).collect()).collect();

        let (pattern, long) = (pick(random, &DATE_PATTERNS), random.random_ratio(1, 3));
        let date = |day: usize| days[day].format(pattern).to_string();
        let mut header = vec![pick(random, &["date", "Date", "DATE"]).to_owned()];
        let mut rows: Vec<Vec<String>> = Vec::new();
        if long {
            header.extend(["name".into(), "value".into()]);
            for (name, cents) in names.iter().zip(&cents) {
                rows.extend((0..days.len()).map(|day| vec![date(day), name.to_string(), dialect.number(cents[day])]));
            }
        } else {
            header.extend(names.iter().map(|name| name.to_string()));
            let row =
                |day| [date(day)].into_iter().chain(cents.iter().map(|cents| dialect.number(cents[day]))).collect();
            rows.extend((0..days.len()).map(row));
        }
        match random.random_range(0..3) {
            0 => rows.reverse(),
            1 => rows.shuffle(random),
            _ => {}
        }
        rows.insert(0, header);
        if random.random_ratio(1, 4) {
            rows.iter_mut().for_each(|row| row.rotate_left(1));
        }
        let mut lines: Vec<String> = rows.into_iter().map(|row| dialect.line(row)).collect();
        if random.random_ratio(1, 4) {
            lines.insert(random.random_range(1..=lines.len()), String::new());
        }
        let above = pick(random, &["", "", "Prices of 2024, in full\n\n", "Report\n", "# a note\n# and one more\n"]);
        let below = pick(random, &["", "\n", "\n\n\n", "\n\nSource: our own desk\n"]);
        let text = format!("{above}{}{below}", lines.join("\n")).replace('\n', pick(random, &["\n", "\r\n", "\r"]));
        let bytes = match random.random_range(0..4) {
            0 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            1 => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
            _ => text.clone().into_bytes(),
        };

        let read = Read::bytes(bytes, "").unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text:?}"));
        assert_eq!(read.series.len(), names.len(), "seed {seed}: {text:?}");
        for (name, cents) in names.iter().zip(&cents) {
            let series = read.series.iter().find(|series| series.name == *name);
            let series = series.unwrap_or_else(|| panic!("seed {seed}: {name} is not in {:?}\n{text:?}", read.names()));
            let got = series
                .times
                .iter()
                .zip(&series.values)
                .map(|(&time, &value)| (read.kind.show(time), value.to_string()));
            let value = |cents: &Option<i64>| cents.map_or(f64::NAN, |cents| cents as f64 / 100.0).to_string();
            let expected = days.iter().map(NaiveDate::to_string).zip(cents.iter().map(value));
            assert_eq!(got.collect::<Vec<_>>(), expected.collect::<Vec<_>>(), "seed {seed}: {text:?}");
        }
    }
}
