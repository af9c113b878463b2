//! `reknit plan durability`.

use reknit::{Family, Spec};
use reknit_planner::Probability;
use reknit_planner::choose::{Goal, Racks, storage};
use reknit_planner::durability::{Disks, Durability, Profile, Rebuild};
use reknit_planner::repair::Routes;
use serde_json::{Value, json};

use super::buildable;
use super::report::{Page, Report, times};
use super::search::{SearchArgs, encode_command, fewer_reads_note, format_reads, target};
use crate::chart::{Axis, Chart, Mark};
use crate::error::{Error, Result};
use crate::quantity::{self, duration_unit, format_bytes, format_duration, format_rate};
use crate::table::Table;
use crate::text::{counted, losses};

/// Plots go from a figure divided by this to the figure times this.
const PLOT_REACH: f64 = 10.0;
const PLOT_STEPS: i32 = 20;

const EXAMPLES: &str = "\
Examples:
  reknit plan durability --disks 60 --racks 6 --disk-size 20TB --afr 1.5% \\
      --repair-bandwidth 10Gbit/s --target \"11 nines\"
  reknit plan durability --code rs:17+3 --afr 0.405% --rebuild 6.5d";

/// Work out a code's annual chance of losing data on disks that fail, or recommend a code
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("rebuilds").args(["rebuild", "repair_bandwidth"]).required(true))]
pub struct Args {
    /// The share of the disks that fail in a year, as in 1.5%
    #[arg(long, value_name = "SHARE", value_parser = quantity::probability)]
    afr: Probability,
    /// The probability of a year without loss, as in "11 nines"; with --disks, for them all
    #[arg(long, value_name = "P", value_parser = target)]
    #[arg(required_unless_present = "code")]
    target: Option<Probability>,
    /// Judge this code, as in rs:10+4, instead of recommending one
    #[arg(long, value_name = "SPEC", conflicts_with_all = SearchArgs::ONLY_FOR_A_SEARCH)]
    code: Option<Spec>,
    /// The disks in all [default: one for each shard]
    #[arg(long, value_name = "COUNT", value_parser = quantity::count)]
    disks: Option<usize>,
    /// The size of a disk, as in 20TB
    #[arg(long, value_name = "SIZE", value_parser = quantity::bytes)]
    disk_size: Option<u64>,
    /// The rate at which each rebuild fetches from the other disks, as in 10Gbit/s
    #[arg(long, value_name = "RATE", value_parser = quantity::rate, requires = "disk_size")]
    repair_bandwidth: Option<f64>,
    /// The time from a failure until its rebuild begins, as in 12h [default: none]
    #[arg(long, value_name = "TIME", value_parser = quantity::delay, conflicts_with = "rebuild")]
    detect: Option<f64>,
    /// In place of --repair-bandwidth: the time from a failure until its rebuild ends, as in 2d
    #[arg(long, value_name = "TIME", value_parser = quantity::duration)]
    rebuild: Option<f64>,
    #[command(flatten)]
    limits: SearchArgs,
}

impl Args {
    /// The disks, with their failure rate and their rebuild times scaled.
    fn disks(&self, failures: f64, slowness: f64) -> Result<Disks> {
        let rebuild = match self.repair_bandwidth.zip(self.disk_size) {
            Some((bandwidth, size)) => Rebuild::Transfer {
                detect: self.detect.unwrap_or(0.0),
                disk_size: size as f64,
                bandwidth: bandwidth / slowness,
            },
            None => Rebuild::Time(self.rebuild.unwrap_or(0.0) * slowness),
        };
        Ok(Disks::new(self.afr.value() * failures, rebuild, self.disks)?)
    }
}

/// A code on the user's disks.
struct Judged {
    routes: Routes,
    profile: Profile,
    durability: Durability,
}

impl Judged {
    fn new(spec: Spec, disks: Disks) -> Result<Self> {
        let profile = Profile::new(spec)?;
        Ok(Self { routes: Routes::new(spec), durability: disks.judge(&profile)?, profile })
    }

    fn spec(&self) -> Spec {
        self.routes.spec()
    }
}

