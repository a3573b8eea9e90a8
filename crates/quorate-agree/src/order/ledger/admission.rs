//! Whether requests are signed by admitted clients. Whether a batch is valid never depends on how
//! far the log has come, except that it may become so when a list first comes into force.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::Ledger;
use crate::{
    IdentityKey, Offence,
    error::{Verdict, require},
    identity::{Claim, all_hold, find_forged},
    order::{ClientList, Refusal, Request, config::Admission},
    repaired,
};

type Verdicts = [Result<(), Refusal>];

pub(super) fn is_listed(agreed: Option<&ClientList>, request: &Request) -> bool {
    agreed.is_none_or(|list| list.contains_key(&request.id().client))
}

impl Ledger {
    /// Shows the rules for who may write a request that the log has taken.
    pub(super) fn register(&mut self, height: u64, request: &Request) {
        if let Some(registrar) = &self.config.clients.1
            && registrar.take(height, request)
        {
            self.agreed = registrar.list();
        }
    }

    /// The requests of a peer's batch, if it is within the limits and all are authentic.
    pub fn check_batch(&self, batch: &Bytes) -> Verdict<Vec<Request>> {
        require(batch.len() <= self.config.batch_bytes, Offence::TooLarge)?;
        let requests =
            Request::split(batch.clone(), self.config.batch_requests).ok_or(Offence::Malformed)?;
        let mut verdicts = vec![Ok(()); requests.len()];
        // One forgery spoils the batch, so there is no need to find it.
        self.check_signatures(&requests, &mut verdicts, |claims| {
            Vec::from_iter((!all_hold(claims)).then_some(0))
        });
        let is_stranger =
            self.config.clients.1.is_some() && verdicts.contains(&Err(Refusal::NotAdmitted));
        require(!is_stranger, Offence::UnknownClient)?;
        require(verdicts.iter().all(Result::is_ok), Offence::InvalidValue)?;
        Ok(requests)
    }

    /// Refuses those of the requests that are not refused yet, and not authentic.
    pub(super) fn authenticate(&self, requests: &[Request], verdicts: &mut Verdicts) {
        self.check_signatures(requests, verdicts, find_forged);
    }

    fn check_signatures(
        &self,
        requests: &[Request],
        verdicts: &mut Verdicts,
        find_forged: impl Fn(&[Option<Claim<'_>>]) -> Vec<usize>,
    ) {
        let (mut keys, mut unchecked) = (BTreeMap::new(), Vec::new());
        for (position, (request, verdict)) in requests.iter().zip(&mut *verdicts).enumerate() {
            let client = request.id().client;
            *verdict = verdict.and_then(|()| match &self.config.clients.0 {
                _ if request.as_bytes().len() > self.config.batch_bytes => Err(Refusal::TooLarge),
                Admission::Unsigned if request.signature().is_empty() => Ok(()),
                Admission::Unsigned => Err(Refusal::InvalidSignature),
                Admission::Only(admitted)
                    if self.agreed.is_none() && !admitted.contains_key(&client) =>
                {
                    Err(Refusal::NotAdmitted)
                }
                _ if self.queue.holds(request) || !repaired("clients-sign") => Ok(()),
                admission => {
                    let listed = match (&self.agreed, admission) {
                        (None, Admission::Only(admitted)) => admitted.get(&client),
                        _ => None,
                    };
                    keys.entry(client).or_insert_with(|| {
                        listed.copied().or_else(|| IdentityKey::on_curve(&client))
                    });
                    unchecked.push(position);
                    Ok(())
                }
            });
        }
        let claim = |&position: &usize| {
            let request: &Request = &requests[position];
            let key = keys[&request.id().client].as_ref()?;
            Claim::new(key, &request.signed_digest(&self.config.log), request.signature())
        };
        let claims: Vec<_> = unchecked.iter().map(claim).collect();
        if !claims.is_empty() {
            for forged in find_forged(&claims) {
                verdicts[unchecked[forged]] = Err(Refusal::InvalidSignature);
            }
        }
    }
}
