//! A storage system replaces a failed node. Each helper and the newcomer is a thread, channels
//! stand for the network, and nothing but pieces passes between them.
//!
//!     cargo run --release --example threaded_repair [SPEC...]

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use reknit::{Code, Repair, Survivor, Transfer};

type Error = Box<dyn std::error::Error + Send + Sync>;
type Block = Vec<u8>;
type Piece = Vec<u8>;

const DEFAULT_SPECS: [&str; 7] =
    ["rs:10+4", "clay:10+4", "lrc:12+4", "rs:6+6", "msr:6+6,d=10", "mbr:6+6,d=10", "hsrc:3+4"];
const STRIPES: usize = 4;
const STRIPE_LEN: usize = 1 << 20;
const FAILED: usize = 1;

fn main() -> Result<(), Error> {
    let mut specs: Vec<String> = std::env::args().skip(1).collect();
    if specs.is_empty() {
        specs = DEFAULT_SPECS.map(String::from).to_vec();
    }
    println!("{:20} {:>7} {:>14}", "code", "helpers", "shards moved");
    for spec in specs {
        let code: Code = spec.parse()?;
        let block_len = code.block_len(STRIPE_LEN);
        let disks = store(&code, block_len)?;

        // The coordinator asks before anything is fetched. The last node is in another building.
        let cost = |node| if node == code.shards() - 1 { 2 } else { 1 };
        let others = (0..code.shards()).filter(|&node| node != FAILED);
        let alive: Vec<Survivor> = others.map(|node| Survivor::new(node, cost(node))).collect();
        let repair = code.repair(&[FAILED], &alive)?;

        let rebuilt = thread::scope(|scope| {
            let mut links = Vec::new();
            for transfer in repair.transfers() {
                let (sender, receiver) = sync_channel(1);
                let disk = &disks[transfer.helper()];
                scope.spawn(move || helper(transfer, disk, &sender));
                links.push(receiver);
            }
            let repair = &repair;
            let newcomer = scope.spawn(move || newcomer(repair, &links, block_len));
            newcomer.join().expect("the newcomer does not panic")
        })?;

        assert!(rebuilt.blocks == disks[FAILED], "the new node holds what the old one did");
        let moved = rebuilt.bytes_received as f64 / (STRIPES * block_len) as f64;
        println!("{:20} {:7} {moved:14.2}", code.spec(), repair.transfers().len());
    }
    Ok(())
}

/// Encodes some data, and returns what each node's disk holds: its block of every stripe.
fn store(code: &Code, block_len: usize) -> Result<Vec<Vec<Block>>, Error> {
    let data: Vec<u8> = (0..STRIPES * STRIPE_LEN).map(|at| (at % 251) as u8).collect();
    let mut disks = vec![Vec::new(); code.shards()];
    for stripe in data.chunks(STRIPE_LEN) {
        let mut blocks = vec![vec![0; block_len]; code.shards()];
        code.split(stripe, &mut blocks)?;
        code.encode(&mut blocks)?;
        for (disk, block) in disks.iter_mut().zip(blocks) {
            disk.push(block);
        }
    }
    Ok(disks)
}

/// Sends a piece for each stripe, reading no more of the disk than the transfer names.
fn helper(transfer: &Transfer, disk: &[Block], link: &SyncSender<Piece>) -> Result<(), Error> {
    for stored in disk {
        let reads = transfer.reads(stored.len());
        let piece = if transfer.is_verbatim() {
            reads.map(|range| &stored[range]).collect::<Vec<_>>().concat()
        } else {
            let mut block = vec![0; stored.len()];
            for range in reads {
                block[range.clone()].copy_from_slice(&stored[range]);
            }
            let mut piece = vec![0; transfer.piece_len(block.len())];
            transfer.plan().run(&[block], &mut [&mut piece])?;
            piece
        };
        link.send(piece)?;
    }
    Ok(())
}

struct Rebuilt {
    blocks: Vec<Block>,
    bytes_received: usize,
}

/// Makes each lost block as its pieces arrive. One plan serves every stripe.
fn newcomer(
    repair: &Repair,
    links: &[Receiver<Piece>],
    block_len: usize,
) -> Result<Rebuilt, Error> {
    let mut rebuilt = Rebuilt { blocks: Vec::new(), bytes_received: 0 };
    for _ in 0..STRIPES {
        let pieces: Vec<Piece> = links.iter().map(Receiver::recv).collect::<Result<_, _>>()?;
        let mut block = vec![0; block_len];
        repair.plan().run(&pieces, &mut [&mut block])?;
        rebuilt.blocks.push(block);
        rebuilt.bytes_received += pieces.iter().map(Vec::len).sum::<usize>();
    }
    Ok(rebuilt)
}
