//! Finds the header, the delimiter and the wanted columns of a table, and walks its rows.

use std::cell::Cell;
use std::cmp::Reverse;
use std::fmt::Display;
use std::path::Path;

use csv::StringRecord;

use super::heading::{Chosen, Column, Fit, words};
use super::text::name_of;
use crate::error::{Error, Result};
use crate::output;
use crate::text::{counted, joined};

/// Spaces count too, but only where there is none of these.
const DELIMITERS: [u8; 4] = *b"\t;,|";
/// How far down a header is looked for.
const TITLE_LINES: usize = 200;
/// How much of a cause is shown, since it may quote a cell of any length.
const CAUSE_CHARS: usize = 240;

/// What spreadsheets call a row that sums up the others,
const SUMMARIES: [&str; 16] = [
    "total", "totals", "subtotal", "sum", "summary", "overall", "average", "avg", "mean", "median",
    "min", "minimum", "max", "maximum", "stdev", "stddev",
];
/// with any of these words beside it.
const BESIDE_SUMMARIES: [&str; 8] =
    ["grand", "weighted", "fleet", "of", "all", "nodes", "availability", "uptime"];
/// How the headings of free text begin.
const REMARKS: [&str; 4] = ["note", "comment", "remark", "desc"];

/// A row's failure is its cause, to which the sheet adds the file and the line.
pub type Outcome<T = ()> = std::result::Result<T, String>;

pub fn check_name(name: &str) -> Outcome {
    let words = words(name.split('(').next().unwrap_or(name));
    let is_summary = |word: &str| SUMMARIES.contains(&word);
    if words.split(' ').any(is_summary)
        && words.split(' ').all(|word| is_summary(word) || BESIDE_SUMMARIES.contains(&word))
    {
        return Err(format!("'{name}' looks like a summary, not a node; delete or rename the row"));
    }
    Ok(())
}

/// A column, and its heading if the user chose one.
struct Wanted<'a> {
    column: Column,
    chosen: Option<&'a str>,
}

impl Wanted<'_> {
    fn fit(&self, heading: &str) -> Option<Fit> {
        match self.chosen {
            Some(chosen) => self.column.fit_chosen(heading, chosen),
            None => self.column.fit(heading),
        }
    }

    /// The heading that must be there.
    fn required(&self) -> Option<&str> {
        let chosen = self.chosen.filter(|heading| !heading.is_empty());
        chosen.or(self.column.is_required.then_some(self.column.role))
    }
}

/// The heading that fits a column best.
struct Found {
    position: usize,
    fit: Fit,
    has_rival: bool,
}

struct Header<const N: usize> {
    line: usize,
    /// Where the rows begin.
    end: usize,
    delimiter: u8,
    cells: Vec<String>,
    found: [Option<Found>; N],
}

impl<const N: usize> Header<N> {
    fn parse(text: &str, delimiter: u8, wanted: &[Wanted; N]) -> Option<Self> {
        let record = reader(text, delimiter).into_records().next()?.ok()?;
        let cells: Vec<String> = cells(&record, delimiter).map(str::to_owned).collect();
        // "Node availability" is not also the node, and a chosen heading has no other role.
        let fit = |one: &Wanted, cell: &str| {
            let is_chosen = wanted.iter().any(|w| w.chosen.is_some() && w.fit(cell).is_some());
            let is_clear = || wanted.iter().any(|w| w.fit(cell).is_some_and(|f| !f.is_doubtful));
            let fit = one.fit(cell).filter(|_| one.chosen.is_some() || !is_chosen)?;
            (!fit.is_doubtful || !is_clear()).then_some(fit)
        };
        let found = wanted.each_ref().map(|one| {
            let fits = || cells.iter().enumerate().filter_map(|(i, c)| Some((fit(one, c)?, i)));
            let (fit, position) = fits().min()?;
            let has_rival = fits().any(|(other, i)| i != position && other.is_as_good_as(&fit));
            Some(Found { position, fit, has_rival })
        });
        let is_whole =
            wanted.iter().zip(&found).all(|(w, f)| w.required().is_none() || f.is_some());
        is_whole.then_some(Self { line: 0, end: 0, delimiter, cells, found })
    }

    /// A title may mention a column too, so the line that looks most like a header wins.
    fn merit(&self) -> impl Ord + use<N> {
        let found = || self.found.iter().flatten();
        let words: usize = found().map(|f| self.cells[f.position].split_whitespace().count()).sum();
        let is_prose = self.delimiter == b' ' && self.cells.len() > found().count();
        let clear = found().filter(|found| !found.fit.is_doubtful).count();
        (
            !is_prose,
            clear,
            found().count(),
            self.delimiter != b' ',
            Reverse(words),
            self.cells.len(),
        )
    }

