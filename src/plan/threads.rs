//! Sharing a large job among the threads of the caller's rayon pool.

use reknit_kernels::{Job, Kernel, Program};

/// The least [`Job::effort`] worth handing to another thread. Waking one takes tens of
/// microseconds, and this is about a hundred on the fastest kernels.
const LEAST_SHARE: usize = 16 << 20;

/// Parts narrower than this would spend their time starting loops.
const LEAST_COLUMNS: usize = 512;

#[inline]
pub(super) fn is_worth_splitting(effort: usize, columns: usize) -> bool {
    effort >= 2 * LEAST_SHARE && columns >= 2 * LEAST_COLUMNS
}

/// Whether [`run`] would use other threads on so many columns of `program`.
pub(super) fn would_share(program: &Program, columns: usize) -> bool {
    is_worth_splitting(program.effort(columns), columns) && rayon::current_num_threads() > 1
}

pub(super) fn run(job: &mut Job<'_>, kernel: Kernel) {
    match rayon::current_num_threads() {
        1 => super::run_here(job, kernel),
        // Several parts a thread, so that one that starts late does not hold up the rest.
        threads => run_in_parts(job, kernel, 4 * threads),
    }
}

fn run_in_parts(job: &mut Job<'_>, kernel: Kernel, parts: usize) {
    if parts <= 1 || !is_worth_splitting(job.effort(), job.columns()) {
        return super::run_here(job, kernel);
    }
    let mut other = job.split_off_half();
    let parts = parts.div_ceil(2);
    rayon::join(|| run_in_parts(job, kernel, parts), || run_in_parts(&mut other, kernel, parts));
}
