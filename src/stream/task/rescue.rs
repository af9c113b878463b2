//! What can still be had of a stripe that has too few intact blocks.

use std::ops::Range;

use super::batch::View;
use super::mend::mend;
use super::spans::Spans;
use super::stripe::{Stripe, Verdict};
use crate::Code;
use crate::stream::format::{Checker, Mark, Part, Slot};
use crate::stream::geometry::{Extent, Geometry};

/// The stripe's mark, though no frame may be intact.
fn likely_mark(stripe: &Stripe, views: &[View]) -> Option<Mark> {
    let own_mark = |lane: usize| {
        let slot = Slot { header: views[lane].header, stripe: stripe.number };
        slot.parse_mark(views[lane].prefix).filter(|mark| Some(mark.len) == stripe.len)
    };
    stripe.mark.or_else(|| suspect_lanes(stripe).find_map(own_mark))
}

fn suspect_lanes(stripe: &Stripe) -> impl Iterator<Item = usize> {
    let frames = stripe.frames.iter().enumerate();
    frames.filter(|(_, frame)| frame.verdict.is_suspect() && frame.is_whole()).map(|(lane, _)| lane)
}

/// Mends what it can of a stripe's damaged frames, taking one copy of each shard.
pub(super) fn mend_frames(code: &Code, stripe: &mut Stripe, views: &mut [View]) {
    let Some(mark) = likely_mark(stripe, views) else { return };
    let mut lanes = vec![None; code.shards()];
    let intact = (0..views.len()).filter(|&lane| stripe.frames[lane].verdict.is_good());
    for lane in intact.chain(suspect_lanes(stripe)) {
        lanes[views[lane].header.shard].get_or_insert(lane);
    }
    let is_suspect =
        |&shard: &usize| lanes[shard].is_some_and(|l| !stripe.frames[l].verdict.is_good());
    let suspects = Vec::from_iter((0..code.shards()).filter(is_suspect));
    if suspects.is_empty() {
        return;
    }
    let mut blocks = Vec::from_iter(lanes.iter().map(|_| None));
    let mut framing = vec![None; code.shards()];
    for (lane, View { header, prefix, payload }) in views.iter_mut().enumerate() {
        if lanes[header.shard] == Some(lane) {
            blocks[header.shard] = Some(&mut **payload);
            framing[header.shard] = Some((*header, &**prefix));
        }
    }
    let mut checker = Checker::default();
    let holds = |shard: usize, block: &[u8]| {
        framing[shard].is_some_and(|(header, prefix)| {
            checker.scan(header, block, None);
            checker.holds(
                Slot { header, stripe: stripe.number },
                mark,
                prefix,
                &Part::whole(header),
            )
        })
    };
    for lane in mend(code, &mut blocks, &suspects, holds).into_iter().filter_map(|s| lanes[s]) {
        (stripe.frames[lane].verdict, stripe.mark) = (Verdict::Mended, Some(mark));
    }
}

/// Fills the `wanted` input of a lost stripe whose route has given what blocks it could. Of the
/// others, the sub-blocks that a checksum of their own vouches for are kept, and the rest become
/// zeros. Returns where those are in the stripe.
pub(super) fn salvage(
    geometry: &Geometry,
    stripe: &Stripe,
    views: &mut [View],
    wanted: Range<usize>,
) -> Vec<Range<usize>> {
    let len = stripe.len.unwrap_or(0);
    let sub_block_len = geometry.layout.sub_block_len_for(len);
    let mark = likely_mark(stripe, views);
    let is_given = |shard| stripe.routes.iter().any(|route| route.gives.contains(&shard));
    let mut lost = Vec::new();
    for Extent { shard, in_block, in_stripe } in geometry.extents(len, wanted) {
        if is_given(shard) {
            continue;
        }
        let mut kept = Spans::default();
        let copies = suspect_lanes(stripe).filter(|&lane| views[lane].header.shard == shard);
        for (lane, mark) in Vec::from_iter(copies).into_iter().filter_map(|l| Some((l, mark?))) {
            let (mut checker, header) = (Checker::default(), views[lane].header);
            checker.scan(header, views[lane].payload, None);
            let slot = Slot { header, stripe: stripe.number };
            for cells in checker.intact_cells(slot, mark, views[lane].prefix) {
                let bytes = cells.start * sub_block_len..cells.end * sub_block_len;
                if let Ok([copy, own]) = views.get_disjoint_mut([lane, shard]) {
                    own.payload[bytes.clone()].copy_from_slice(&copy.payload[bytes.clone()]);
                }
                kept.add(bytes);
            }
        }
        while let Some(gap) = kept.first_gap(in_block.clone()) {
            views[shard].payload[gap.clone()].fill(0);
            let start = in_stripe.start + gap.start - in_block.start;
            lost.push(start..start + gap.len());
            kept.add(gap);
        }
    }
    lost
}
