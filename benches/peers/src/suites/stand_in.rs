//! reknit's `libisal.so.2` against ISA-L, through the same C calls.

use anyhow::{Context, Result};
use rivals::{
    Arena, Batch, Shape, Task,
    isal::{self, Api},
};

use super::UNIT;
use super::reed_solomon::{COMMON_SHAPES, COMMON_SIZES, Work, row, speed};
use crate::{options::Options, race::race, table::Table};

type Calls = fn(Task, &mut Arena, Api) -> Result<Batch>;

pub fn run(options: &Options) -> Result<Vec<Table>> {
    let path = &options.stand_in;
    // SAFETY: the user names this file as a library with ISA-L's interface.
    let stand_in = unsafe { Api::load(path) }.with_context(|| format!("cannot load {path:?}"))?;
    let arena = &mut options.arena();
    let mut table = |title: &str, work: Work, shapes: &[Shape], calls: Calls| {
        let mut rows = Vec::new();
        for task in work.tasks(options, shapes, &COMMON_SIZES) {
            let ours = calls(task, arena, stand_in).context("the stand-in")?;
            let mut batches = [ours, calls(task, arena, Api::best())?];
            let times = race(arena, &mut batches, options.effort());
            rows.push(row(task, times[0]).against("ISA-L", speed(task, times[1])));
        }
        anyhow::Ok(Table::new(format!("The stand-in: {title}"), UNIT, rows))
    };
    let usual = [Shape::new(10, 4)];
    Ok(vec![
        table("encode with `ec_encode_data`", Work::Encode, &COMMON_SHAPES, isal::batch)?,
        table("decode one lost shard with `ec_encode_data`", Work::DecodeOne, &usual, isal::batch)?,
        table("encode with `ec_encode_data_update`", Work::Encode, &usual, isal::update_batch)?,
        table(
            "invert, set up tables and decode m lost shards",
            Work::DecodeM,
            &usual,
            isal::unprepared_batch,
        )?,
    ])
}
