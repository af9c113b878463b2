//! Coding some stripes on other threads while this one reads and writes.

use std::collections::VecDeque;
use std::mem;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// How many threads may share stripes whose blocks total `stripe_len` bytes.
#[cfg(feature = "rayon")]
pub(super) fn available(stripe_len: usize) -> usize {
    /// Waking a thread takes longer than coding a stripe that is shorter.
    const WORTH_SHARING: usize = 128 << 10;

    if stripe_len < WORTH_SHARING { 1 } else { rayon::current_num_threads() }
}

#[cfg(not(feature = "rayon"))]
pub(super) fn available(_: usize) -> usize {
    1
}

/// How many stripes of `footprint` bytes the blocking drivers have under way. Threads need two to
/// overlap.
pub(super) fn stripes_under_way(footprint: usize, threads: usize) -> usize {
    /// Stays in the last cache, and is enough to make reads long.
    const MEMORY: usize = 6 << 20;
    /// More would make no read noticeably cheaper.
    const MOST: usize = 16;

    (MEMORY / footprint).clamp(threads.min(2), MOST)
}

/// Jobs that other threads work on, and that come back in the order in which they were given.
///
/// The thread that leads keeps the readers and writers, which cannot leave it, and joins in when it
/// would otherwise wait. The others never wait: they go back to their pool when no job is left.
pub(super) struct Crew<'a, J> {
    shared: &'a Shared<'a, J>,
    hire: &'a dyn Fn(),
    most_helpers: usize,
}

struct Shared<'a, J> {
    work: &'a (dyn Fn(&mut J) + Sync),
    queue: Mutex<Queue<J>>,
    has_changed: Condvar,
}

struct Queue<J> {
    slots: VecDeque<Slot<J>>,
    /// The jobs that have been taken back, and so the number of the first slot.
    taken: usize,
    helpers: usize,
}

enum Slot<J> {
    Waiting(J),
    Running,
    Done(std::thread::Result<J>),
}

/// Runs `lead` with a crew of `threads` in all, this one included, that does `work`.
pub(super) fn with_crew<J: Send, T>(
    threads: usize,
    work: &(dyn Fn(&mut J) + Sync),
    lead: impl FnOnce(&Crew<J>) -> T,
) -> T {
    let queue = Mutex::new(Queue { slots: VecDeque::new(), taken: 0, helpers: 0 });
    let shared = &Shared { work, queue, has_changed: Condvar::new() };
    #[cfg(feature = "rayon")]
    if threads > 1 {
        return rayon::in_place_scope(|scope| {
            lead(&Crew {
                shared,
                hire: &|| scope.spawn(|_| shared.help()),
                most_helpers: threads - 1,
            })
        });
    }
    lead(&Crew { shared, hire: &|| shared.help(), most_helpers: threads - 1 })
}

impl<J> Crew<'_, J> {
    pub fn give(&self, job: J) {
        let mut queue = self.shared.lock();
        queue.slots.push_back(Slot::Waiting(job));
        if queue.helpers < self.most_helpers {
            queue.helpers += 1;
            drop(queue);
            (self.hire)();
        }
    }

    /// The oldest job, once it is done. `None` if none is out.
    pub fn take(&self) -> Option<J> {
        let mut queue = self.shared.lock();
        loop {
            match queue.slots.pop_front()? {
                Slot::Done(result) => {
                    queue.taken += 1;
                    return Some(result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
                }
                unfinished => queue.slots.push_front(unfinished),
            }
            queue = (self.shared.do_next(queue)).unwrap_or_else(|queue| {
                self.shared.has_changed.wait(queue).unwrap_or_else(PoisonError::into_inner)
            });
        }
    }
}

type Guard<'a, J> = MutexGuard<'a, Queue<J>>;

impl<J> Shared<'_, J> {
    fn lock(&self) -> Guard<'_, J> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn help(&self) {
        let mut queue = self.lock();
        loop {
            match self.do_next(queue) {
                Ok(again) => queue = again,
                Err(mut idle) => return idle.helpers -= 1,
            }
            self.has_changed.notify_one();
        }
    }

    /// Does the oldest job that waits, with the lock released. `Err` if there is none.
    fn do_next<'a>(&'a self, mut queue: Guard<'a, J>) -> Result<Guard<'a, J>, Guard<'a, J>> {
        let Some(position) = queue.slots.iter().position(|slot| matches!(slot, Slot::Waiting(_)))
        else {
            return Err(queue);
        };
        let (number, slot) =
            (queue.taken + position, mem::replace(&mut queue.slots[position], Slot::Running));
        let Slot::Waiting(mut job) = slot else { unreachable!("it was seen to wait") };
        drop(queue);
        // A panic is passed on with the job, or the leader would wait for that for ever.
        let result =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| (self.work)(&mut job)));
        let mut queue = self.lock();
        let position = number - queue.taken;
        queue.slots[position] = Slot::Done(result.map(|()| job));
        Ok(queue)
    }
}

#[cfg(all(test, feature = "rayon"))]
mod tests {
    use super::*;

    #[test]
    fn jobs_come_back_in_order_and_a_panic_with_its_job() {
        let square = |job: &mut u64| *job = job.checked_mul(*job).expect("too large");
        for threads in [1, 2, 7] {
            let mut squares = Vec::new();
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                with_crew(threads, &square, |crew| {
                    (0..1000).chain([u64::MAX, 1]).for_each(|job| crew.give(job));
                    std::iter::from_fn(|| crew.take()).for_each(|job| squares.push(job));
                })
            }));
            assert!(outcome.is_err() && squares.into_iter().eq((0..1000).map(|job| job * job)));
        }
    }
}
