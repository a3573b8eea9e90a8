//! Reading from all members, so that none has to be trusted.

mod entries;
mod group;
mod lookups;
#[cfg(test)]
mod tests;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use quorate_agree::Index;
use quorate_group::rand_core::CryptoRng;
use quorate_sharing::{Collector, ShareScheme};

pub use self::group::fetch_group;
use super::{
    Action, Latest, Line, Query, Response, Silence,
    exchange::{PAUSE, RETRY_AFTER, describe},
    unexpected,
};
use crate::{Committee, Member, NodeError, api::reading::Nonce};

/// For one call. The time counts from the start of the script.
#[expect(missing_debug_implementations, reason = "a line has none")]
pub struct Reader<'a> {
    latest: &'a Latest,
    line: &'a Line,
    timeout: Duration,
    nonce: Nonce,
}

/// What the answers so far come to.
enum Progress<T> {
    Open,
    /// This, unless another answer comes in a moment and says more.
    Likely(T),
    /// This, unless any other answer says more.
    Failing(T),
    Done(T),
}

impl<'a> Reader<'a> {
    pub fn new(
        latest: &'a Latest,
        line: &'a Line,
        timeout: Duration,
        rng: &mut impl CryptoRng,
    ) -> Self {
        let mut nonce = Nonce::default();
        rng.fill_bytes(&mut nonce);
        Self { latest, line, timeout, nonce }
    }

    /// How long the next query may take, if there is time for one.
    fn time_for(&self, patience: Duration) -> Option<Duration> {
        Some(patience.min(self.timeout.saturating_sub(self.line.elapsed())))
            .filter(|it| !it.is_zero())
    }

    /// Asks all members for `path` until `hear` has a result. It gets a fresh tally for each query,
    /// and each member's response once.
    async fn survey<S: Default, T>(
        &self,
        path: &str,
        mut hear: impl FnMut(&mut S, &Committee, Index, Response) -> Result<Progress<T>, Silence>,
    ) -> Result<(T, Arc<Committee>), NodeError> {
        let (mut patience, mut silences) = (RETRY_AFTER, BTreeMap::new());
        'asking: while let Some(timeout) = self.time_for(patience) {
            let (committee, began) = (self.latest.get(), self.line.elapsed());
            let query = Query::new(committee.members(), |_| Some(path.into()), 0, timeout);
            let (mut tally, mut likely) = (S::default(), None);

            let mut action = Action::Ask(query.in_epoch_of(&committee));
            while let Some((member, response)) = self.line.act(action).await {
                match hear(&mut tally, &committee, member, response) {
                    Ok(Progress::Done(result)) => return Ok((result, committee)),
                    Ok(Progress::Likely(result)) => likely = Some((result, Some(PAUSE))),
                    Ok(Progress::Failing(result)) => likely = Some((result, None)),
                    Ok(Progress::Open) => (likely, _) = (None, silences.remove(&member)),
                    Err(silence) if self.latest.after(&committee, &silence).is_some() => {
                        silences.clear();
                        continue 'asking;
                    }
                    Err(silence) => drop(silences.insert(member, silence)),
                }
                action = Action::Listen(likely.as_ref().and_then(|(_, patience)| *patience));
            }
            if let Some((result, _)) = likely {
                return Ok((result, committee));
            }

            if self.line.elapsed() >= began + patience {
                patience *= 2;
            }
            self.line.act(Action::Sleep(PAUSE)).await;
        }
        Err(NodeError::TryLater(format!("too few members answer{}", describe(&silences))))
    }

    /// The threshold signature, from the shares that the members give at `path`.
    async fn collect<S: ShareScheme<Output: Clone>>(
        &self,
        path: &str,
        open: impl Fn(&Member, Response) -> Result<Vec<u8>, Silence>,
        collector: impl Fn(&Committee) -> Collector<S>,
    ) -> Result<(S::Output, Arc<Committee>), NodeError> {
        let hear = |held: &mut Option<Collector<S>>,
                    committee: &Committee,
                    member: Index,
                    response| {
            let share = open(&committee.members()[member.position()], response)?;
            let held = held.get_or_insert_with(|| collector(committee));
            let rejected = held.add_bytes(member.into(), &share);
            match (held.output(), rejected.into_iter().find(|it| it.sender == usize::from(member)))
            {
                (Some(signature), _) => Ok(Progress::Done(signature.clone())),
                (None, Some(rejection)) => Err(Silence::Failed(rejection.reason.into())),
                (None, None) => Ok(Progress::Open),
            }
        };
        self.survey(path, hear).await
    }
}

/// Of an answer that proves itself, and so is not signed.
fn body(response: Response) -> Result<Vec<u8>, Silence> {
    match response.map_err(Silence::Failed)? {
        (200, body) => Ok(body),
        (409, succession) => Err(Silence::Moved(succession)),
        (status, body) => Err(Silence::Failed(unexpected(status, &body))),
    }
}
