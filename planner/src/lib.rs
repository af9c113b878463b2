//! Models of erasure-coded storage.
