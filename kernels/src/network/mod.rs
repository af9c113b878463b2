//! Turning a [Cauchy matrix](crate::structure::Cauchy) into a network of butterflies.
//!
//! The butterflies are those of the additive FFT of Lin, Chung and Han. A *span* is `2^t`
//! consecutive points that start at a multiple of `2^t`. In `t` layers, the inverse transform takes
//! a polynomial's values on a span to its coefficients, and the forward transform takes them to its
//! values on any span.
//!
//! [`interpolate`], [`convolve`] and [`bridge`] are three ways to build the matrix from those. They
//! write gates into a [`Recorder`](recorder::Recorder), and [`rows`] gives each value a row.
#![forbid(unsafe_code)]

mod basis;
mod bridge;
mod convolve;
mod interpolate;
mod recorder;
mod rows;
mod transforms;

pub(crate) use bridge::bridge;
pub(crate) use convolve::{Leaves, convolve};
pub(crate) use interpolate::{can_interpolate, interpolate};
