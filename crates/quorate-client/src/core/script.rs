//! An [`Exchange`] of several steps, written as an async block. Its transport alone resumes it.

use std::{
    cell::{Cell, RefCell},
    convert::Infallible,
    future::poll_fn,
    pin::Pin,
    rc::Rc,
    task::{Context, Poll, Waker},
    time::Duration,
};

use quorate_agree::Index;

use super::{Action, Exchange, Response};

#[expect(missing_debug_implementations, reason = "a future has none")]
pub struct Script<'a, T> {
    line: Rc<Line>,
    future: Pin<Box<dyn Future<Output = T> + 'a>>,
}

/// A script's way to its transport.
#[derive(Default)]
#[expect(missing_debug_implementations, reason = "only scripts hold one")]
pub struct Line {
    now: Cell<Duration>,
    action: RefCell<Option<Action<Infallible>>>,
    heard: RefCell<Option<(Index, Response)>>,
}

impl<'a, T> Script<'a, T> {
    pub fn new(script: impl AsyncFnOnce(&Line) -> T + 'a) -> Self {
        let line = Rc::<Line>::default();
        Self { line: line.clone(), future: Box::pin(async move { script(&line).await }) }
    }
}

impl<T> Exchange for Script<'_, T> {
    type Output = T;

    fn step(&mut self, now: Duration, heard: Option<(Index, Response)>) -> Action<T> {
        self.line.now.set(now);
        self.line.heard.replace(heard);
        match self.future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(output) => Action::Finish(output),
            Poll::Pending => {
                let action = self.line.action.take().expect("a script awaits only its line");
                let Err(action) = action.finished();
                action
            }
        }
    }
}

impl Line {
    /// The time since the script began.
    pub fn elapsed(&self) -> Duration {
        self.now.get()
    }

    /// Has the transport carry this out, and gives what it heard.
    pub async fn act(&self, action: Action<Infallible>) -> Option<(Index, Response)> {
        self.action.replace(Some(action));
        poll_fn(|_| if self.action.borrow().is_some() { Poll::Pending } else { Poll::Ready(()) })
            .await;
        self.heard.take()
    }

    pub async fn run<E: Exchange>(&self, mut exchange: E) -> E::Output {
        let (began, mut heard) = (self.elapsed(), None);
        loop {
            match exchange.step(self.elapsed().saturating_sub(began), heard).finished() {
                Ok(output) => return output,
                Err(action) => heard = self.act(action).await,
            }
        }
    }
}
