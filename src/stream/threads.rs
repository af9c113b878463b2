//! Coding some stripes on other threads while this one reads and writes.

/// How many threads may share stripes whose blocks total `stripe_len` bytes.
#[cfg(feature = "rayon")]
pub(super) fn available(stripe_len: usize) -> usize {
    /// Waking a thread takes longer than coding a few stripes of this size.
    const WORTH_SHARING: usize = 128 << 10;

    if stripe_len < WORTH_SHARING { 1 } else { rayon::current_num_threads() }
}

#[cfg(not(feature = "rayon"))]
pub(super) fn available(_: usize) -> usize {
    1
}

/// Does `work` on every job. The other `threads` start on them at once; this one first does
/// `meanwhile`, whose readers and writers cannot leave it, and then joins in.
pub(super) fn share<J: Send, T>(
    threads: usize,
    jobs: impl ExactSizeIterator<Item = J> + Send,
    work: impl Fn(J) + Sync,
    meanwhile: impl FnOnce() -> T,
) -> T {
    let helpers = jobs.len().min(threads - 1);
    if helpers == 0 {
        let result = meanwhile();
        jobs.for_each(work);
        return result;
    }
    let jobs = std::sync::Mutex::new(jobs);
    let take_job = || jobs.lock().ok()?.next();
    let drain = || std::iter::from_fn(take_job).for_each(&work);
    beside(helpers, &drain, || {
        let result = meanwhile();
        drain();
        result
    })
}

#[cfg(feature = "rayon")]
fn beside<T>(helpers: usize, help: &(dyn Fn() + Sync), own: impl FnOnce() -> T) -> T {
    rayon::in_place_scope(|scope| {
        (0..helpers).for_each(|_| scope.spawn(|_| help()));
        own()
    })
}

#[cfg(not(feature = "rayon"))]
fn beside<T>(_: usize, _: &(dyn Fn() + Sync), own: impl FnOnce() -> T) -> T {
    own()
}

/// The memory that the blocking drivers give to stripes that are under way. It keeps them in the
/// last cache, and is enough to make reads long.
pub(super) const MEMORY: usize = 6 << 20;

/// How many stripes of `footprint` bytes the blocking drivers have under way. Threads need two to
/// overlap.
pub(super) fn stripes_under_way(footprint: usize, threads: usize) -> usize {
    /// More would make no read noticeably cheaper.
    const MOST: usize = 16;

    (MEMORY / footprint).clamp(threads.min(2), MOST)
}
