//! Erasure coding with cheap repair.
