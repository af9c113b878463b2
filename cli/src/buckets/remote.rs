//! `s3://BUCKET/PREFIX?profile=NAME`, and the stores that a command has opened.

use std::hash::{Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use futures_util::future::join_all;
use reknit::stream::{Cost, Info};
use reknit_store::object_store::local::LocalFileSystem;
use reknit_store::{Object, Occupant, Place};

use super::runtime;
use super::settings::Choice;
use crate::error::{Cannot, Error, Result};
use crate::text::shown;

/// An object, or a prefix in a bucket.
#[derive(Clone)]
pub struct Remote {
    root: Arc<Root>,
    /// After the root's prefix. It is empty for the root.
    key: String,
    url: PathBuf,
}

/// A prefix that an argument named.
struct Root {
    place: Place,
    /// `s3://BUCKET/PREFIX`.
    base: String,
    /// `?profile=NAME`, or nothing.
    options: String,
}

/// A store that the command has opened.
#[derive(Clone)]
pub struct Opened {
    pub place: Place,
    pub origin: Origin,
}

#[derive(Clone)]
pub enum Origin {
    Bucket(Remote),
    /// One whose files are read along with objects.
    Folder(PathBuf),
}

fn registry() -> MutexGuard<'static, Vec<Opened>> {
    static OPENED: Mutex<Vec<Opened>> = Mutex::new(Vec::new());
    OPENED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Each is here once, in the order of opening.
pub fn opened() -> Vec<Opened> {
    registry().clone()
}

/// A folder as a store, for reading only: object_store does not sync what it writes.
pub fn open_folder(folder: &Path) -> Result<Place> {
    /// A hundredth of a bucket's bytes, and the request cost that files have on their own.
    const COST: Cost = Cost::new(1, 16 << 10);

    let mut registry = registry();
    let is_it =
        |opened: &&Opened| matches!(&opened.origin, Origin::Folder(known) if known == folder);
    if let Some(known) = registry.iter().find(is_it) {
        return Ok(known.place.clone());
    }
    let store = LocalFileSystem::new_with_prefix(folder).map_err(io::Error::from);
    let place =
        Place::new(store.cannot("open", folder)?).with_label(&shown(folder)).with_cost(COST);
    registry.push(Opened { place: place.clone(), origin: Origin::Folder(folder.to_owned()) });
    Ok(place)
}

/// What each of these objects holds.
pub fn inspect_all<'a>(all: impl Iterator<Item = &'a Remote>) -> Vec<io::Result<Option<Occupant>>> {
    let looks = Vec::from_iter(all.map(async |remote| remote.object()?.inspect().await));
    if looks.is_empty() { Vec::new() } else { runtime::wait(join_all(looks)) }
}

impl Remote {
    /// From what follows `s3://`. An address that ends with `.rk` is one object.
    pub fn connect(address: &str) -> Result<Self> {
        let (path, options) = address.split_once('?').unwrap_or((address, ""));
        let (bucket, key) = path.split_once('/').unwrap_or((path, ""));
        let is_plain = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
        // What is refused is not quoted, since it may be a key and its secret.
        if !bucket.starts_with(|c: char| c.is_ascii_alphanumeric()) || !bucket.chars().all(is_plain)
        {
            return Err(Error::usage("an s3:// address must start with the name of a bucket").hint(
                "write s3://BUCKET/PREFIX; keys and endpoints go in AWS variables or in a profile",
            ));
        }
        let choice = Choice::parse(options)?;
        let (prefix, name) = match key.rsplit_once('/').unwrap_or(("", key)) {
            (prefix, name) if name.ends_with(".rk") => (prefix, Some(name)),
            _ => (key, None),
        };
        let prefix = prefix.trim_matches('/');
        let base = format!("s3://{bucket}/{prefix}").trim_end_matches('/').to_owned();
        let root = Self::open(bucket, prefix, base, &choice)?;
        Ok(name.map_or_else(|| root.clone(), |name| root.join(name)))
    }

    fn open(bucket: &str, prefix: &str, base: String, choice: &Choice) -> Result<Self> {
        let (options, mut registry) = (choice.to_string(), registry());
        let url = format!("{base}{options}");
        for known in registry.iter() {
            match &known.origin {
                Origin::Bucket(remote) if remote.url.as_os_str() == &*url => {
                    return Ok(remote.clone());
                }
                _ => {}
            }
        }
        let refused = |error: Error| {
            let message = format!("{}: {error}", shown(&url));
            error.reworded(message)
        };
        let builder = choice.client().map_err(refused)?.with_bucket_name(bucket);
        let place = Place::s3(builder).and_then(|place| place.with_prefix(prefix));
        let place = place.map_err(|error| refused(Error::usage(error)))?.with_label(&shown(&url));
        runtime::start()?;
        let root = Self::new(Arc::new(Root { place: place.clone(), base, options }), String::new());
        registry.push(Opened { place, origin: Origin::Bucket(root.clone()) });
        Ok(root)
    }

    fn new(root: Arc<Root>, key: String) -> Self {
        let slash = if key.is_empty() { "" } else { "/" };
        Self { url: format!("{}{slash}{key}{}", root.base, root.options).into(), root, key }
    }

    pub fn url(&self) -> &Path {
        &self.url
    }

    pub fn key(&self) -> &str {
        &self.key
    }

    pub fn join(&self, name: &str) -> Self {
        let key =
            if self.key.is_empty() { name.to_owned() } else { format!("{}/{name}", self.key) };
        Self::new(self.root.clone(), key)
    }

    /// The prefix that its argument named.
    pub(super) fn root(&self) -> Self {
        Self::new(self.root.clone(), String::new())
    }

    pub fn parent(&self) -> Self {
        let (parent, _) = self.key.rsplit_once('/').unwrap_or_default();
        Self::new(self.root.clone(), parent.to_owned())
    }

    /// The store of the prefix that it is, or lies under.
    pub fn store(&self) -> &Place {
        &self.root.place
    }

    /// What the object says that it is.
    pub fn identify(&self) -> Result<Info> {
        let absent = || io::Error::new(io::ErrorKind::NotFound, "there is no such object");
        let look = async { self.object()?.inspect().await?.ok_or_else(absent) };
        let occupant = runtime::wait(look).cannot("open", &self.url)?;
        occupant.info.map_err(|error| Error::of_source(error, &self.url))
    }

    pub fn object(&self) -> io::Result<Object> {
        Ok(self.root.place.object(&self.key)?)
    }
}

impl PartialEq for Remote {
    fn eq(&self, other: &Self) -> bool {
        self.url.as_os_str() == other.url.as_os_str()
    }
}

impl Eq for Remote {}

impl Hash for Remote {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.url.as_os_str().hash(hasher);
    }
}
