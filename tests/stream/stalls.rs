//! A pipe that stalls holds up only what cannot be done without it.

use std::cell::Cell;
use std::io;

use reknit::stream::{Newcomer, Set, Stalled};

use crate::fixture::*;

type Script<'a> = Box<dyn FnMut(Call) -> io::Result<usize> + 'a>;

/// A pipe that gives `sent` bytes, and the rest only after stalling `stalls` times.
fn pipe<'a>(sent: usize, mut stalls: usize) -> Script<'a> {
    Box::new(move |call| match (sent as u64).saturating_sub(call.position) {
        _ if call.len == 0 => Err(io::ErrorKind::NotSeekable.into()),
        0 if stalls > 0 => {
            stalls -= 1;
            Err(Stalled.into())
        }
        0 => Ok(call.len),
        left => Ok(left as usize),
    })
}

/// A pipe that gives `sent` bytes, and fails the test if it is waited for after that.
fn dead_pipe<'a>(sent: usize) -> Script<'a> {
    let (mut inner, mut calls) = (pipe(sent, usize::MAX), 0..100);
    Box::new(move |call| calls.next().map(|_| inner(call)).expect("it waits for a stalled pipe"))
}

fn file<'a>() -> Script<'a> {
    Box::new(|call| Ok(call.len))
}

fn with<'a>(
    files: &'a [Vec<u8>],
    mut script: impl FnMut(usize) -> Script<'a>,
) -> Vec<Scripted<&'a Vec<u8>, Script<'a>>> {
    files.iter().enumerate().map(|(source, file)| Scripted::new(file, script(source))).collect()
}

#[test]
fn a_pipe_may_stall_for_good_anywhere() {
    for set in Fixture::all() {
        let pieces = set.pieces(0);
        for sent in (0..set.shards[0].len()).step_by(11) {
            for others in [file, || pipe(0, 0)] {
                let script = |source| if source == 1 { dead_pipe(sent) } else { others() };
                let open = || Set::open(with(&set.shards, script));
                assert_eq!(collect(|output| open()?.decode(output)).unwrap(), set.input);
                assert_eq!(
                    collect(|output| open()?.repair(&[1], &mut [output])).unwrap(),
                    set.shards[1]
                );
            }
            // A second copy of the piece makes one spare, whatever the code.
            let pieces = [&pieces[..1], &pieces].concat();
            let script = |source| if source == 0 { dead_pipe(sent) } else { file() };
            let shard = collect(|output| Newcomer::open(with(&pieces, script))?.regenerate(output));
            assert_eq!(shard.unwrap(), set.shards[0]);
        }
    }
}

#[test]
fn a_pipe_that_is_needed_is_waited_for() {
    let set = Fixture::new("rs:4+2");
    let mut files = set.shards[1..].to_vec();
    set.damage_block(&mut files[2], 3);
    for sent in (0..set.shards[0].len()).step_by(7) {
        let open =
            || Set::open(with(&files, |source| if source == 0 { pipe(sent, 40) } else { file() }));
        assert_eq!(collect(|output| open()?.decode(output)).unwrap(), set.input);
        assert_eq!(open().unwrap().verify().unwrap().needs_repair(), [0, 3]);
    }
}

#[test]
fn one_writer_may_feed_every_pipe() {
    let set = Fixture::new("rs:4+2");
    // It gives each pipe a frame in turn, and the next only once that has been taken.
    let frame_starts = (0..STRIPES).map(|stripe| set.frame(stripe).start);
    let ends = &Vec::from_iter(frame_starts.chain([set.trailer_start(), set.shards[0].len()]));
    let (taken, stalls) = (&Cell::new(0), &Cell::new(0));
    let script = |source: usize| -> Script {
        Box::new(move |call| {
            let round = ends.partition_point(|&end| end as u64 <= call.position);
            let Some(end) = ends.get(round) else { return Ok(0) };
            if taken.get() != 6 * round + 5 - source {
                stalls.set(stalls.get() + 1);
                assert!(stalls.get() < 100_000, "deadlock");
                return Err(Stalled.into());
            }
            let room = end - call.position as usize;
            taken.set(taken.get() + usize::from(call.len >= room));
            Ok(room)
        })
    };
    let output = collect(|output| Set::open_sequential(with(&set.shards, script))?.decode(output));
    assert_eq!(output.unwrap(), set.input);
}