    fn best(text: &str, wanted: &[Wanted; N]) -> Option<Self> {
        let mut best: Option<Self> = None;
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
            for header in delimiters.into_iter().filter_map(|d| Self::parse(content, d, wanted)) {
                if best.as_ref().is_none_or(|best| header.merit() > best.merit()) {
                    best = Some(Self { line, end, ..header });
                }
            }
        }
        best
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

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with('#') || line.trim_start().starts_with("//")
}

fn is_digits(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

pub struct Sheet<'a, const N: usize> {
    path: &'a Path,
    body: &'a str,
    wanted: [Wanted<'a>; N],
    header: Header<N>,
    /// Rows are walked more than once, and what is left out is told only the first time.
    was_walked: Cell<bool>,
}

impl<'a, const N: usize> Sheet<'a, N> {
    pub fn new(
        path: &'a Path,
        text: &'a str,
        columns: [Column; N],
        chosen: &'a [Chosen],
    ) -> Result<Self> {
        let is_for = |choice: &Chosen, column: &Column| column.names().any(|n| n == choice.role);
        if let Some(stray) = chosen.iter().find(|c| !columns.iter().any(|col| is_for(c, col))) {
            let roles = joined(columns.map(|column| column.role));
            return Err(Error::usage(format!("--column takes {roles}, not '{}'", stray.role)));
        }
        let wanted = columns.map(|column| Wanted {
            column,
            chosen: chosen.iter().rfind(|c| is_for(c, &column)).map(|c| c.heading.as_str()),
        });
        let header = Header::best(text, &wanted).ok_or_else(|| no_header(path, text, &wanted))?;
        let body = &text[header.end..];
        let sheet = Self { path, body, wanted, header, was_walked: Cell::new(false) };
        for (Wanted { column, .. }, found) in sheet.wanted.iter().zip(&sheet.header.found) {
            let Some(Found { position, fit, has_rival }) = found else { continue };
            let (role, heading) = (column.role, &sheet.header.cells[*position]);
            let cause = if *has_rival && (column.is_required || !fit.is_doubtful) {
                format!("several columns could be '{role}'")
            } else if fit.is_doubtful && column.is_unit.is_some() {
                format!("'{}' in '{heading}' is no unit of '{role}'", fit.rest)
            } else {
                continue;
            };
            return Err(sheet.header_error(cause).hint(choose_hint(role)));
        }
        Ok(sheet)
    }

    pub fn delimiter(&self) -> u8 {
        self.header.delimiter
    }

    /// What follows each column's name in its heading.
    pub fn units(&self) -> [&str; N] {
        self.header.found.each_ref().map(|found| found.as_ref().map_or("", |f| &f.fit.rest))
    }

    fn find(&self, column: Column) -> Option<(&Wanted<'a>, &Found)> {
        let index = self.wanted.iter().position(|wanted| wanted.column.role == column.role)?;
        Some((&self.wanted[index], self.header.found[index].as_ref()?))
    }

    pub fn has(&self, column: Column) -> bool {
        self.find(column).is_some()
    }

    /// The first heading that has no role.
    pub fn unused_heading(&self) -> Option<&str> {
        let is_used = |i| self.header.found.iter().flatten().any(|found| found.position == i);
        let mut cells = self.header.cells.iter().enumerate();
        cells.find(|(i, cell)| !is_used(*i) && !cell.is_empty()).map(|(_, cell)| cell.as_str())
    }

    pub fn header_error(&self, cause: impl Display) -> Error {
        Error::usage(at_line(self.path, self.header.line, cause))
    }

    /// Refuses `0,95` where the 95 may have slid into the next column. That is so unless the next
    /// column plainly holds numbers of its own. `may_go_on` says which whole numbers could have
    /// decimals.
    pub fn check_for_split_numbers(
        &self,
        column: Column,
        may_go_on: impl Fn(&str) -> bool,
    ) -> Result {
        let Some((Wanted { chosen: None, .. }, found)) = self.find(column) else { return Ok(()) };
        let (here, next) = (found.position, found.position + 1);
        let is_required = |(wanted, found): (&Wanted, &Option<Found>)| {
            wanted.column.is_required && found.as_ref().is_some_and(|f| f.position == next)
        };
        let Some(heading) = self.header.cells.get(next) else { return Ok(()) };
        if self.delimiter() != b',' || self.wanted.iter().zip(&self.header.found).any(is_required) {
            return Ok(());
        }
        let mut holds_text = REMARKS.iter().any(|word| words(heading).starts_with(word));
        let (mut is_proved, mut suspect) = (false, None);
        self.walk(|line, row| {
            let [cell, after] = [here, next].map(|i| row.get(i).copied().unwrap_or(""));
            let is_number = after.starts_with(|c: char| c.is_ascii_digit() || c == '-');
            holds_text |= !is_number && !after.is_empty() || row.len() > self.header.cells.len();
            is_proved |= is_number && !["0", "1"].contains(&cell);
            if is_digits(cell) && may_go_on(cell) && is_digits(after.trim_end_matches(['%', ' '])) {
                suspect.get_or_insert_with(|| {
                    let cause = format!(
                        "'{cell},{after}' could be one number or two cells; write {cell}.{after} \
                         for one, or {cell}.0 for two"
                    );
                    at_line(self.path, line, cause)
                });
            }
            Ok(())
        })?;
        suspect
            .filter(|_| holds_text || !is_proved)
            .map_or(Ok(()), |cause| Err(Error::usage(cause)))
    }

    /// Gives `each` the wanted cells of every row, and adds the line to any cause that it returns.
    pub fn for_each_row(&self, mut each: impl FnMut([&str; N]) -> Outcome) -> Result {
        let is_first_used = self.header.found.iter().flatten().any(|found| found.position == 0);
        self.walk(|_, row| {
            // A summary is labelled in the first column, whatever that holds.
            if !is_first_used {
                check_name(row[0])?;
            }
            let cell = |found: &Option<Found>| row.get(found.as_ref()?.position).copied();
            each(self.header.found.each_ref().map(|found| cell(found).unwrap_or("")))
        })
    }

    /// Empty rows, rules, comments and repeats of the header are skipped; some other row must exist.
    fn walk(&self, mut each: impl FnMut(usize, &[&str]) -> Outcome) -> Result {
        let (header, body) = (&self.header, self.body);
        let width = header.cells.len();
        // Rows that all begin like "#1" are numbered.
        let mut lines = body.lines().filter(|line| !line.trim().is_empty());
        let is_numbered = width > 1
            && lines.all(|line| {
                line.strip_prefix('#').is_some_and(|l| l.starts_with(char::is_numeric))
            });
        let mut reader = reader(body, header.delimiter);
        let (mut record, mut start, mut next_line) = (StringRecord::new(), 0, header.line + 1);
        let (mut has_rows, mut commented_out) = (false, Vec::new());
        while reader.read_record(&mut record).map_err(|cause| self.header_error(cause))? {
            let end = reader.position().byte() as usize;
            let spaced = &body[std::mem::replace(&mut start, end)..end];
            let raw = spaced.trim_start_matches('\n');
            let line = next_line + spaced.len() - raw.len();
            next_line += spaced.matches('\n').count();
            let row: Vec<&str> = cells(&record, header.delimiter).collect();
            let is_blank = row.iter().all(|cell| cell.chars().all(|c| "-=:+`".contains(c)));
            let outcome = if raw.trim_end().contains('\n') && raw.matches('"').count() % 2 == 1 {
                Err("a quote is never closed".to_owned())
            } else if is_comment(raw) && !is_numbered {
                let could_be_row = row.len() >= width && raw.contains(char::is_numeric);
                commented_out.extend(could_be_row.then_some(line));
                continue;
            } else if is_blank || row == header.cells {
                continue;
            } else if row.iter().skip(width).any(|cell| !cell.is_empty()) {
                Err(format!(
                    "there are {} cells under {width} headings; put quotes around any that has the \
                     delimiter in it, such as \"0,95\"",
                    row.len()
                ))
            } else {
                each(line, &row)
            };
            has_rows = true;
            outcome.map_err(|cause| Error::usage(at_line(self.path, line, cause)))?;
        }
        if let (false, Some(&first)) = (self.was_walked.replace(true), commented_out.first()) {
            let rows = counted(commented_out.len(), "commented-out row");
            let cause = format!("left out {rows}; a name that begins with # needs quotes");
            output::warn(at_line(self.path, first, cause));
        }
        if has_rows { Ok(()) } else { Err(self.header_error("no rows follow the header")) }
    }
}

fn at_line(path: &Path, line: usize, cause: impl Display) -> String {
    let cause = cause.to_string().replace('\n', " ");
    let shortened = match cause.char_indices().nth(CAUSE_CHARS) {
        Some((cut, _)) => format!("{}...", &cause[..cut]),
        None => cause,
    };
    format!("{}, line {line}: {shortened}", name_of(path))
}

fn choose_hint(role: &str) -> String {
    format!("say which column to use, as in --column '{role}=HEADING'")
}

fn no_header(path: &Path, text: &str, wanted: &[Wanted]) -> Error {
    let names = Vec::from_iter(wanted.iter().filter_map(Wanted::required)).join(",");
    let Some((line, content)) = (1..).zip(text.lines()).find(|(_, line)| !line.trim().is_empty())
    else {
        return Error::usage(format!("{}: the file is empty", name_of(path)));
    };
    let cause = format!("expected a header with '{names}', found '{content}'");
    Error::usage(at_line(path, line, cause)).hint(format!(
        "put a line with the headings {names} above the rows, or {}",
        choose_hint(wanted[0].column.role)
    ))
}
