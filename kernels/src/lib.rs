//! GF(2^8) arithmetic on buffers.
