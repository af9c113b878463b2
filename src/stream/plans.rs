//! Plans that outlast one operation.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::cache::Cache;
use crate::{Code, Error, Kernel, Plan, Repair, Spec, Survivor};

/// The plans that were used last, for the next operation that meets the same losses.
///
/// A plan for a wide or a regenerating code can take longer to build than a small input takes to
/// read. Each [`Set`](super::Set) and [`Task`](super::Task) keeps its own, unless it is given a
/// clone of these to share with others, of any set and code. It holds at most 16.
#[derive(Clone, Default)]
pub struct Plans {
    kept: Arc<Mutex<Kept>>,
    kernel: Kernel,
}

#[derive(Default)]
struct Kept {
    codes: Cache<CodeKey, Code>,
    answers: Cache<(CodeKey, Question), Answer, 16>,
}

#[derive(Clone, Copy, PartialEq)]
struct CodeKey {
    spec: Spec,
    kernel: Kernel,
}

#[derive(Clone, PartialEq)]
pub(super) enum Question {
    /// The fewest bytes sent.
    Repair {
        lost: Vec<usize>,
        alive: Vec<Survivor>,
    },
    RepairFromBlocks {
        lost: Vec<usize>,
        alive: Vec<Survivor>,
    },
    Assist {
        helper: usize,
        lost: usize,
    },
    Regenerate {
        lost: usize,
        helpers: Vec<usize>,
    },
}

#[derive(Clone)]
pub(super) enum Answer {
    Repair(Arc<Repair>),
    /// Its sources are those of the question, and it has one target.
    Plan(Arc<Plan>),
}

impl Plans {
    /// None yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Computes with this kernel rather than the best one.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    pub(super) fn code(&self, spec: Spec) -> Code {
        let make = || Code::new(spec).with_kernel(self.kernel);
        self.kept().codes.get_or_make(&CodeKey { spec, kernel: self.kernel }, make).clone()
    }

    pub(super) fn answer(&self, spec: Spec, question: Question) -> Result<Answer, Error> {
        let key = (CodeKey { spec, kernel: self.kernel }, question);
        if let Some(answer) = self.kept().answers.get(&key) {
            return Ok(answer.clone());
        }
        let code = self.code(spec);
        let answer = match &key.1 {
            Question::Repair { lost, alive } => Answer::Repair(code.repair(lost, alive)?.into()),
            Question::RepairFromBlocks { lost, alive } => {
                Answer::Repair(code.repair_from_blocks(lost, alive)?.into())
            }
            &Question::Assist { helper, lost } => {
                Answer::Plan(code.assist(helper, lost)?.plan().clone().into())
            }
            Question::Regenerate { lost, helpers } => {
                Answer::Plan(code.regenerate_plan(*lost, helpers)?.into())
            }
        };
        self.kept().answers.insert(key, answer.clone());
        Ok(answer)
    }

    /// A cache is sound at every step, so a panic elsewhere cannot have harmed it.
    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Plans {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plans").field("kernel", &self.kernel).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clones_share_their_plans_up_to_the_bound() {
        let (plans, spec) = (Plans::new(), "rs:20+2".parse().unwrap());
        let ask = |lost| match plans.clone().answer(spec, Question::Assist { helper: 21, lost }) {
            Ok(Answer::Plan(plan)) => plan,
            _ => panic!("a helper has a plan"),
        };
        let first = ask(0);
        assert!(Arc::ptr_eq(&first, &ask(0)));
        (1..=16).for_each(|lost| drop(ask(lost)));
        assert_eq!(Arc::strong_count(&first), 1);
    }
}
