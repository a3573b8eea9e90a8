//! Counting the CPU time that a protocol uses.

use std::{cell::Cell, rc::Rc, time::Duration};

use cpu_time::ThreadTime;
use quorate_agree::{Error, Index, Protocol, StepOf, Timer};

/// A protocol whose calls add their CPU time to a total. It cannot crash or reconnect.
pub struct Metered<P> {
    pub protocol: P,
    pub total: Rc<Cell<Duration>>,
}

impl<P> Metered<P> {
    fn call<T>(&mut self, call: impl FnOnce(&mut P) -> T) -> T {
        let start = ThreadTime::now();
        let result = call(&mut self.protocol);
        self.total.set(self.total.get() + start.elapsed());
        result
    }
}

impl<P: Protocol> Protocol for Metered<P> {
    type Input = P::Input;
    type Output = P::Output;
    type Message = P::Message;

    fn input(&mut self, input: P::Input) -> Result<StepOf<P>, Error> {
        self.call(|protocol| protocol.input(input))
    }

    fn message(&mut self, from: Index, message: P::Message) -> StepOf<P> {
        self.call(|protocol| protocol.message(from, message))
    }

    fn timer(&mut self, timer: Timer) -> StepOf<P> {
        self.call(|protocol| protocol.timer(timer))
    }
}
