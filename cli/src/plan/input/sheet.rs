//! Finds the header, the delimiter and the wanted columns of a table, and walks its rows.

use std::fmt::Display;
use std::path::Path;

use csv::StringRecord;

use super::text::name_of;
use crate::error::{Error, Result};

/// Spaces count too, but only where there is none of these.
const DELIMITERS: [u8; 4] = *b"\t;,|";
/// How far down a header is looked for.
const TITLE_LINES: usize = 200;
/// How much of a cause is shown, since it may quote a cell of any length.
const CAUSE_CHARS: usize = 240;

pub struct Column {
    /// The usual heading, then others that mean the same.
    pub names: &'static [&'static str],
    pub is_required: bool,
}

/// A heading such as `Start time (ms)`, in lower case.
struct Heading {
    name: String,
    unit: String,
}

impl Heading {
    fn new(cell: &str) -> Self {
        let cell = clean(cell).to_lowercase().replace('%', " %");
        let is_gap = |c: char| c.is_whitespace() || "()[]_#:".contains(c);
        let is_filler = |word: &&str| ["", "in", "time", "id"].contains(word);
        let mut words = cell.split(is_gap).filter(|word| !is_filler(word)).peekable();
        let mut name = words.next().unwrap_or_default();
        // "Node name" and "node availability" are about the second word.
        if name == "node" && words.peek().is_some() {
            name = words.next().unwrap_or_default();
        }
        Self { name: name.to_owned(), unit: Vec::from_iter(words).join(" ") }
    }
}

struct Header<const N: usize> {
    line: usize,
    /// Where the rows begin.
    end: usize,
    delimiter: u8,
    cells: Vec<String>,
    headings: Vec<Heading>,
    /// For each wanted column, the headings that fit it best.
    fits: [Vec<usize>; N],
}

impl<const N: usize> Header<N> {
    fn parse(text: &str, delimiter: u8, columns: &[Column; N]) -> Option<Self> {
        let record = reader(text, delimiter).into_records().next()?.ok()?;
        let cells: Vec<String> = cells(&record, delimiter).map(str::to_owned).collect();
        let headings: Vec<Heading> = cells.iter().map(|cell| Heading::new(cell)).collect();
        // An exact name beats one with more words, and the usual name beats the others.
        let fits = columns.each_ref().map(|column| {
            let rank = |heading: &Heading| {
                let place = column.names.iter().position(|&name| name == heading.name)?;
                Some((place, !heading.unit.is_empty()))
            };
            let best = headings.iter().filter_map(rank).min();
            (0..headings.len())
                .filter(|&i| best.is_some() && rank(&headings[i]) == best)
                .collect::<Vec<_>>()
        });
        let is_whole =
            columns.iter().zip(&fits).all(|(column, fits)| !column.is_required || !fits.is_empty());
        is_whole.then_some(Self { line: 0, end: 0, delimiter, cells, headings, fits })
    }

    /// A title may mention a column too, so the line that looks most like a header wins.
    fn merit(&self) -> impl Ord + use<N> {
        let found = || self.fits.iter().filter_map(|fits| fits.first());
        let words: usize = found().map(|&i| self.cells[i].split_whitespace().count()).sum();
        let is_prose = self.delimiter == b' ' && self.cells.len() > found().count();
        (
            !is_prose,
            found().count(),
            self.delimiter != b' ',
            std::cmp::Reverse(words),
            self.cells.len(),
        )
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// Also drops the quotes that the CSV reader leaves when a space comes before them.
fn clean(cell: &str) -> &str {
    let cell = cell.trim();
    let unquoted =
        ['"', '\''].iter().find_map(|&quote| cell.strip_prefix(quote)?.strip_suffix(quote));
    unquoted.unwrap_or(cell).trim()
}

fn cells(record: &StringRecord, delimiter: u8) -> impl Iterator<Item = &str> {
    record.iter().filter(move |cell| delimiter != b' ' || !cell.is_empty()).map(clean)
}

pub struct Sheet<'a, const N: usize> {
    path: &'a Path,
    text: &'a str,
    header: Header<N>,
}

impl<'a, const N: usize> Sheet<'a, N> {
    pub fn new(path: &'a Path, text: &'a str, columns: [Column; N]) -> Result<Self> {
        let mut best: Option<Header<N>> = None;
        let mut end = 0;
        for (line, content) in (1..=TITLE_LINES).zip(text.split_inclusive('\n')) {
            end += content.len();
            // With none in sight there is one column, and a tab leaves its decimal commas alone.
            let mut delimiters = DELIMITERS.to_vec();
            delimiters.retain(|delimiter| content.as_bytes().contains(delimiter));
            if delimiters.is_empty() {
                let words = |line: &str| line.split_whitespace().count();
                let words_below = text[end..].lines().take(TITLE_LINES).map(words).find(|&n| n > 0);
                delimiters.push(b'\t');
                delimiters.extend((words_below == Some(words(content))).then_some(b' '));
            }
            for header in delimiters.into_iter().filter_map(|d| Header::parse(content, d, &columns))
            {
                if best.as_ref().is_none_or(|best| header.merit() > best.merit()) {
                    best = Some(Header { line, end, ..header });
                }
            }
        }
        let sheet =
            Self { path, text, header: best.ok_or_else(|| no_header(path, text, &columns))? };
        if let Some((column, _)) =
            columns.iter().zip(&sheet.header.fits).find(|(_, fits)| fits.len() > 1)
        {
            return Err(
                sheet.header_error(format!("several columns could be '{}'", column.names[0]))
            );
        }
        Ok(sheet)
    }

