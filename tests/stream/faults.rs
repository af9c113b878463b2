//! An I/O error at any call gives the exact result, or an error that says whose it was.

use std::cell::Cell;
use std::io;

use reknit::stream::{Error, Helper, Newcomer, Set};

use crate::fixture::*;

/// Fails one call among all that some readers and writers make.
struct Saboteur {
    calls_left: Cell<usize>,
    /// Whether the party that failed then goes on failing.
    lasting: bool,
    victim: Cell<Option<Party>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Party {
    Input,
    Output,
    Source(usize),
    Shard(usize),
}

type Script<'a> = Box<dyn FnMut(Call) -> io::Result<usize> + 'a>;

impl Saboteur {
    fn script(&self, party: Party) -> Script<'_> {
        Box::new(move |call| {
            let is_due = self.calls_left.replace(self.calls_left.get().wrapping_sub(1)) == 0;
            if is_due {
                self.victim.set(Some(party));
            }
            if is_due || self.lasting && self.victim.get() == Some(party) {
                return Err(io::Error::other("injected"));
            }
            Ok(call.len)
        })
    }

    fn readers<'a>(&'a self, files: &'a [Vec<u8>]) -> Vec<Scripted<&'a Vec<u8>, Script<'a>>> {
        let files = files.iter().enumerate();
        files
            .map(|(source, file)| Scripted::new(file, self.script(Party::Source(source))))
            .collect()
    }

    /// What `operation` writes as `party`.
    fn output<T>(
        &self,
        party: Party,
        operation: impl FnOnce(&mut Scripted<Vec<u8>, Script>) -> Result<T, Error>,
    ) -> Result<Vec<u8>, Error> {
        let mut output = Scripted::new(Vec::new(), self.script(party));
        operation(&mut output)?;
        Ok(output.inner.into_inner())
    }
}

/// Runs `operation` with a fault at each of its calls in turn, and returns who could make it fail.
fn fail_every_call(
    expected: &[u8],
    operation: impl Fn(&Saboteur) -> Result<Vec<u8>, Error>,
) -> Vec<Party> {
    let mut fatal = Vec::new();
    for lasting in [false, true] {
        for call in 0.. {
            let saboteur =
                Saboteur { calls_left: Cell::new(call), lasting, victim: Cell::new(None) };
            let result = operation(&saboteur);
            let Some(victim) = saboteur.victim.get() else {
                assert!(call > 2 && result.unwrap() == expected);
                break;
            };
            let blamed = match result {
                Ok(output) => {
                    assert_eq!(output, expected);
                    assert!(matches!(victim, Party::Source(_)), "{victim:?} failed unnoticed");
                    continue;
                }
                Err(Error::ReadInput(_)) => Party::Input,
                Err(Error::WriteOutput(_)) => Party::Output,
                Err(Error::WriteShard { shard, .. }) => Party::Shard(shard),
                Err(Error::Read { source, .. }) => Party::Source(source),
                Err(error) => panic!("call {call} of {victim:?} gave: {error}"),
            };
            assert_eq!(blamed, victim);
            if !fatal.contains(&victim) {
                fatal.push(victim);
            }
        }
    }
    fatal
}

#[test]
fn encoding() {
    for set in Fixture::all() {
        let fatal = fail_every_call(&set.shards.concat(), |saboteur| {
            let writer = |shard| Scripted::new(Vec::new(), saboteur.script(Party::Shard(shard)));
            let mut shards: Vec<_> = (0..set.shards.len()).map(writer).collect();
            set.encoder
                .encode(Scripted::new(&set.input, saboteur.script(Party::Input)), &mut shards)?;
            Ok(shards.into_iter().flat_map(|shard| shard.inner.into_inner()).collect())
        });
        assert_eq!(fatal.len(), set.shards.len() + 1);
    }
}

#[test]
fn decoding_and_repair_do_without_a_failing_shard() {
    for set in Fixture::all() {
        let files = &set.shards[1..];
        let seeking = fail_every_call(&set.input, |saboteur| {
            saboteur
                .output(Party::Output, |output| Set::open(saboteur.readers(files))?.decode(output))
        });
        let piped = fail_every_call(&set.input, |saboteur| {
            let mut opened = Set::open_sequential(saboteur.readers(files))?;
            saboteur.output(Party::Output, |output| opened.decode(output))
        });
        let ranged = fail_every_call(&set.input[3..70], |saboteur| {
            let mut opened = Set::open(saboteur.readers(files))?;
            saboteur.output(Party::Output, |output| opened.read_range(3..70, output))
        });
        let repairing = fail_every_call(&set.shards[0], |saboteur| {
            let mut opened = Set::open(saboteur.readers(files))?;
            saboteur.output(Party::Shard(0), |output| opened.repair(&[0], &mut [output]))
        });
        assert_eq!([seeking, piped, ranged], [[Party::Output]; 3]);
        assert_eq!(repairing, [Party::Shard(0)]);
    }
}

#[test]
fn decoding_blames_a_failing_shard_that_it_needs() {
    let set = Fixture::new("rs:4+2");
    let files = &set.shards[2..];
    let seeking = fail_every_call(&set.input, |saboteur| {
        saboteur.output(Party::Output, |output| Set::open(saboteur.readers(files))?.decode(output))
    });
    let piped = fail_every_call(&set.input, |saboteur| {
        let mut opened = Set::open_sequential(saboteur.readers(files))?;
        saboteur.output(Party::Output, |output| opened.decode(output))
    });
    assert_eq!([seeking.len(), piped.len()], [files.len() + 1; 2]);
}

#[test]
fn verifying_blames_no_other_shard() {
    for set in Fixture::all() {
        let fatal = fail_every_call(&[], |saboteur| {
            let health = Set::open(saboteur.readers(&set.shards))?.verify()?;
            let is_victim = |&shard: &usize| saboteur.victim.get() == Some(Party::Source(shard));
            assert!(health.needs_repair().iter().all(is_victim) && health.spare_losses.is_some());
            Ok(Vec::new())
        });
        assert_eq!(fatal, []);
    }
}

#[test]
fn assisting_and_regenerating() {
    for set in Fixture::all() {
        let pieces = set.pieces(0);
        fail_every_call(&set.shards[0], |saboteur| {
            let newcomer = Newcomer::open(saboteur.readers(&pieces))?;
            saboteur.output(Party::Shard(0), |output| newcomer.regenerate(output))
        });
        // A helper that cannot read its trailer sends its piece without one.
        let frames = pieces[0].len() - (set.shards[0].len() - set.trailer_start());
        let fatal = fail_every_call(&pieces[0][..frames], |saboteur| {
            let helper = Helper::open(saboteur.readers(&set.shards[1..2]).remove(0))?;
            let piece = saboteur.output(Party::Output, |output| helper.assist(0, output))?;
            Ok(piece[..frames].to_vec())
        });
        assert_eq!(fatal.len(), 2);
    }
}