pub struct Outlook {
    args: Args,
    racks: Option<Racks>,
    /// The one that was given or is recommended, and then some to compare it with.
    codes: Vec<Judged>,
    fewer_reads_note: Option<String>,
}

pub fn run(args: Args) -> Result<Outlook> {
    if let Some((disks, racks)) = args.disks.zip(args.limits.racks).filter(|(d, r)| d < r) {
        return Err(Error::usage(format!("{disks} disks cannot be in {racks} racks")));
    }
    let disks = args.disks(1.0, 1.0)?;
    let (mut specs, mut note) = (Vec::from_iter(args.code), None);
    if let (None, Some(target)) = (args.code, args.target) {
        if args.disks.is_some_and(|disks| disks < 2) {
            return Err(Error::usage("to survive any failure, --disks must be at least 2"));
        }
        if target.complement() == 0.0 {
            return Err(Error::usage("no code makes a loss impossible")
                .hint("give a --target below 100%, as in \"11 nines\""));
        }
        let search = args.limits.search(Goal::Durable(disks), target)?;
        let choice = search.recommend()?.ok_or_else(|| {
            let error = args.limits.unreachable(&search, in_nines);
            error.hint("allow more disks, racks or shards, rebuild faster, or lower the target")
        })?;
        let instead = search.with_fewer_reads(&choice)?;
        note = instead.map(|instead| fewer_reads_note(&choice, &instead));
        specs.extend([choice].into_iter().chain(instead).map(|choice| choice.spec()));
    }
    // Reed-Solomon of the same shape shows what cheap repair buys.
    let usual = specs.first().filter(|spec| spec.family() != Family::ReedSolomon);
    let usual = usual.and_then(|spec| buildable::any_k_of(spec.data_shards(), spec.shards()));
    specs.extend(usual.filter(|usual| !specs.contains(usual)));
    let codes = specs.into_iter().map(|spec| Judged::new(spec, disks)).collect::<Result<_>>()?;
    Ok(Outlook { racks: args.limits.racks()?, args, codes, fewer_reads_note: note })
}

/// `11.3 nines`, never rounded up.
fn in_nines(safe: Probability) -> String {
    match safe.nines() {
        f64::INFINITY => "over 300 nines".to_owned(),
        nines => format!("{} nines", (nines * 10.0 + 1e-6).floor() / 10.0),
    }
}

/// `4.9e-12 (11.3 nines)`.
fn format_loss(safe: Probability) -> String {
    match safe.complement() {
        0.0 => in_nines(safe),
        loss => format!("{loss:.2e} ({})", in_nines(safe)),
    }
}

impl Outlook {
    fn usable_bytes(&self, code: &Judged) -> Option<f64> {
        let disks = self.args.disks.unwrap_or(code.spec().shards());
        Some(disks as f64 * self.args.disk_size? as f64 / storage(code.spec()))
    }

    /// `None` without racks, or if one can take the code out.
    fn spare_after_rack(&self, code: &Judged) -> Option<usize> {
        self.racks?.spare(code.spec(), code.profile.tolerance())
    }

    fn survives_rack(&self, code: &Judged) -> Option<bool> {
        self.racks.map(|_| self.spare_after_rack(code).is_some())
    }

    fn meets_target(&self, code: &Judged) -> Option<bool> {
        self.args.target.map(|target| code.durability.fleet.meets(target))
    }

    /// Unless the code misses the target or a rack can take it out.
    fn command(&self) -> Option<String> {
        let code = &self.codes[0];
        let checks = [self.meets_target(code), self.survives_rack(code)];
        (!checks.contains(&Some(false))).then(|| encode_command(code.spec()))
    }

