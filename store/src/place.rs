//! One store, or one prefix in it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use std::{fmt, io};

use futures_util::StreamExt;
use object_store::list::{PaginatedListOptions, PaginatedListStore};
use object_store::path::Path;
use object_store::{ObjectMeta, ObjectStore};
use reknit::stream::Cost;
use tokio::sync::watch;

use crate::{Error, failure, names};

/// A store that holds shards, or a prefix in one. Clones share its count of [`Traffic`].
///
/// It is shown by its [label](Self::with_label), and never by its credentials.
#[derive(Clone)]
pub struct Place {
    pub(crate) store: Arc<dyn ObjectStore>,
    /// Lists by any start of a key. A store with one counts its own requests, as it sends them.
    pub(crate) pager: Option<Arc<dyn PaginatedListStore>>,
    pub(crate) prefix: Path,
    pub(crate) cost: Cost,
    pub(crate) patience: Duration,
    pub(crate) timeout: Duration,
    pub(crate) log: Arc<Log>,
    /// Each upload under way has a receiver.
    pub(crate) is_closed: watch::Sender<bool>,
    label: Option<Arc<str>>,
}

/// What a [`Place`] has been asked for so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Traffic {
    /// Listings, reads and writes. For `Place::s3` these are HTTP requests, retries included.
    pub requests: u64,
    /// The bytes of objects that were received.
    pub bytes_fetched: u64,
    /// The bytes of objects that were sent.
    pub bytes_stored: u64,
}

#[derive(Debug, Default)]
pub(crate) struct Log {
    pub requests: AtomicU64,
    pub fetched: AtomicU64,
    pub stored: AtomicU64,
    /// Why the latest request failed, while the client is still retrying it.
    pub trouble: Mutex<Option<String>>,
}

/// An object in a listing.
pub(crate) struct Listed {
    /// After the place's prefix.
    pub key: String,
    pub len: u64,
}

impl Place {
    /// At this price of a request, LESS is repaired from its pieces, and Clay from pieces of up to
    /// four ranges. Much less, and Clay takes thousands of requests; much more, and LESS reads
    /// through its gaps.
    const DEFAULT_COST: Cost = Cost::new(100, 100 * (128 << 10));

    /// How many reads one operation has out at one place.
    pub(crate) const MOST_REQUESTS: usize = 16;

    /// The top level of any store. An `Arc<dyn ObjectStore>` will do.
    pub fn new(store: impl ObjectStore) -> Self {
        Self {
            store: Arc::new(store),
            pager: None,
            prefix: Path::default(),
            cost: Self::DEFAULT_COST,
            patience: Duration::from_millis(500),
            timeout: Duration::from_secs(30),
            log: Arc::default(),
            is_closed: watch::Sender::new(false),
            label: None,
        }
    }

    /// Keeps shards under `prefix`, as in a folder.
    ///
    /// # Errors
    ///
    /// If it has control characters, or a part that is empty, `.` or `..`.
    pub fn with_prefix(self, prefix: &str) -> Result<Self, Error> {
        let prefix = Path::parse(prefix).map_err(|_| Error::BadName(prefix.to_owned()))?;
        Ok(Self { prefix, ..self })
    }

    /// Sets what messages call it, in place of the store's own name and the prefix.
    #[must_use]
    pub fn with_label(self, label: &str) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// Says what fetching from it costs: by default 100 for a byte, and as much for a request as
    /// for 128 KiB. Repairs take the cheapest route, and a store is found slow only beside those
    /// whose bytes cost the same.
    #[must_use]
    pub fn with_cost(self, cost: Cost) -> Self {
        Self { cost, ..self }
    }

    /// Sets how far it may fall behind before a read races other shards against it: half a second
    /// by default, on top of three times what its peers take. A repair waits ten times as long,
    /// since other routes fetch more.
    #[must_use]
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Sets how long it may be silent before it counts as down: 30 seconds by default. Writes get
    /// longer, by their size.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// What fetching from it costs.
    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// The requests and bytes so far.
    pub fn traffic(&self) -> Traffic {
        Traffic {
            requests: self.log.requests.load(Relaxed),
            bytes_fetched: self.log.fetched.load(Relaxed),
            bytes_stored: self.log.stored.load(Relaxed),
        }
    }

