//! Valid shard files with structured damage, some of it behind checksums that hold again.
//!
//! After accidents, every operation must give the exact bytes, and must succeed if each stripe has
//! enough intact blocks. After forgery, only what hashes and digests promise is checked.

mod edit;
mod pieces;
mod shards;
mod survey;

use arbitrary::Arbitrary;
use reknit::harness::Scenarios;
use reknit::stream::{Encoder, SetId};
use reknit::{Code, Family};

use crate::file::File;
use crate::format::Map;
use edit::{Edit, Folder};

const SET_ID: SetId = SetId::from_bytes([1; 16]);
const OTHER_SET_ID: SetId = SetId::from_bytes([2; 16]);

const LONGEST_INPUT: usize = 3000;
const MOST_STRIPES: usize = 12;
/// Bounds the work of one case in the widest codes.
const MOST_FRAMES: usize = 200;

#[derive(Arbitrary, Debug)]
pub struct Case<'a> {
    operation: Operation,
    stripes: u8,
    kernel: u8,
    edits: Vec<Edit>,
    /// The code and input, and harms that know nothing of the format.
    scenario: &'a [u8],
}

#[derive(Arbitrary, Debug)]
enum Operation {
    Decode,
    ReadRange {
        start: u16,
        len: Option<u16>,
    },
    Verify,
    Repair {
        shards: [u8; 4],
        count: u8,
    },
    Assist {
        lost: u8,
    },
    /// The edits are then to pieces.
    Regenerate {
        lost: u8,
    },
    Salvage,
}

/// Files as they were written: the shards of a set, or its pieces for one shard.
struct Written {
    code: Code,
    files: Vec<Vec<u8>>,
    /// The same files for yesterday's input, which differs in its last byte.
    stale: Vec<Vec<u8>>,
    map: Map,
}

impl Case<'_> {
    pub fn check(&self) {
        let scenario = Scenarios::damage()
            .with_families(Family::all())
            .with_max_input_len(LONGEST_INPUT)
            .generate(self.scenario);
        let (code, input) = (scenario.code(), scenario.input());
        let written = self.encode(code, input);
        let shard = |choice: u8| usize::from(choice) % code.shards();
        let kernel = crate::kernel(self.kernel);
        if let Operation::Regenerate { lost } = self.operation {
            return pieces::check_regenerate(
                &written,
                input.len(),
                shard(lost),
                &self.edits,
                kernel,
            );
        }

        let trial = scenario.apply(written.files.clone());
        let files = trial.shards().iter().flatten().map(|bytes| File::new(bytes)).collect();
        let folder = Folder::new(&written, files, &self.edits);
        let shards = shards::Shards::new(&folder, input, kernel);
        match self.operation {
            Operation::Decode => shards.check_decode(),
            Operation::ReadRange { start, len } => shards.check_range(start, len),
            Operation::Salvage => shards.check_salvage(),
            Operation::Verify => shards.check_verify(),
            Operation::Repair { shards: choices, count } => {
                let choices = &choices[..=usize::from(count) % choices.len()];
                shards.check_repair(&crate::pick(choices, 0..code.shards()))
            }
            Operation::Assist { lost } => pieces::check_assist(&folder, shard(lost), kernel),
            Operation::Regenerate { .. } => unreachable!("handled above"),
        }
    }

    fn encode(&self, code: &Code, input: &[u8]) -> Written {
        let stripes =
            1 + usize::from(self.stripes) % (MOST_FRAMES / code.shards()).clamp(1, MOST_STRIPES);
        let block_len = code.block_len(input.len().div_ceil(stripes).max(1));
        let encode = |input: &[u8], set_id| {
            let encoder = Encoder::new(code).with_set_id(set_id).with_block_len(block_len).unwrap();
            let mut files = vec![Vec::new(); code.shards()];
            encoder.encode(input, &mut files).unwrap();
            files
        };
        let files = encode(input, SET_ID);
        let mut stale = Vec::new();
        if self.edits.iter().any(Edit::needs_stale_files) {
            let mut yesterday = input.to_vec();
            yesterday.last_mut().into_iter().for_each(|byte| *byte ^= 1);
            stale = encode(&yesterday, OTHER_SET_ID);
        }
        Written {
            code: code.clone(),
            map: Map::new(&files[0], code.spec(), input.len()),
            files,
            stale,
        }
    }
}
