pub mod beacon;
pub mod coin;
pub mod deal;
pub mod dev;
pub mod group;
pub mod inspect;
pub mod node;
pub mod sign;
