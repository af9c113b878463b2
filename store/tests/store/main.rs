//! The stores' driver, on stores in memory and on disk that fail to order.

mod faulty;
mod fixture;
mod long_reads;
mod reading;
mod repairing;
mod traffic;
mod writing;
