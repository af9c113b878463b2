//! Deciding how to apply a matrix. Nothing here touches a buffer.
//!
//! | decision | made by | when |
//! |---|---|---|
//! | the loop for the matrix's structure | [`Method::choose`] | once for the matrix |
//! | butterflies instead | [`cheaper_network`] | once for the matrix and a kernel |
//! | alignment, groups, prefetching, streaming | [`Strategy::choose`] | for each call but the shortest |
#![forbid(unsafe_code)]

mod butterflies;
mod method;
#[cfg(test)]
mod tests;
mod traffic;

use core::ops::Range;

use crate::buffers::{Mode, Operands};
use crate::cache::{CACHE_LINE, Level};
use crate::loops::{Abilities, WIDEST_TILE};
use crate::tuning::{FEW_BUFFERS, MOST_OUTPUTS_THAT_WAIT, NARROWEST_STRIP, WORTH_ARRANGING};
pub(crate) use butterflies::{Bargain, cheaper_network};
pub(crate) use method::{Method, OnePass};
pub(crate) use traffic::Traffic;

/// What is known of one call. It has at least one input and one output.
pub(crate) struct Call<'a> {
    pub kernel: Abilities,
    pub method: Method,
    /// The best that has been prepared for this kernel and so many columns.
    pub offer: Walk,
    pub operands: Operands<'a>,
    pub columns: Range<usize>,
    pub mode: Mode,
    pub traffic: Traffic,
}

/// The order in which a call's work is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Walk {
    /// The method's loop, for one group of outputs after another on each strip.
    OutputGroups,
    /// The same with the prepared loops.
    Prepared,
    /// The prepared network.
    Network,
    /// A few inputs at a time are added to a strip of the only output, which stays in the second
    /// level of cache.
    InputGroups { inputs: usize, strip: usize },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Strategy {
    pub walk: Walk,
    /// So many columns are done first, to bring every output to the start of a cache line.
    pub head: usize,
    /// So many columns after those are stored past the cache.
    pub streamed: usize,
    /// How far ahead to ask for data, if at all.
    pub lookahead: usize,
}

impl Strategy {
    #[inline]
    pub fn choose(call: &Call<'_>) -> Self {
        let &Call { kernel, method, operands, traffic, .. } = call;
        let (inputs, outputs, len) =
            (operands.inputs.len(), operands.outputs.len(), call.columns.len());
        // A store that straddles two cache lines costs two, and cannot be streamed.
        let head = (len >= WORTH_ARRANGING).then(|| operands.head(call.columns.start)).flatten();
        let mut strategy =
            Self { walk: call.offer, head: head.unwrap_or(0), streamed: 0, lookahead: 0 };

        if call.offer == Walk::Network {
            strategy.lookahead = if traffic >= Traffic::Crowded { CACHE_LINE } else { 0 };
            if call.mode == Mode::Accumulate {
                // The tiles would have to do it, and they are slow on a matrix this large.
                strategy.head = 0;
            }
            return strategy;
        }
        if kernel.multiplies_cheaply || method == Method::Binary {
            strategy.lookahead = traffic.lookahead_of_fast_loop();
        } else if method == Method::Dense
            && outputs == 1
            && traffic.is_better_in_groups(inputs + 1)
            && !operands.share_bytes(len)
        {
            let inputs = inputs.div_ceil(inputs.div_ceil(FEW_BUFFERS - 1));
            let strip = (Level::Second.bytes() / FEW_BUFFERS).next_multiple_of(CACHE_LINE);
            strategy.walk = Walk::InputGroups { inputs, strip };
            if traffic == Traffic::Streamed {
                strategy.lookahead = traffic.lookahead_of_slow_loop(inputs + 1);
            }
            return strategy;
        } else {
            // A line that is fetched into an overfull set is evicted before the next tile uses it.
            let evicts_lines = traffic > Traffic::Near && operands.overfill_a_cache_set();
            let has_time = traffic == Traffic::Followed && outputs > MOST_OUTPUTS_THAT_WAIT;
            if !(evicts_lines || has_time) || traffic >= Traffic::Far {
                strategy.lookahead = traffic.lookahead_of_slow_loop(inputs + outputs);
            }
            if evicts_lines && method == Method::Fours && kernel.has_few_registers {
                // Its prepared loop takes half a line at a time, and would fetch each line twice.
                strategy.walk = Walk::OutputGroups;
            }
        }

        // Streaming to several outputs gains a shuffle kernel little, and can lose it four fifths
        // where buffers start at about the same place in their pages.
        if let Some(head) = head
            && traffic == Traffic::Streamed
            && call.mode == Mode::Overwrite
            && (kernel.multiplies_cheaply || outputs == 1)
            && !operands.share_bytes(len)
        {
            strategy.streamed = (len - head) / WIDEST_TILE * WIDEST_TILE;
        }
        strategy
    }
}

/// How many columns of so many buffers to finish before moving on, for them to stay in cache.
pub(crate) fn strip_width(buffers: usize) -> usize {
    const { assert!(NARROWEST_STRIP.is_multiple_of(WIDEST_TILE), "strips may be streamed") };
    (Level::First.bytes() / 2 / buffers / NARROWEST_STRIP).max(1) * NARROWEST_STRIP
}
