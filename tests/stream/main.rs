//! Streams, as their users see them, with every family of code.

mod damage;
mod faults;
mod finding;
mod fixture;
mod golden;
mod hostile;
mod limits;
mod pieces;
mod rescue;
mod round_trip;
mod second_reader;
mod sets;
mod stalls;
mod tasks;
mod traffic;
