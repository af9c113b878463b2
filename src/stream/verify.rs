//! Reading all of a set to see what state it is in.

use std::io::Read;

use super::cache::Cache;
use super::decode::Decoder;
use super::{Error, Health, Member, Set};

impl<R: Read> Set<R> {
    /// Checks every byte of every shard, and the input's hash if it can be decoded.
    ///
    /// Damage is a finding, not an error, even when data is lost. A shard found to have
    /// [`Fault::WrongContent`](super::Fault::WrongContent) is left out of this set's later
    /// operations.
    pub fn verify(&mut self) -> Result<Health, Error> {
        loop {
            match self.verify_trusted() {
                // That shard's blocks were counted as intact, so the count has to start again.
                Err(Error::DigestMismatch { .. }) if self.can_be_read() => {}
                result => return result,
            }
        }
    }

    fn verify_trusted(&mut self) -> Result<Health, Error> {
        let (missing, mut intact) = (self.missing(), self.members().collect::<Vec<Member>>());
        let mut decoder = Decoder::new(self.code());
        let mut pass = self.pass()?;
        let mut margins = Cache::new();
        let mut spare_losses = Some(usize::MAX);
        let mut first_lost_stripe = None;
        let mut hashes = Ok(());
        for stripe in 0.. {
            pass.begin(stripe)?;
            pass.load_every_copy()?;
            let margin =
                *margins.get_or_make(pass.alive(), |alive| decoder.code.spare_losses(alive));
            spare_losses = spare_losses.min(margin);
            if margin.is_none() {
                first_lost_stripe.get_or_insert(stripe);
            }
            if spare_losses.is_some() && hashes.is_ok() {
                decoder.restore(&mut pass)?;
                hashes = decoder.check_stripe(&pass);
            }
            if pass.is_last() || pass.is_exhausted() {
                break;
            }
        }
        let trailer = pass.read_trailers();
        pass.find_extensions();
        if let Some(shard) = trailer.as_ref().and_then(|trailer| pass.distrust_mismatches(trailer))
        {
            return Err(Error::DigestMismatch { shard });
        }
        if spare_losses.is_some() {
            hashes?;
            decoder.check_input(trailer.as_ref())?;
        }
        let damaged = pass.damaged();
        intact.retain(|member| damaged.iter().all(|damage| damage.source != member.source));
        Ok(Health {
            missing,
            damaged,
            intact,
            spare_losses,
            first_lost_stripe,
            input_len: pass.input_len,
            bytes_read: pass.bytes_read,
        })
    }
}
