//! Sets that are in buckets, wholly or in part.

use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use reknit::stream::{Cost, Health, Manifest, Plans, Report};
use reknit_store::{Object, Place, Search, Set};

use super::opening::{Opened, Rejected, Unopened};
use super::reader::{Failure, Member, Outage, Reader, Reading, Wanted};
use super::search::Scope;
use crate::buckets::{self, Blocking, Origin};
use crate::error::{Cannot, Error, Result, Status};
use crate::files::{self, Slow};
use crate::location::Location;
use crate::progress::Meter;
use crate::text::shown;

/// Lists the buckets among `places`, and opens their shards together with `files`.
pub(super) fn open(
    places: &[Location],
    files: &[Location],
    scope: Scope,
    reading: Reading,
    meter: &Meter,
) -> Result<Opened> {
    let priced = |place: &Place| match reading.request_cost {
        None => place.clone(),
        Some(bytes) => {
            let per_byte = place.cost().per_byte;
            place.clone().with_cost(Cost::new(per_byte, bytes.saturating_mul(per_byte.into())))
        }
    };
    let (mut search, mut opened) = (Search::new(), Opened::default());
    for remote in places.iter().filter_map(Location::remote) {
        search = search.with_place(priced(remote.store()));
    }
    for location in files {
        let object = match location {
            Location::Remote(remote) => {
                priced(remote.store()).object(remote.key()).map_err(Error::usage)
            }
            Location::Local(path) if is_stream(path) => {
                return Err(Error::usage(format!("{location} cannot be read along with buckets"))
                    .hint("only files and folders can be, not pipes or devices"));
            }
            Location::Local(path) => buckets::open_folder(files::folder_of(path))
                .and_then(|folder| object_of(path, &priced(&folder))),
        };
        match object {
            Ok(object) => search = search.with_object(object),
            Err(error) => opened.unopened.push(Unopened { location: location.clone(), error }),
        }
    }
    if let Some(name) = scope.name {
        search = search.with_name(&name.to_string_lossy());
    }
    search = if scope.recursive { search.recursive() } else { search };
    search = if reading.slow == Slow::PassOver { search.hurried() } else { search };

    let (found, atlas) = (buckets::wait(search.run()), Rc::new(Atlas(buckets::opened())));
    for reknit_store::Rejected { object, error, .. } in found.rejected {
        opened.rejected.push(Rejected { location: atlas.locate(&object), error });
    }
    opened.outages = atlas.outages(&found.outages);
    let plans = Plans::new().with_kernel(reading.kernel);
    for set in found.sets {
        let (sources, atlas) = (atlas.sources(&set), atlas.clone());
        opened.sets.push(Box::new(Stored {
            set: set.with_plans(&plans),
            sources,
            atlas,
            meter: meter.clone(),
        }));
    }
    Ok(opened)
}

fn is_stream(path: &Path) -> bool {
    files::is_standard(path) || path.metadata().is_ok_and(|metadata| !metadata.is_file())
}

fn object_of(file: &Path, folder: &Place) -> Result<Object> {
    let name = file.file_name().and_then(|name| name.to_str());
    let object = name.and_then(|name| folder.object(name).ok());
    let refusal = || io::Error::other("along with buckets, a name must be printable UTF-8");
    object.ok_or_else(refusal).cannot("open", file)
}

/// From the stores' names for things back to the user's.
struct Atlas(Vec<buckets::Opened>);

impl Atlas {
    fn place(&self, place: &Place) -> Location {
        let known = self.0.iter().find(|opened| opened.place == *place);
        match &known.expect("every place was opened by this command").origin {
            Origin::Bucket(remote) => Location::Remote(remote.clone()),
            Origin::Folder(path) => Location::Local(path.clone()),
        }
    }

    fn locate(&self, object: &Object) -> Location {
        self.place(object.place()).join(object.key().as_ref())
    }

    fn sources(&self, set: &Set) -> Vec<Location> {
        set.members().iter().map(|member| self.locate(&member.object)).collect()
    }

    fn outages(&self, outages: &[reknit_store::Outage]) -> Vec<Outage> {
        let outage = |outage: &reknit_store::Outage| {
            let place = self.place(&outage.place);
            let message = format!("{place} is out of reach: {}", shown(&outage.message));
            let hint = match outage.kind {
                ErrorKind::PermissionDenied => "check its key, and what that key may do",
                ErrorKind::NotFound => "check the bucket's name, or create it",
                ErrorKind::InvalidInput => "check its region and its endpoint",
                _ => "try again once it is back",
            };
            let hint = format!("{hint}; if it is gone for good, leave it out");
            Outage { place, error: Error::new(Status::Io, message).hint(hint) }
        };
        outages.iter().map(outage).collect()
    }

    fn bytes_fetched(&self) -> u64 {
        self.0.iter().map(|opened| opened.place.traffic().bytes_fetched).sum()
    }
}

struct Stored {
    set: Set,
    sources: Vec<Location>,
    atlas: Rc<Atlas>,
    meter: Meter,
}

impl Stored {
    fn run<T>(
        &mut self,
        operation: impl AsyncFnOnce(&mut Set) -> std::result::Result<T, reknit_store::Error>,
    ) -> std::result::Result<T, Failure> {
        let Self { set, atlas, meter, .. } = self;
        let show_progress = async {
            let mut shown = atlas.bytes_fetched();
            loop {
                tokio::time::sleep(Duration::from_millis(100)).await;
                let before = std::mem::replace(&mut shown, atlas.bytes_fetched());
                meter.add((shown - before) as usize);
            }
        };
        let result = buckets::wait(async {
            tokio::select! {
                result = operation(set) => result,
                never = show_progress => never,
            }
        });
        // It may have gone back to a store that was slow at first.
        self.sources = self.atlas.sources(&self.set);
        result.map_err(|error| match error {
            reknit_store::Error::Stream(error) => Failure::Stream(error),
            reknit_store::Error::Unreachable(outages) => {
                Failure::Told(Outage::too_many(&self.atlas.outages(&outages)))
            }
            other => Failure::Told(Error::usage(other)),
        })
    }
}

impl Reader for Stored {
    fn manifest(&self) -> &Manifest {
        self.set.manifest()
    }

    fn sources(&self) -> &[Location] {
        &self.sources
    }

    fn members(&self) -> Vec<Member> {
        let members = self.set.members().iter().enumerate();
        members.map(|(source, member)| Member { source, shard: member.shard }).collect()
    }

    fn missing(&self) -> Vec<usize> {
        self.set.missing()
    }

    fn out_of_reach(&self) -> Vec<usize> {
        self.set.out_of_reach()
    }

    fn outages(&self) -> Vec<Outage> {
        self.atlas.outages(self.set.outages())
    }

    fn read(
        &mut self,
        wanted: Wanted,
        output: &mut dyn Write,
    ) -> std::result::Result<Report, Failure> {
        self.run(async |set| match wanted {
            Wanted::All => set.get(Blocking(output)).await,
            Wanted::Range(span) => set.get_range(span, Blocking(output)).await,
            Wanted::Salvage(span) => set.salvage(span, Blocking(output)).await,
        })
    }

    fn verify(&mut self) -> std::result::Result<Health, Failure> {
        self.run(Set::verify).map(|verified| verified.health)
    }

    fn rebuild(
        &mut self,
        shards: &[usize],
        outputs: &mut [&mut dyn Write],
    ) -> std::result::Result<Report, Failure> {
        let mut outputs = Vec::from_iter(outputs.iter_mut().map(|output| Blocking(*output)));
        self.run(async |set| set.rebuild(shards, &mut outputs).await)
    }
}
