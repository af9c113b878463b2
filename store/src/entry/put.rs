//! From a stream to its objects.

use std::io;

use futures_util::future::join_all;
use reknit::stream::{self, Chunk, Encoded, Encoder, Encoding, WriteFailure};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};

use super::Entry;
use crate::{Error, Object, Occupant, Outage, Upload, compute};

/// Less input at a time would not repay the trip to another thread.
const SHORTEST_TURN: usize = 1 << 20;

impl Entry {
    /// Encodes all of `input`, and uploads its shards to all the stores at once. Use
    /// [`encoder`](crate::encoder) for blocks that suit stores.
    ///
    /// No object appears until all are uploaded, and none is ever replaced. If a kill leaves some
    /// without the rest, put the same input again: that takes over their set id, and adds the
    /// others. With [`Encoder::with_min_shards`] it goes on when stores fail, and
    /// [`Encoded::failures`] lists the shards that are missing.
    ///
    /// # Errors
    ///
    /// [`Error::Occupied`] if an object of other data has a shard's name, and
    /// [`Error::Unreachable`] if too many stores fail.
    pub async fn put(
        &self,
        encoder: &Encoder,
        mut input: impl AsyncRead + Unpin,
    ) -> Result<Encoded, Error> {
        let mut targets = Targets::open(self, encoder.clone()).await?;
        let encoder = targets.encoder.clone();
        let mut table = compute(move || Box::new(Table::new(&encoder))).await;
        let turn = SHORTEST_TURN.next_multiple_of(table.encoding.stripe_len());
        loop {
            table.input.clear();
            let mut next = (&mut input).take(turn as u64);
            next.read_to_end(&mut table.input).await.map_err(stream::Error::ReadInput)?;
            if table.input.len() < turn {
                break;
            }
            table = compute(move || table.write().map(|()| table)).await?;
            targets.write(&mut table.shards).await?;
        }
        let (encoded, mut shards) = compute(move || table.finish()).await?;
        targets.write(&mut shards).await?;
        targets.publish(encoded).await
    }
}

/// An encode, with its next input and the bytes of each shard that came of it.
struct Table {
    encoding: Encoding,
    input: Vec<u8>,
    shards: Vec<Vec<u8>>,
}

impl Table {
    fn new(encoder: &Encoder) -> Self {
        let shards = vec![Vec::new(); encoder.code().shards()];
        Self { encoding: encoder.start(), input: Vec::new(), shards }
    }

    fn write(&mut self) -> Result<(), stream::Error> {
        self.encoding.write(&self.input, |chunk| append(&mut self.shards, chunk))
    }

    fn finish(mut self) -> Result<(Encoded, Vec<Vec<u8>>), stream::Error> {
        self.write()?;
        Ok((self.encoding.finish(|chunk| append(&mut self.shards, chunk))?, self.shards))
    }
}

fn append(shards: &mut [Vec<u8>], chunk: Chunk) -> io::Result<()> {
    shards[chunk.shard].extend_from_slice(chunk.framing);
    shards[chunk.shard].extend_from_slice(chunk.block);
    Ok(())
}

/// Each step fails once more shards have failed than the encoder can do without.
struct Targets {
    encoder: Encoder,
    all: Vec<Target>,
}

struct Target {
    object: Object,
    state: State,
}

enum State {
    New(Box<Upload>),
    /// An earlier put left it.
    Existing(Box<Occupant>),
    Published,
    Failed(io::Error),
}