    fn introduction(&self) -> String {
        let Args { afr, disks, disk_size, repair_bandwidth, detect, .. } = self.args;
        let mut text = disks.map_or("Disks".to_owned(), |disks| counted(disks, "disk"));
        text.extend(disk_size.map(|size| format!(" of {}", format_bytes(size as f64))));
        text.extend(self.args.limits.racks.map(|racks| format!(" in {}", counted(racks, "rack"))));
        text += &format!(" fail independently, {afr} a year.");
        if let Some(bandwidth) = repair_bandwidth {
            let start = detect.filter(|&time| time > 0.0).map(format_duration);
            let start = start.map_or("at once".to_owned(), |time| format!("after {time}"));
            text += &format!(" Each rebuild begins {start} and gets {}.", format_rate(bandwidth));
        }
        if self.codes.iter().any(|code| code.durability.backblaze.is_some()) {
            text += " Backblaze's formula, shown for comparison, tends to be too hopeful.";
        }
        text
    }

    fn table(&self) -> Table {
        let headings = self.codes.iter().map(|code| code.spec().to_string());
        let mut table = headings.fold(Table::new().left(""), Table::right);
        // A row that no code has a figure for is left out.
        let mut row = |name: &str, cell: &dyn Fn(&Judged) -> Option<String>| {
            let cells = Vec::from_iter(self.codes.iter().map(cell));
            if cells.iter().any(Option::is_some) {
                let cells = cells.into_iter().map(|cell| cell.unwrap_or("-".to_owned()));
                table.row([name.to_owned()].into_iter().chain(cells));
            }
        };
        let rebuild =
            |code: &Judged, lost: usize| code.durability.rebuild_times.get(lost - 1).copied();
        let varies =
            self.codes.iter().any(|c| rebuild(c, 2).is_some_and(|t| Some(t) != rebuild(c, 1)));
        row("storage", &|code| Some(times(storage(code.spec()))));
        row("usable capacity", &|code| self.usable_bytes(code).map(format_bytes));
        row("rebuild of one disk", &|code| rebuild(code, 1).map(format_duration));
        row("  shards moved", &|code| {
            rebuild(code, 1).map(|_| format!("{:.2}", code.routes.traffic(0)))
        });
        row("  reads for each stripe", &|code| {
            rebuild(code, 1).map(|_| format_reads(code.routes.reads()))
        });
        row("  time if two are lost", &|code| {
            rebuild(code, 2).filter(|_| varies).map(format_duration)
        });
        row("annual loss, one set", &|code| Some(format_loss(code.durability.set)));
        row("  Backblaze's formula", &|code| code.durability.backblaze.map(format_loss));
        row("annual loss, all disks", &|code| {
            self.args.disks.map(|_| format_loss(code.durability.fleet))
        });
        row("after a rack fails", &|code| {
            let spare = self.spare_after_rack(code).map(|spare| losses(spare, "") + " spare");
            self.racks.map(|_| spare.unwrap_or("data lost".to_owned()))
        });
        table
    }

    fn verdict(&self) -> String {
        let code = &self.codes[0];
        let (spec, reaches) = (code.spec(), in_nines(code.durability.fleet));
        let mut text = match self.args.target.map(in_nines) {
            Some(target) if self.args.code.is_none() => format!(
                "Use {spec}, which reaches {reaches}. Of the codes with up to {} shards that meet \
                 the target of {target}, it costs least in storage and repair.",
                self.args.limits.max_shards.min(self.args.disks.unwrap_or(usize::MAX))
            ),
            Some(target) => {
                let outcome =
                    if self.meets_target(code) == Some(true) { "meets" } else { "misses" };
                format!("At {reaches}, {spec} {outcome} the target of {target}.")
            }
            None => format!("{spec} reaches {reaches}."),
        };
        text.extend(self.fewer_reads_note.iter().flat_map(|note| [" ", note]));
        match (self.racks, self.spare_after_rack(code)) {
            (Some(racks), None) => {
                let held = counted(racks.shards_in_one(spec), "shard");
                text += &format!(" One rack holds {held} of a set, and can take it out.");
            }
            (_, Some(0)) if self.args.code.is_none() => {
                text += " While a rack is down, one more failure can block reads; --spare 1 avoids that.";
            }
            _ => {}
        }
        if self.command().is_none() {
            text += " For a code that will do, give --target without --code.";
        }
        text
    }

