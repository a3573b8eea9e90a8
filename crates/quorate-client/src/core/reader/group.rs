//! From a chain hash to the group file.

use std::time::Duration;

use quorate_agree::Index;
use quorate_files::Document;
use quorate_group::{hex, rand_core::CryptoRng};
use quorate_sharing::Collector;

use super::{Action, Latest, Line, Query, Reader, Response, body};
use crate::{
    Committee, NodeError,
    api::reading::{endorsement, group_question},
    committee::address::check_url,
    core::{Target, open_answer},
    error::{Failure, invalid},
};

/// With the most members and clients.
const MAX_LEN: usize = 4 << 20;

/// The file that one node gives, once the members that it names have endorsed it with the beacon's key.
pub async fn fetch_group(
    line: &Line,
    url: &str,
    chain_hash: &[u8; 32],
    timeout: Duration,
    mut rng: impl CryptoRng,
) -> Result<Committee, NodeError> {
    let url = check_url(url).map_err(invalid)?;
    let path = format!("/{}/group", hex::encode(chain_hash));
    let failed = |cause| NodeError::Fetch { url: format!("{url}{path}"), cause };
    let member = Index::new(1).map_err(invalid)?;
    let targets = vec![Target { member, url: url.clone(), path: path.clone() }];
    let query = Query { targets, body: None, headers: Vec::new(), limit: MAX_LEN, timeout };
    let response = line.act(Action::Ask(query)).await.map_or(Err("no answer".into()), |it| it.1);
    let latest = Latest::new(read(response, chain_hash).map_err(failed)?);

    let collector = |it: &Committee| Collector::new(&it.keys().beacon, endorsement(it));
    let reader = Reader::new(&latest, line, timeout, &mut rng);
    let question = group_question(chain_hash, &reader.nonce);
    let open = |member: &_, response| open_answer(member, &question, response);
    match reader
        .collect(&format!("/group/share/{}", hex::encode(&reader.nonce)), open, collector)
        .await
    {
        Ok((_, committee)) => Ok(Committee::clone(&committee).without_clients()),
        Err(error) => Err(failed(format!("its members do not vouch for it: {error}").into())),
    }
}

fn read(response: Response, chain_hash: &[u8; 32]) -> Result<Committee, Failure> {
    let committee = Committee::from_document(&Document::parse_alone(&body(response)?)?)?;
    match committee.chain().hash() == *chain_hash {
        true => Ok(committee),
        false => Err("it is the group file of another chain".into()),
    }
}