impl Targets {
    async fn open(entry: &Entry, mut encoder: Encoder) -> Result<Self, Error> {
        let objects = (0..encoder.code().shards()).map(|shard| entry.dealt(shard));
        let objects = objects.collect::<Result<Vec<_>, _>>()?;
        let looks = Vec::from_iter(objects.iter().map(Object::inspect));
        let occupants = join_all(looks).await;
        let shard_len = entry.expected_len.and_then(|len| encoder.shard_len(len));
        let (mut all, mut set_id) = (Vec::new(), None);
        for (shard, (object, occupant)) in objects.into_iter().zip(occupants).enumerate() {
            let state = match occupant {
                Err(error) => State::Failed(error),
                Ok(None) => State::New(Box::new(object.upload(shard_len))),
                Ok(Some(occupant)) => {
                    let could_be_ours = occupant.info.as_ref().is_ok_and(|info| {
                        (info.spec, info.block_len) == (encoder.code().spec(), encoder.block_len())
                            && info.shard == shard
                            && *set_id.get_or_insert(info.set_id) == info.set_id
                    });
                    if !could_be_ours {
                        return Err(Error::Occupied(Box::new(object)));
                    }
                    State::Existing(Box::new(occupant))
                }
            };
            all.push(Target { object, state });
        }
        if let Some(set_id) = set_id {
            encoder = encoder.with_set_id(set_id);
        }
        let targets = Self { encoder, all };
        targets.require_enough().map(|()| targets)
    }

    /// Takes the bytes out of `shards`.
    async fn write(&mut self, shards: &mut [Vec<u8>]) -> Result<(), Error> {
        let mut writes = Vec::new();
        for (Target { state, .. }, bytes) in self.all.iter_mut().zip(shards) {
            writes.push(async move {
                if let State::New(upload) = state
                    && let Err(error) = upload.write_all(bytes).await
                {
                    *state = State::Failed(error);
                }
                bytes.clear();
            });
        }
        join_all(writes).await;
        self.require_enough()
    }

    async fn publish(mut self, mut encoded: Encoded) -> Result<Encoded, Error> {
        for (shard, Target { object, state }) in self.all.iter().enumerate() {
            if let State::Existing(old) = state
                && !old.is_whole_shard(&encoded.manifest, shard)
            {
                return Err(Error::Occupied(Box::new(object.clone())));
            }
        }
        join_all(Vec::from_iter(self.all.iter_mut().map(Target::finish))).await;
        self.require_enough()?;
        // Of two puts at once, the one that loses the first name publishes nothing.
        while self.all.iter().all(|target| !matches!(target.state, State::Published))
            && let Some(first) = self.all.iter_mut().find(|it| matches!(it.state, State::New(_)))
        {
            first.publish().await?;
            self.require_enough()?;
        }
        let rest = Vec::from_iter(self.all.iter_mut().map(Target::publish));
        join_all(rest).await.into_iter().collect::<Result<(), _>>()?;
        self.require_enough()?;
        encoded.failures =
            self.failures().map(|(shard, error)| WriteFailure::new(shard, error)).collect();
        Ok(encoded)
    }

    fn failures(&self) -> impl Iterator<Item = (usize, &io::Error)> {
        self.all.iter().enumerate().filter_map(|(shard, target)| match &target.state {
            State::Failed(error) => Some((shard, error)),
            _ => None,
        })
    }

    fn require_enough(&self) -> Result<(), Error> {
        let missing = Vec::from_iter(self.failures().map(|(shard, _)| shard));
        if missing.is_empty() || self.encoder.can_do_without(&missing) {
            return Ok(());
        }
        let mut outages = Vec::new();
        for (shard, error) in self.failures() {
            Outage::note(&mut outages, self.all[shard].object.place(), error);
        }
        Err(Error::Unreachable(outages))
    }
}

impl Target {
    async fn finish(&mut self) {
        if let State::New(upload) = &mut self.state
            && let Err(error) = upload.shutdown().await
        {
            self.state = State::Failed(error);
        }
    }

    async fn publish(&mut self) -> Result<(), Error> {
        let State::New(upload) = &mut self.state else { return Ok(()) };
        self.state = match upload.publish().await {
            Ok(true) => State::Published,
            Ok(false) => return Err(Error::Occupied(Box::new(self.object.clone()))),
            Err(error) => State::Failed(error),
        };
        Ok(())
    }
}