    fn code_json(&self, code: &Judged) -> Value {
        let Durability { set, fleet, mean_time_to_loss, rebuild_times, backblaze, .. } =
            &code.durability;
        let (spec, disks) = (code.spec(), self.args.disks);
        json!({
            "spec": spec.to_string(),
            "k": spec.data_shards(),
            "n": spec.shards(),
            "redundancy": storage(spec),
            "usable_bytes": self.usable_bytes(code),
            "repair_shards": code.routes.traffic(0),
            "repair_reads": code.routes.reads(),
            "rebuild_seconds": rebuild_times,
            "mean_seconds_to_loss": mean_time_to_loss,
            "annual_loss": set.complement(),
            "nines": set.nines(),
            "backblaze_annual_loss": backblaze.map(Probability::complement),
            "fleet_annual_loss": disks.map(|_| fleet.complement()),
            "fleet_nines": disks.map(|_| fleet.nines()),
            "meets_target": self.meets_target(code),
            "shards_in_a_rack": self.racks.map(|racks| racks.shards_in_one(spec)),
            "survives_rack": self.survives_rack(code),
            "spare_after_rack": self.spare_after_rack(code),
        })
    }

    /// The loss as `given`, on the x axis, is scaled by the factor that `disks` takes.
    fn chart(
        &self,
        title: &str,
        x: String,
        given: f64,
        disks: impl Fn(f64) -> Result<Disks>,
    ) -> Chart {
        let whose = if self.args.disks.is_some() { "all disks" } else { "one set" };
        let mut chart = Chart::new(title, Axis::log(x), Axis::log(format!("annual loss, {whose}")));
        let factors = (-PLOT_STEPS..=PLOT_STEPS)
            .map(|i| PLOT_REACH.powf(f64::from(i) / f64::from(PLOT_STEPS)));
        for code in &self.codes {
            let point = |factor: f64| {
                let durability = disks(factor).ok()?.judge(&code.profile).ok()?;
                Some((given * factor, durability.fleet.complement()))
            };
            chart.add(code.spec().to_string(), Mark::Line, factors.clone().filter_map(point));
            chart.add_alike("", Mark::Dots, point(1.0));
        }
        if let Some(target) = self.args.target {
            let ends = [given / PLOT_REACH, given * PLOT_REACH];
            chart.add("target", Mark::Dashes, ends.map(|x| (x, target.complement())));
        }
        chart
    }
}

impl Report for Outlook {
    fn text(&self) -> Page {
        let mut page = Page::default();
        page.say(self.introduction());
        page.table(&self.table());
        page.say(self.verdict());
        if let Some(command) = self.command() {
            page.command(command);
        }
        page
    }

    fn json(&self) -> Value {
        let mut json = self.code_json(&self.codes[0]);
        json["afr"] = self.args.afr.value().into();
        json["disks"] = self.args.disks.into();
        json["racks"] = self.args.limits.racks.into();
        json["target"] = self.args.target.map(Probability::value).into();
        json["recommended"] = self.args.code.is_none().then(|| json["spec"].clone()).into();
        json["compared"] = self.codes[1..].iter().map(|code| self.code_json(code)).collect();
        json["command"] = self.command().into();
        json
    }

    fn charts(&self) -> Result<Vec<Chart>> {
        let args = &self.args;
        let by_failures = self.chart(
            "If more disks fail",
            "annual failure rate (%)".to_owned(),
            100.0 * args.afr.value(),
            |factor| args.disks(factor, 1.0),
        );
        let by_speed = if let Some(time) = args.rebuild {
            let (unit, length) = duration_unit(time);
            let x = format!("rebuild time ({unit})");
            self.chart("If rebuilds are slower", x, time / length, |factor| args.disks(1.0, factor))
        } else {
            let gigabits = args.repair_bandwidth.unwrap_or(0.0) * 8e-9;
            let x = "repair bandwidth (Gbit/s)".to_owned();
            self.chart("If rebuilds are faster", x, gigabits, |factor| {
                args.disks(1.0, 1.0 / factor)
            })
        };
        Ok(vec![by_failures, by_speed])
    }
}
