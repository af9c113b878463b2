//! The other families against reknit's own Reed-Solomon, and Clay against the crate clay-codes.

use anyhow::{Context, Result};
use reknit::{Code, Family, Spec};
use rivals::{Arena, Batch, Operation, Shape, Task};

use super::jobs::{Job, Stripe};
use super::{UNIT, gigabytes_per_second, reed_solomon::xor_limit};
use crate::{
    options::{KIB, MIB, Options, size_label},
    race::race,
    table::{Row, Table},
};

const CODES: [&str; 6] =
    ["msr:6+6,d=10", "mbr:6+6,d=10", "hsrc:3+4", "lrc:12+4,groups=2", "clay:10+4", "less:10+4"];

#[derive(Clone, Copy, PartialEq)]
enum Work {
    Encode,
    Decode,
    RegenerateFirst,
    RegenerateLast,
    Assist,
}

impl Work {
    fn title(self) -> &'static str {
        match self {
            Self::Encode => "encode, in input",
            Self::Decode => "decode after the most losses that the code always survives, in input",
            Self::RegenerateFirst => "the newcomer rebuilds the first shard, in bytes rebuilt",
            Self::RegenerateLast => "the newcomer rebuilds the last shard, in bytes rebuilt",
            Self::Assist => "a helper makes its piece for the last shard, in bytes held",
        }
    }

    /// `code` says which shards are lost, so that Reed-Solomon's stripe loses the same number.
    fn job(self, stripe: &Stripe, code: &Code, arena: &mut Arena) -> Result<Job> {
        let last = code.shards() - 1;
        match self {
            Self::Encode => stripe.encode(arena),
            Self::Decode => stripe.decode(code.tolerance(), arena),
            Self::RegenerateFirst => stripe.regenerate(0, arena),
            Self::RegenerateLast => stripe.regenerate(last, arena),
            Self::Assist => stripe.assist(0, last, arena),
        }
    }
}

pub fn against_reed_solomon(options: &Options) -> Result<Vec<Table>> {
    use Work::*;
    let arena = &mut options.arena();
    let mut table = |work: Work| {
        let mut rows = Vec::new();
        for spec in options.codes(&CODES)? {
            // The other families' helpers send bytes as they are.
            if work == Assist && !matches!(spec.family(), Family::Msr | Family::Mbr) {
                continue;
            }
            // 64 KiB would give Clay sub-blocks of only 256 bytes.
            let usual = match spec.family() {
                Family::Clay => MIB,
                Family::Less => 256 * KIB,
                _ => 64 * KIB,
            };
            for len in options.sizes(&[usual]) {
                rows.push(row(options, work, spec, len, arena).with_context(|| spec.to_string())?);
            }
        }
        let title = format!("Against Reed-Solomon of the same k and n: {}", work.title());
        Ok(Table::new(title, UNIT, rows).without_summary())
    };
    [Encode, Decode, RegenerateFirst, RegenerateLast, Assist].into_iter().map(&mut table).collect()
}

fn row(options: &Options, work: Work, spec: Spec, len: usize, arena: &mut Arena) -> Result<Row> {
    let code = Code::new(spec).with_kernel(options.kernel);
    let plain = shape(spec).to_string().parse::<Code>()?.with_kernel(options.kernel);
    let ours = work.job(&Stripe::new(code.clone(), len, arena)?, &code, arena)?;
    // A Reed-Solomon helper computes nothing, so its newcomer sets the rate of multiplications.
    let plain_work = if work == Work::Assist { Work::RegenerateLast } else { work };
    let theirs = plain_work.job(&Stripe::new(plain, len, arena)?, &code, arena)?;
    let limit = same_traffic(options, &ours, arena)?;

    let times = race(arena, &mut [ours.batch, theirs.batch, limit], options.effort());
    let label = format!("{spec}, {}", size_label(len));
    let mut row = Row::new(label, gigabytes_per_second(ours.bytes, times[0]));
    if work != Work::Assist {
        row = row.against("RS", gigabytes_per_second(theirs.bytes, times[1]));
    }
    if ours.multiplications > 0 && theirs.multiplications > 0 {
        let ratio =
            ours.multiplications as f64 / theirs.multiplications as f64 * times[1] / times[0];
        row = row.with_ratio("multiplications/s ÷ RS", ratio);
    }
    Ok(row.with_ratio("÷ XOR limit", times[2] / times[0]))
}

/// The XOR loop that reads and writes as many bytes as `job`, in as few buffers as it can.
fn same_traffic(options: &Options, job: &Job, arena: &mut Arena) -> Result<Batch> {
    let len = greatest_common_divisor(job.read, job.written);
    let shape = Shape::new(job.read / len, job.written / len);
    xor_limit(options, Task { shape, len, operation: Operation::Encode }, arena)
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

fn shape(spec: Spec) -> Shape {
    Shape::new(spec.data_shards(), spec.parity_shards())
}

pub fn clay(options: &Options) -> Result<Vec<Table>> {
    let arena = &mut options.arena();
    let (mut encodes, mut repairs) = (Vec::new(), Vec::new());
    for shape in options.shapes(&[Shape::new(10, 4)]) {
        let code = format!("clay:{shape}").parse::<Code>()?.with_kernel(options.kernel);
        for len in options.sizes(&[256 * KIB, MIB]) {
            let stripe = Stripe::new(code.clone(), len, arena)?;
            let len = stripe.block_len();
            let row = |what: &str, ours: Job, theirs: Batch, arena: &mut Arena| {
                let times = race(arena, &mut [ours.batch, theirs], options.effort());
                let speed = |seconds| gigabytes_per_second(ours.bytes, seconds);
                let label = format!("{}, {}, {what}", code.spec(), size_label(len));
                Row::new(label, speed(times[0])).against("clay-codes", speed(times[1]))
            };

            let theirs = rivals::clay::encode(shape, len, arena)?;
            encodes.push(row("both copy the input", stripe.copy_and_encode(arena)?, theirs, arena));
            let theirs = rivals::clay::encode(shape, len, arena)?;
            encodes.push(row("reknit in place", stripe.encode(arena)?, theirs, arena));
            for lost in [0, shape.k - 1, shape.n() - 1] {
                let theirs = rivals::clay::repair(shape, len, lost, arena)?;
                repairs.push(row(
                    &format!("shard {lost}"),
                    stripe.regenerate(lost, arena)?,
                    theirs,
                    arena,
                ));
            }
        }
    }
    Ok(vec![
        Table::new("Clay: encode, in input", UNIT, encodes),
        Table::new("Clay: repair from gathered pieces, in bytes rebuilt", UNIT, repairs),
    ])
}
