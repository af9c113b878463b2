//! Encodes a file into shard files, damages them, repairs them and decodes.
//!
//!     cargo run --release --example stream_files -- FILE [SPEC]

use std::error::Error;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use reknit::Code;
use reknit::stream::{self, Set};

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let input = arguments.next().ok_or("usage: stream_files FILE [SPEC]")?;
    let spec = arguments.next().unwrap_or("clay:10+4".into());
    let code: Code = spec.to_string_lossy().parse()?;
    if code.tolerance() < 2 {
        return Err("this example needs a code that survives two losses".into());
    }

    let folder = tempfile::tempdir()?;
    let paths: Vec<PathBuf> =
        (0..code.shards()).map(|shard| folder.path().join(format!("{shard}.rk"))).collect();
    let mut files = paths.iter().map(File::create).collect::<io::Result<Vec<_>>>()?;
    let encoded = stream::encode(&code, File::open(input)?, &mut files)?;
    // The library only writes. Until the files and their folder are synced, a power cut loses them.
    files.iter().try_for_each(File::sync_all)?;
    sync_folder(folder.path())?;
    println!("{} bytes became {} shards of {}", encoded.input_len, files.len(), encoded.shard_len);

    // One disk dies and another scribbles.
    fs::remove_file(&paths[0])?;
    files[1].seek(SeekFrom::Start(encoded.shard_len / 2))?;
    files[1].write_all(b"scribble")?;

    let mut set = Set::open(paths.iter().filter_map(|path| File::open(path).ok()))?;
    let health = set.verify()?;
    println!("missing: {:?}", health.missing);
    for damage in &health.damaged {
        println!("shard {}: {}", damage.shard, damage.faults[0]);
    }

    // Write beside the old shards, and replace them only once the repair has checked its work and
    // that is on the disk. A rename can reach the disk before the bytes do.
    let wanted = health.needs_repair();
    let fresh = |&shard: &usize| paths[shard].with_extension("new");
    let mut outputs = wanted.iter().map(fresh).map(File::create).collect::<io::Result<Vec<_>>>()?;
    let report = set.repair(&wanted, &mut outputs)?;
    outputs.iter().try_for_each(File::sync_all)?;
    for shard in &wanted {
        fs::rename(fresh(shard), &paths[*shard])?;
    }
    sync_folder(folder.path())?;
    println!("repaired {wanted:?}: helpers sent {} bytes", report.bytes_sent);

    let shards = paths.iter().map(File::open).collect::<io::Result<Vec<_>>>()?;
    let report = stream::decode(shards, io::sink())?;
    println!("decoded {} bytes, and their hash matches", report.bytes_written);
    Ok(())
}

/// Makes the names in a folder last. Windows cannot open a folder this way.
fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(windows) { Ok(()) } else { File::open(folder)?.sync_all() }
}
