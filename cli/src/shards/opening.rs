//! Opening what a search turned up, and sorting it into sets.

use std::collections::HashSet;
use std::rc::Rc;

use reknit::stream::{self, Set};

use super::reader::{Files, Outage, Reader, Reading};
use crate::error::Error;
use crate::files::Input;
use crate::location::Location;
use crate::progress::Meter;

#[derive(Default)]
pub(super) struct Opened {
    pub sets: Vec<Box<dyn Reader>>,
    /// What could not be opened at all. It is only noted, since a dead disk is what shards are for.
    pub unopened: Vec<Unopened>,
    pub rejected: Vec<Rejected>,
    pub outages: Vec<Outage>,
}

pub(super) struct Unopened {
    pub location: Location,
    pub error: Error,
}

/// What holds no usable shard.
pub(super) struct Rejected {
    pub location: Location,
    pub error: stream::Error,
}

pub(super) fn open_files(files: &[Location], reading: Reading, meter: &Meter) -> Opened {
    let (mut opened, mut inputs) = (Opened::default(), Vec::new());
    for location in files {
        match Input::open_among_others(location.as_ref(), meter, reading.slow) {
            Ok(input) => inputs.push(input),
            Err(error) => opened.unopened.push(Unopened { location: location.clone(), error }),
        }
    }
    let sources =
        Rc::from_iter(inputs.iter().map(|input| Location::Local(input.name().to_owned())));
    let found = stream::find_sets(inputs);
    let members = found.sets.iter().flat_map(Set::members).map(|member| member.source);
    let answered: HashSet<usize> =
        members.chain(found.rejected.iter().map(|rejected| rejected.source)).collect();
    let late = Vec::from_iter((0..sources.len()).filter(|source| !answered.contains(source)));
    for stream::Rejected { source, error, .. } in found.rejected {
        opened.rejected.push(Rejected { location: sources[source].clone(), error });
    }
    for mut set in found.sets {
        set = set.with_kernel(reading.kernel);
        if let Some(bytes) = reading.request_cost {
            set = set.with_request_cost(bytes);
        }
        opened.sets.push(Box::new(Files { set, sources: Rc::clone(&sources), late: late.clone() }));
    }
    opened
}
