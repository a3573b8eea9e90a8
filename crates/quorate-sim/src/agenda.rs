//! Events by their time, and then in the order that they were made.

use core::{cmp::Reverse, time::Duration};
use std::collections::BinaryHeap;

pub(crate) struct Agenda<E> {
    /// The events stay where they are, as moving them would be most of the work.
    order: BinaryHeap<Reverse<(Duration, u64, u32)>>,
    events: Vec<Option<E>>,
    vacant: Vec<u32>,
    made: u64,
}

impl<E> Agenda<E> {
    pub fn new() -> Self {
        Self { order: BinaryHeap::new(), events: Vec::new(), vacant: Vec::new(), made: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.order.is_empty()
    }

    pub fn push(&mut self, time: Duration, event: E) {
        let place = self.vacant.pop().unwrap_or_else(|| {
            self.events.push(None);
            self.events.len() as u32 - 1
        });
        self.events[place as usize] = Some(event);
        self.made += 1;
        self.order.push(Reverse((time, self.made, place)));
    }

    pub fn pop(&mut self) -> Option<(Duration, E)> {
        let Reverse((time, _, place)) = self.order.pop()?;
        self.vacant.push(place);
        Some((time, self.events[place as usize].take()?))
    }
}