    pub fn delimiter(&self) -> u8 {
        self.header.delimiter
    }

    /// What follows each column's name in its heading.
    pub fn units(&self) -> [&str; N] {
        let Header { fits, headings, .. } = &self.header;
        fits.each_ref().map(|fits| fits.first().map_or("", |&i| &headings[i].unit))
    }

    pub fn header_error(&self, cause: impl Display) -> Error {
        error_at(self.path, self.header.line, cause)
    }

    /// Gives `each` the wanted cells of every row, and adds the line to any cause that it returns.
    /// Empty rows, rules, comments and repeats of the header are skipped; some other row must exist.
    pub fn for_each_row(
        &self,
        mut each: impl FnMut([&str; N]) -> std::result::Result<(), String>,
    ) -> Result {
        let header = &self.header;
        let body = &self.text[header.end..];
        let mut reader = reader(body, header.delimiter);
        let (mut record, mut start, mut has_rows) = (StringRecord::new(), 0, false);
        while reader.read_record(&mut record).map_err(|cause| self.header_error(cause))? {
            let end = reader.position().byte() as usize;
            let raw = body[std::mem::replace(&mut start, end)..end].trim_start_matches('\n');
            let row: Vec<&str> = cells(&record, header.delimiter).collect();
            let is_blank = row.iter().all(|cell| cell.chars().all(|c| "-=:+`".contains(c)));
            let is_comment = raw.starts_with("# ") || raw.starts_with('#') && row.len() == 1;
            let width = header.cells.len();
            let outcome = if raw.trim_end().contains('\n') && raw.matches('"').count() % 2 == 1 {
                Err("a quote is never closed".to_owned())
            } else if is_blank || is_comment || row == header.cells {
                continue;
            } else if row.iter().skip(width).any(|cell| !cell.is_empty()) {
                Err(format!(
                    "there are {} cells under {width} headings; put quotes around any that has the \
                     delimiter in it, such as \"0,95\"",
                    row.len()
                ))
            } else {
                let cell = |fits: &Vec<usize>| fits.first().and_then(|&i| row.get(i).copied());
                each(header.fits.each_ref().map(|fits| cell(fits).unwrap_or("")))
            };
            has_rows = true;
            outcome.map_err(|cause| {
                let lines_before = body[..end - raw.len()].matches('\n').count();
                error_at(self.path, header.line + 1 + lines_before, cause)
            })?;
        }
        if has_rows { Ok(()) } else { Err(self.header_error("no rows follow the header")) }
    }
}

fn error_at(path: &Path, line: usize, cause: impl Display) -> Error {
    let cause = cause.to_string().replace('\n', " ");
    let shortened = match cause.char_indices().nth(CAUSE_CHARS) {
        Some((cut, _)) => format!("{}...", &cause[..cut]),
        None => cause,
    };
    Error::usage(format!("{}, line {line}: {shortened}", name_of(path)))
}

fn no_header(path: &Path, text: &str, columns: &[Column]) -> Error {
    let required = columns.iter().filter(|column| column.is_required);
    let names = Vec::from_iter(required.map(|column| column.names[0])).join(",");
    let error = match (1..).zip(text.lines()).find(|(_, content)| !content.trim().is_empty()) {
        Some((line, content)) => {
            error_at(path, line, format!("expected a header with '{names}', found '{content}'"))
        }
        None => Error::usage(format!("{}: the file is empty", name_of(path))),
    };
    error.hint(format!("put a line with the headings {names} above the rows"))
}
