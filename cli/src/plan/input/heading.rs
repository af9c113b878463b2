//! What a heading such as `Host name`, `startTime (ms)` or `Availability (30d)` stands for.

/// May come before a column's name, as in `node availability`.
const SUBJECTS: [&str; 15] = [
    "", "node", "host", "server", "machine", "disk", "drive", "device", "peer", "session",
    "period", "online", "avg", "average", "mean",
];
/// May come after it and add nothing, as in `started_at`.
const FILLERS: [&str; 12] =
    ["in", "id", "at", "name", "time", "stamp", "ts", "date", "utc", "unix", "epoch", "iso"];

/// The headings of the column that says which node a row is about.
pub const NAMES: [&str; 12] = [
    "name", "node", "host", "server", "machine", "peer", "disk", "drive", "device", "instance",
    "serial", "id",
];

/// A column that a reader wants.
#[derive(Clone, Copy)]
pub struct Column {
    /// Its usual heading, by which `--column` knows it.
    pub role: &'static str,
    /// Other headings that mean the same, the likelier first.
    pub aliases: &'static [&'static str],
    pub is_required: bool,
    /// For a column of numbers: whether these words after the name are a unit of it. Any other
    /// words there could change its meaning.
    pub is_unit: Option<fn(&str) -> bool>,
}

/// How well a heading fits a column. The least is the best.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fit {
    /// It has further words that are no unit.
    pub is_doubtful: bool,
    alias: usize,
    /// The words after the name, in lower case.
    pub rest: String,
}

impl Fit {
    /// Of two that are as good as each other, neither can be picked.
    pub fn is_as_good_as(&self, other: &Self) -> bool {
        let rank = |fit: &Self| (fit.is_doubtful, fit.alias, fit.rest.is_empty());
        rank(self) == rank(other)
    }
}

/// One `--column ROLE=HEADING`.
#[derive(Clone)]
pub struct Chosen {
    pub role: String,
    /// Empty if no column is to have the role.
    pub heading: String,
}

impl Chosen {
    pub fn parse(text: &str) -> Result<Self, String> {
        let (role, heading) = text.split_once('=').ok_or("expected something like name=Box")?;
        Ok(Self { role: role.trim().to_lowercase(), heading: heading.trim().to_owned() })
    }
}

impl Column {
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        [self.role].into_iter().chain(self.aliases.iter().copied())
    }

    fn allows(&self, words: &str) -> bool {
        self.is_unit.is_some_and(|is_unit| is_unit(words))
    }

    /// Words may be run together, so letter case plays no part.
    pub fn fit(&self, heading: &str) -> Option<Fit> {
        let heading = words(heading);
        let unprefixed = SUBJECTS.iter().filter_map(|subject| heading.strip_prefix(subject));
        let fits = unprefixed.flat_map(|text| {
            self.names().enumerate().filter_map(move |(alias, name)| {
                let after = text.trim_start().strip_prefix(name)?;
                let rest = without_fillers(after);
                let is_doubtful = !rest.is_empty() && !self.allows(&rest);
                // "endpoint" is another word altogether.
                (!is_doubtful || after.starts_with(' ')).then_some(Fit { is_doubtful, alias, rest })
            })
        });
        fits.min()
    }

    /// The fit of a heading that the user may have chosen. A unit in it still counts.
    pub fn fit_chosen(&self, heading: &str, chosen: &str) -> Option<Fit> {
        (!chosen.is_empty() && heading.to_lowercase() == chosen.to_lowercase()).then(|| {
            let heading = words(heading);
            let known = Vec::from_iter(heading.split(' ').filter(|word| self.allows(word)));
            Fit { is_doubtful: false, alias: 0, rest: known.join(" ") }
        })
    }
}

/// In lower case, with one space between words.
pub fn words(text: &str) -> String {
    let text = text.to_lowercase().replace('%', " % ");
    let words = text.split(|c: char| !c.is_alphanumeric() && c != '%');
    Vec::from_iter(words.filter(|word| !word.is_empty())).join(" ")
}

fn without_fillers(mut text: &str) -> String {
    while let Some(rest) = FILLERS.iter().find_map(|filler| text.strip_prefix(filler)) {
        text = rest;
    }
    Vec::from_iter(text.split_whitespace().filter(|word| !FILLERS.contains(word))).join(" ")
}
