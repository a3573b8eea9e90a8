//! The log's traffic, on a stream of its own beside the beacon's.
//!
//! A stream is a session, in which nothing is lost. If the link breaks or the peer falls too far
//! behind, what is queued is dropped and a new session begins. Both ends are told, and the orderer
//! makes up for the loss.

use std::{
    collections::VecDeque,
    convert::Infallible,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use bytes::Bytes;
use quinn::{Connection, RecvStream};
use quorate_agree::{MAX_MESSAGE, Target};
use quorate_sharing::Index;
use tokio::{
    sync::{Notify, OwnedSemaphorePermit, Semaphore, mpsc},
    time::sleep,
};

use super::peer::{Failure, LOG_STREAM};

/// The most bytes queued for one peer.
const MAX_QUEUED: usize = 48 << 20;
/// What a frame costs beyond its bytes, in a queue in either direction.
const FRAME_OVERHEAD: usize = 4096;
/// A new session costs the other end work, so they come no faster than this.
const SESSION_PAUSE: Duration = Duration::from_millis(200);
/// Smaller frames are copied together, to be written at once.
const SMALL_FRAME: usize = 16 << 10;

/// Whom a frame is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lane {
    Order,
    Backfill,
}

#[derive(Debug)]
pub(crate) enum LogEvent {
    /// A session to the peer has begun. Frames are taken again after [`LogOutbox::resume`].
    Sending(Index, u64),
    /// A session from the peer has begun.
    Receiving(Index),
    /// The permit holds back the peer's further frames, until this one is dealt with.
    Frame(Index, Lane, Vec<u8>, #[expect(dead_code)] OwnedSemaphorePermit),
}

/// Its size is bounded by the permits, and by [`SESSION_PAUSE`].
pub(crate) type LogInbox = mpsc::UnboundedReceiver<LogEvent>;

pub(crate) struct LogOutbox(pub(super) Vec<Arc<Sessions>>);

impl LogOutbox {
    /// Never waits.
    pub fn send(&self, to: Target, lane: Lane, frame: Bytes) {
        for sessions in self.0.iter().filter(|sessions| to.includes(sessions.peer)) {
            let mut queue = sessions.queue();
            if queue.is_open {
                queue.bytes += frame.len() + FRAME_OVERHEAD;
                queue.frames.push_back((lane, frame.clone()));
                if queue.bytes > MAX_QUEUED {
                    tracing::warn!("member {} is too slow to keep up", sessions.peer);
                    queue.close();
                    sessions.ended.notify_waiters();
                }
                sessions.filled.notify_one();
            }
        }
    }

    /// Begins a new session, so that the peer sends again what still matters.
    pub fn renew(&self, peer: Index) {
        for sessions in self.0.iter().filter(|sessions| sessions.peer == peer) {
            let mut queue = sessions.queue();
            if queue.is_open {
                queue.close();
                sessions.ended.notify_waiters();
            }
        }
    }

    pub fn resume(&self, peer: Index, session: u64) {
        for sessions in self.0.iter().filter(|sessions| sessions.peer == peer) {
            let mut queue = sessions.queue();
            queue.is_open |= queue.session == session;
        }
    }
}

/// The sessions with one peer.
pub(super) struct Sessions {
    peer: Index,
    queue: Mutex<Queue>,
    filled: Notify,
    ended: Notify,
    /// For the bytes that have been read and not dealt with.
    unhandled: Arc<Semaphore>,
    /// When the last incoming session began.
    pace: tokio::sync::Mutex<Option<Instant>>,
}

#[derive(Default)]
struct Queue {
    session: u64,
    is_open: bool,
    frames: VecDeque<(Lane, Bytes)>,
    bytes: usize,
}

impl Queue {
    fn close(&mut self) {
        *self = Self { session: self.session + 1, ..Self::default() };
    }
}

/// Ends the session when the writer stops, for whatever reason.
struct Closing<'a>(&'a Sessions);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        self.0.queue().close();
    }
}

type Events = mpsc::UnboundedSender<LogEvent>;

impl Sessions {
    pub fn new(peer: Index) -> Arc<Self> {
        let (queue, filled, ended, pace) = Default::default();
        let unhandled = Arc::new(Semaphore::new(MAX_MESSAGE + FRAME_OVERHEAD));
        Arc::new(Self { peer, queue, filled, ended, unhandled, pace })
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn write(
        &self,
        connection: &Connection,
        events: &Events,
    ) -> Result<Infallible, Failure> {
        loop {
            sleep(SESSION_PAUSE / 4).await;
            let (mut stream, ended, _closing) =
                (connection.open_uni().await?, self.ended.notified(), Closing(self));
            events.send(LogEvent::Sending(self.peer, self.queue().session))?;
            // The peer learns of the session from its first frame, so after this end has.
            let mut pending = vec![LOG_STREAM];
            let write = async {
                loop {
                    self.filled.notified().await;
                    while let Some((lane, frame)) = self.pop() {
                        pending.extend(
                            (frame.len() as u32).to_be_bytes().into_iter().chain([lane as u8]),
                        );
                        if frame.len() + pending.len() < SMALL_FRAME {
                            pending.extend_from_slice(&frame);
                        } else {
                            stream
                                .write_all_chunks(&mut [std::mem::take(&mut pending).into(), frame])
                                .await?;
                        }
                    }
                    if pending.len() > 1 {
                        stream.write_chunk(std::mem::take(&mut pending).into()).await?;
                    }
                }
            };
            tokio::select! {
                outcome = write => return outcome,
                () = ended => {}
            }
            drop(stream.reset(0u32.into()));
            sleep(SESSION_PAUSE).await;
        }
    }

    fn pop(&self) -> Option<(Lane, Bytes)> {
        let mut queue = self.queue();
        let (lane, frame) = queue.frames.pop_front()?;
        queue.bytes -= frame.len() + FRAME_OVERHEAD;
        Some((lane, frame))
    }

    pub async fn read(&self, stream: RecvStream, events: &Events) -> Result<Infallible, Failure> {
        use tokio::io::AsyncReadExt;

        let mut last = self.pace.lock().await;
        sleep(last.map_or(Duration::ZERO, |last| SESSION_PAUSE.saturating_sub(last.elapsed())))
            .await;
        *last = Some(Instant::now());
        drop(last);
        events.send(LogEvent::Receiving(self.peer))?;
        let mut stream = tokio::io::BufReader::with_capacity(SMALL_FRAME, stream);
        loop {
            let (length, lane) = (stream.read_u32().await? as usize, stream.read_u8().await?);
            let lane = [Lane::Order, Lane::Backfill].get(usize::from(lane)).copied();
            let lane = lane.filter(|_| length <= MAX_MESSAGE).ok_or("a frame is malformed")?;
            let permit =
                self.unhandled.clone().acquire_many_owned((length + FRAME_OVERHEAD) as u32).await?;
            let mut frame = vec![0; length];
            stream.read_exact(&mut frame).await?;
            events.send(LogEvent::Frame(self.peer, lane, frame, permit))?;
        }
    }
}
