//! The Rust half of the npm package. It moves bytes in and out; `js/` makes that feel native.
#![forbid(unsafe_code)]

mod beacon;
mod client;
mod conversation;
mod dkg;
mod encryption;
mod failure;
mod frost;
mod keys;
mod objects;
mod receipt;
mod shares;

/// The glue copies arguments and results through the heap, and frees them without a thought.
#[global_allocator]
static ALLOCATOR: zeroizing_alloc::ZeroAlloc<std::alloc::System> =
    zeroizing_alloc::ZeroAlloc(std::alloc::System);
