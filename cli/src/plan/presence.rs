//! The options that say when nodes are online.

use reknit_planner::Probability;
use reknit_planner::presence::{Lengths, OnOff, Presence};

use super::input::TraceArgs;
use crate::error::Result;
use crate::quantity::{self, format_duration};
use crate::text::counted;

#[derive(clap::Args)]
#[command(next_help_heading = "When nodes are online")]
pub struct PresenceArgs {
    /// The share of the time that a node is online, in exponential periods
    #[arg(long, value_name = "P", default_value = "75%", value_parser = quantity::probability)]
    availability: Probability,
    /// The mean length of an online and an offline period together
    #[arg(long, value_name = "TIME", default_value = "24h", value_parser = quantity::duration)]
    cycle: f64,
    /// Online periods instead: weibull:SHAPE,SCALE or exp:MEAN, as in weibull:0.38,6300s
    #[arg(long, value_name = "LENGTHS", value_parser = lengths, requires = "offline")]
    #[arg(conflicts_with_all = ["availability", "cycle"])]
    online: Option<Lengths>,
    /// Offline periods, likewise
    #[arg(long, value_name = "LENGTHS", value_parser = lengths, requires = "online")]
    #[arg(conflicts_with_all = ["availability", "cycle"])]
    offline: Option<Lengths>,
    #[command(flatten)]
    trace: TraceArgs,
}

impl PresenceArgs {
    pub fn presence(&self) -> Result<Presence> {
        if let Some(trace) = self.trace.read()? {
            return Ok(Presence::Trace(trace));
        }
        Ok(match self.online.zip(self.offline) {
            Some((online, offline)) => Presence::Model(OnOff { online, offline }),
            None => Presence::exponential(self.availability, self.cycle)?,
        })
    }
}

fn lengths(text: &str) -> std::result::Result<Lengths, String> {
    let (name, parameters) = text.split_once(':').unwrap_or((text, ""));
    let lengths = match (name.trim().to_ascii_lowercase().as_str(), parameters.split_once(',')) {
        ("exp" | "exponential", _) => Lengths::exponential(quantity::duration(parameters)?),
        ("weibull", Some((shape, scale))) => {
            Lengths::weibull(quantity::factor(shape)?, quantity::duration(scale)?)
        }
        _ => return Err("expected something like weibull:0.38,6300s or exp:18h".to_owned()),
    };
    lengths.map_err(|error| error.to_string())
}

/// A sentence about the nodes.
pub fn describe(presence: &Presence) -> String {
    let online = format!("online {} of the time", presence.availability());
    match presence {
        Presence::Model(model) => format!(
            "Nodes are {online}; on average they stay for {} and are away for {}.",
            format_duration(model.online.mean()),
            format_duration(model.offline.mean())
        ),
        Presence::Trace(trace) => format!(
            "The trace has {} over {}, {online}.",
            counted(trace.nodes(), "node"),
            format_duration(trace.span())
        ),
        _ => "Nodes are always online.".to_owned(),
    }
}