    /// Aborts the unfinished uploads to it, waits for that, and refuses new ones. Call it before
    /// the process ends: a store keeps the parts of an abandoned upload, and charges for them.
    pub async fn close(&self) {
        self.is_closed.send_replace(true);
        self.is_closed.closed().await;
    }

    /// Makes one request, and waits for up to `extra` beyond the timeout.
    pub(crate) async fn ask<T>(
        &self,
        extra: Duration,
        request: impl Future<Output = object_store::Result<T>>,
    ) -> io::Result<T> {
        if self.pager.is_none() {
            self.log.requests.fetch_add(1, Relaxed);
        }
        self.within(extra, request).await?.map_err(failure::plain)
    }

    pub(crate) async fn within<T>(
        &self,
        extra: Duration,
        work: impl Future<Output = T>,
    ) -> io::Result<T> {
        let limit = self.timeout.saturating_add(extra);
        let silence = || self.lateness(&format!("no answer in {:.0?}", limit));
        tokio::time::timeout(limit, work).await.map_err(|_| silence())
    }

    /// The error for a store that has not answered yet, with the reason if that is known.
    pub(crate) fn lateness(&self, otherwise: &str) -> io::Error {
        match &*self.log.trouble.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(trouble) => io::Error::other(trouble.clone()),
            None => io::Error::new(io::ErrorKind::TimedOut, otherwise),
        }
    }

    /// The objects that are named like shards, of one input or of any.
    pub(crate) async fn list(&self, name: Option<&str>, is_deep: bool) -> io::Result<Vec<Listed>> {
        let start = match self.prefix.as_ref() {
            "" => String::new(),
            prefix => format!("{prefix}/"),
        };
        let shard = |meta: ObjectMeta| {
            let key = meta.location.as_ref().strip_prefix(&start)?;
            names::is_shard(key, name).then(|| Listed { key: key.to_owned(), len: meta.size })
        };
        let mut shards = Vec::new();
        if let Some(pager) = &self.pager {
            let narrowed = name.filter(|_| !is_deep).map(|name| format!("{start}{name}."));
            let prefix = Some(narrowed.as_deref().unwrap_or(&start)).filter(|p| !p.is_empty());
            let delimiter = (!is_deep).then_some("/".into());
            let mut options = PaginatedListOptions { delimiter, ..Default::default() };
            loop {
                let page = pager.list_paginated(prefix, options.clone());
                let page = self.ask(Duration::ZERO, page).await?;
                shards.extend(page.result.objects.into_iter().filter_map(shard));
                match page.page_token.filter(|token| !token.is_empty()) {
                    None => break,
                    same if same == options.page_token => {
                        return Err(io::Error::other("the store's listing never ends"));
                    }
                    next => options.page_token = next,
                }
            }
        } else if is_deep {
            let mut all = self.store.list(Some(&self.prefix));
            self.log.requests.fetch_add(1, Relaxed);
            while let Some(meta) = self.within(Duration::ZERO, all.next()).await? {
                shards.extend(shard(meta.map_err(failure::plain)?));
            }
        } else {
            let all = self.store.list_with_delimiter(Some(&self.prefix));
            let all = self.ask(Duration::ZERO, all).await?;
            shards.extend(all.objects.into_iter().filter_map(shard));
        }
        shards.sort_unstable_by(|a, b| a.key.cmp(&b.key));
        Ok(shards)
    }
}

/// Places are equal if one is a clone of the other, with the same prefix.
impl PartialEq for Place {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.log, &other.log) && self.prefix == other.prefix
    }
}

impl Eq for Place {}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.label, self.prefix.as_ref()) {
            (Some(label), _) => f.write_str(label),
            (None, "") => write!(f, "{}", self.store),
            (None, prefix) => write!(f, "{}/{prefix}", self.store),
        }
    }
}

// A store's own `Debug` may show its credentials.
impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Place").field(&self.to_string()).finish()
    }
}
