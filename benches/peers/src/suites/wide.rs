//! Reed-Solomon with many shards, as decentralised stores run it.

use anyhow::Result;
use rivals::{Matrix, Shape};

use super::UNIT;
use super::reed_solomon::{Work, against_peers};
use crate::{
    options::{KIB, Options},
    table::Table,
};

const SIZES: [usize; 2] = [KIB, 64 * KIB];

const GENERATED_IN_TAPE: [Shape; 5] = [
    Shape::new(7, 13),
    Shape::new(10, 10),
    Shape::new(14, 14),
    Shape::new(17, 33),
    Shape::new(18, 6),
];
const OTHERS: [Shape; 4] =
    [Shape::new(10, 20), Shape::new(20, 20), Shape::new(29, 51), Shape::new(40, 24)];
const POWERS_OF_TWO: [Shape; 3] = [Shape::new(16, 16), Shape::new(32, 32), Shape::new(128, 128)];
pub const DECODED: [Shape; 4] =
    [Shape::new(10, 20), Shape::new(29, 51), Shape::new(32, 32), Shape::new(128, 128)];

/// Both sides of each power of two, where the transforms change size, and some between.
const SWEPT_DATA: [usize; 18] = [3, 4, 5, 6, 7, 8, 9, 12, 15, 16, 17, 24, 31, 33, 48, 65, 96, 128];

pub fn encode(options: &Options) -> Result<Vec<Table>> {
    if options.names_shapes() {
        return with_both_generators(options, "the shapes named", &[]);
    }
    let mut tables = with_both_generators(options, "tape's five shapes", &GENERATED_IN_TAPE)?;
    tables.extend(with_both_generators(options, "other wide shapes", &OTHERS)?);
    tables.extend(with_both_generators(options, "powers of two", &POWERS_OF_TWO)?);
    Ok(tables)
}

/// With a third, two thirds and twice as many parity shards as data shards.
pub fn sweep(options: &Options) -> Result<Vec<Table>> {
    let with_parity = |k: usize| [k.div_ceil(3), 2 * k / 3, 2 * k + 1].map(|m| Shape::new(k, m));
    let shapes = SWEPT_DATA.into_iter().flat_map(with_parity).filter(|shape| shape.n() <= 256);
    with_both_generators(options, "3 to 128 data shards", &Vec::from_iter(shapes))
}

fn with_both_generators(options: &Options, what: &str, shapes: &[Shape]) -> Result<Vec<Table>> {
    let tasks = Work::Encode.tasks(options, shapes, &SIZES);
    let matrices = [Matrix::Cauchy, Matrix::Backblaze];
    let [cauchy, backblaze] = against_peers(options, &tasks, matrices, &mut options.arena())?;
    Ok(vec![
        Table::new(format!("Encode: {what}"), UNIT, cauchy),
        Table::new(format!("Encode: {what}, `gen=backblaze`"), UNIT, backblaze),
    ])
}

pub fn decode(options: &Options) -> Result<Vec<Table>> {
    let tasks = Work::DecodeHalf.tasks(options, &DECODED, &SIZES);
    let [rows] = against_peers(options, &tasks, [Matrix::Cauchy], &mut options.arena())?;
    Ok(vec![Table::new(Work::DecodeHalf.title(), UNIT, rows)])
}
