//! How much the tests cover. By default that is everything; a slow emulator can ask for less.

use std::env;
use std::sync::LazyLock;

use reknit_kernels::Kernel;

/// The kernels under test: those named in `REKNIT_TEST_KERNELS`, or else all that can run here.
pub fn kernels() -> impl Iterator<Item = Kernel> {
    static KERNELS: LazyLock<Vec<Kernel>> =
        LazyLock::new(|| match env::var("REKNIT_TEST_KERNELS") {
            Ok(names) => names.split(',').map(|name| name.parse().unwrap()).collect(),
            Err(_) => Kernel::available().collect(),
        });
    KERNELS.iter().copied()
}

/// `short` if `REKNIT_CUT_DOWN_TESTS` is set. It must still reach every loop that `full` does.
pub fn full_or_short<T>(full: T, short: T) -> T {
    static IS_CUT_DOWN: LazyLock<bool> =
        LazyLock::new(|| env::var_os("REKNIT_CUT_DOWN_TESTS").is_some());
    if *IS_CUT_DOWN { short } else { full }
}

/// `.ci/bochs` looks for the line that this prints.
#[test]
fn the_kernels_under_test_can_run_here() {
    let names: Vec<_> = kernels().map(Kernel::name).collect();
    assert!(!names.is_empty());
    println!("kernels under test: {}.", names.join(","));
}
