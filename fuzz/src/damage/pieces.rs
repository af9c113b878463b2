//! The two ends of a repair across machines: damaged helpers, and damaged pieces.

use reknit::Kernel;
use reknit::stream::{self, Error, Helper, Newcomer};

use super::edit::{Edit, Folder, Forged};
use super::{SET_ID, Written};
use crate::file::File;
use crate::format::{HEADER_LEN, Map};

fn assist(file: &File, lost: usize, kernel: Kernel) -> Result<Vec<u8>, Error> {
    let mut piece = Vec::new();
    Helper::open(file.open())?.with_kernel(kernel).assist(lost, &mut piece)?;
    Ok(piece)
}

/// A helper sends the piece that its shard would give undamaged, trailer aside, or fails.
pub fn check_assist(folder: &Folder, lost: usize, kernel: Kernel) {
    let written = folder.written;
    for file in &folder.files {
        let outcome = assist(file, lost, kernel);
        let info = stream::identify(file.open()).ok().filter(|info| info.set_id == SET_ID);
        let Some(helper) = info.map(|info| info.shard) else { continue };
        if folder.forged != Forged::Nothing || helper == lost {
            continue;
        }
        let original = &written.files[helper];
        match outcome {
            Ok(piece) => {
                let mut expected = assist(&File::new(original), lost, kernel).unwrap();
                if !folder.matches(file, helper, &written.map.trailer) && piece != expected {
                    let end = expected.len() - HEADER_LEN;
                    expected[end - written.map.trailer.len()..end].fill(0);
                }
                assert!(piece == expected, "helper {helper} sent a wrong piece");
            }
            Err(error) => {
                let has_frames = written.map.frames.iter().all(|f| folder.matches(file, helper, f));
                assert!(
                    !has_frames || folder.origin(file).is_none(),
                    "refused needlessly: {error}"
                );
            }
        }
    }
}

/// A newcomer writes the lost shard exactly, or fails.
pub fn check_regenerate(
    shards: &Written,
    input_len: usize,
    lost: usize,
    edits: &[Edit],
    kernel: Kernel,
) {
    let code = &shards.code;
    let helpers: Vec<usize> = (0..code.shards()).filter(|&shard| shard != lost).collect();
    let pieces_of = |files: &[Vec<u8>]| -> Vec<Vec<u8>> {
        let files = helpers.iter().filter_map(|&helper| files.get(helper));
        files.map(|bytes| assist(&File::new(bytes), lost, kernel).unwrap()).collect()
    };
    let (files, stale) = (pieces_of(&shards.files), pieces_of(&shards.stale));
    // Edits have one map for all files. The `tasks` target covers pieces that differ in size.
    if files.iter().any(|file| file.len() != files[0].len()) {
        return;
    }
    let map = Map::new(&files[0], code.spec(), input_len);
    let written = Written { code: code.clone(), files, stale, map };
    let mut folder =
        Folder::new(&written, written.files.iter().map(|f| File::new(f)).collect(), edits);
    folder.files.iter_mut().for_each(|file| file.is_pipe = true);

    let mut output = Vec::new();
    let outcome = Newcomer::open(folder.files.iter().map(File::open)).and_then(|newcomer| {
        let set_id = newcomer.info().set_id;
        newcomer.with_kernel(kernel).regenerate(&mut output).map(|_| set_id)
    });
    if folder.forged == Forged::Anything {
        return;
    }
    match outcome {
        Ok(set_id) => {
            let originals = if set_id == SET_ID { &shards.files } else { &shards.stale };
            assert!(output == originals[lost], "shard {lost} was regenerated wrongly");
        }
        Err(Error::ForeignPiece { .. }) => assert!(!written.stale.is_empty(), "none is foreign"),
        Err(error) => {
            assert!(output.len() < shards.files[lost].len(), "looks whole after: {error}");
            let is_enough = |pieces: &Vec<usize>| {
                let senders: Vec<usize> = pieces.iter().map(|&piece| helpers[piece]).collect();
                code.regenerate_plan(lost, &senders).is_ok()
            };
            let has_trailer = |file: &File| {
                folder.origin(file).is_some_and(|o| folder.matches(file, o, &written.map.trailer))
            };
            let is_possible = folder.intact_by_stripe().iter().all(is_enough)
                && folder.files.iter().any(has_trailer);
            assert!(!is_possible, "refused needlessly: {error}");
        }
    }
}
