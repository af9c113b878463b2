//! Serving a task from readers, and writing what it gives.

use std::io::{IoSlice, Read, Write};
use std::mem;

use super::io::{retry, write_all_vectored};
use super::offset_reader::OffsetReader;
use super::reader::Reader;
use crate::stream::buffer::recycle;
use crate::stream::task::{Hands, Lookahead};
use crate::stream::{Cost, Error, Manifest, Plans, Request, Source, Step, Task, threads};

/// The readers of one set, or of its pieces for one shard, and how they are to be read.
pub(super) struct Driver<R> {
    pub manifest: Manifest,
    /// In the order of a task's sources.
    pub readers: Vec<Reader<R>>,
    /// Pipes whose headers are yet to come.
    pub late: Vec<OffsetReader<R>>,
    pub plans: Plans,
    pub cost: Cost,
}

/// One task's run.
struct Run<'a, 'w, R> {
    driver: &'a mut Driver<R>,
    task: &'a mut Task,
    outputs: &'a mut [&'w mut dyn Write],
    /// What is left of the requests of pipes that have stalled, oldest first.
    waiting: Vec<Request>,
    slices: Vec<IoSlice<'static>>,
}

#[derive(PartialEq)]
enum Pause {
    Wait,
    Done,
}

impl<R> Driver<R> {
    pub fn new(manifest: Manifest, readers: Vec<Reader<R>>, late: Vec<OffsetReader<R>>) -> Self {
        Self { manifest, readers, late, plans: Plans::new(), cost: Cost::default() }
    }

    pub fn sources(&self) -> Vec<Source> {
        self.readers.iter().map(|reader| reader.source(&self.manifest, self.cost)).collect()
    }

    pub fn has_pipes(&self) -> bool {
        !self.late.is_empty() || self.readers.iter().any(|reader| reader.bytes.is_pipe())
    }
}

impl<R: Read> Driver<R> {
    /// Takes a task on [these sources](Self::sources) to its end, and flushes its outputs.
    pub fn run(&mut self, task: Task, outputs: &mut [&mut dyn Write]) -> Result<Task, Error> {
        let mut task = task.with_plans(&self.plans);
        let footprint = task.footprint();
        let has_many_stripes = !self.has_pipes() && task.stripes().is_some_and(|count| count > 1);
        let threads = if has_many_stripes { threads::available(footprint) } else { 1 };
        let stripes =
            if has_many_stripes { threads::stripes_under_way(footprint, threads) } else { 1 };
        // One batch is read while two are worked on. More would only shorten the reads.
        task.set_lookahead(Lookahead::of(stripes, if threads > 1 { 3 } else { 1 }));
        task.expect_sources(!self.late.is_empty());
        let (waiting, slices) = Default::default();
        Run { driver: self, task: &mut task, outputs, waiting, slices }.finish(threads)?;
        Ok(task)
    }

    /// Gives each late pipe another chance. Those that turn out to belong become readers.
    pub fn admit_late(&mut self) {
        for bytes in mem::take(&mut self.late) {
            let known = self.readers[0].header();
            match Reader::open(bytes) {
                Ok(reader) if reader.header().is_sibling_of(known) => self.readers.push(reader),
                Err(unknown) if unknown.is_late() => self.late.push(unknown.bytes),
                _ => {}
            }
        }
    }
}

impl<R: Read> Run<'_, '_, R> {
    fn finish(mut self, threads: usize) -> Result<(), Error> {
        let hands = if threads > 1 { Hands::Driver } else { Hands::Own };
        let worker = self.task.worker();
        threads::with_crew(threads, &|batch| worker.run(batch), |crew| {
            while self.serve(hands)? == Pause::Wait {
                if let Some(batch) = self.task.lend_batch() {
                    crew.give(batch);
                } else if let Some(batch) = crew.take() {
                    self.task.take_back(batch);
                } else {
                    self.poll_pipes()?;
                }
            }
            Ok::<_, Error>(())
        })?;
        (0..self.outputs.len()).try_for_each(|index| {
            retry(|| self.outputs[index].flush()).map_err(|error| self.write_error(index, error))
        })
    }

    /// Reads and writes for as long as the task has any of that to do.
    fn serve(&mut self, hands: Hands) -> Result<Pause, Error> {
        loop {
            match self.task.step_with(hands)? {
                Step::Fetch(request) => {
                    let source = request.source();
                    self.waiting.push(request);
                    self.read(source);
                }
                Step::Write(output) => {
                    let index = output.index();
                    let mut slices: Vec<IoSlice> = mem::take(&mut self.slices);
                    slices.extend(output.slices().map(IoSlice::new));
                    let result = write_all_vectored(self.outputs[index], &mut slices);
                    self.slices = recycle(slices);
                    result.map_err(|error| self.write_error(index, error))?;
                }
                Step::Wait => return Ok(Pause::Wait),
                Step::Done => return Ok(Pause::Done),
            }
        }
    }

    /// Answers the requests that wait for one source, in order, until it stalls.
    fn read(&mut self, source: usize) {
        let bytes = &mut self.driver.readers[source].bytes;
        while let Some(position) =
            self.waiting.iter().position(|request| request.source() == source)
        {
            let request = &mut self.waiting[position];
            // What a pipe was too slow to give is passed over on the way to its next request.
            let is_wanted = !bytes.is_pipe() || self.task.is_wanted(request);
            while is_wanted && !request.range().is_empty() {
                let offset = request.range().start;
                match self.task.read_with(request, |buffer| bytes.read_at(offset, buffer)) {
                    Ok(()) => {}
                    Err(error) if bytes.is_stalled_by(&error) => {
                        return self.task.set_slow(source, true);
                    }
                    Err(error) => {
                        self.task.fail(request, error);
                        break;
                    }
                }
            }
            self.waiting.remove(position);
        }
        self.task.set_slow(source, false);
    }

    /// Tries every pipe that is holding things up, since one writer may be feeding several.
    fn poll_pipes(&mut self) -> Result<(), Error> {
        let known = self.driver.readers.len();
        (0..known).for_each(|source| self.read(source));
        self.driver.admit_late();
        for source in self.driver.sources().into_iter().skip(known) {
            self.task.add_source(source)?;
        }
        self.task.expect_sources(!self.driver.late.is_empty());
        Ok(())
    }

    fn write_error(&self, output: usize, error: std::io::Error) -> Error {
        match self.task.shard_of_output(output) {
            Some(shard) => Error::WriteShard { shard, error },
            None => Error::WriteOutput(error),
        }
    }
}
