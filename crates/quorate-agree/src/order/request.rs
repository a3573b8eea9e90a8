//! A request is its flags (1 byte), client (32), number (8), expiry (8), the body's length (4),
//! the body, and the client's signature (64). Numbers are big-endian. A batch is requests, joined.

use core::fmt;
use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use quorate_encrypt::{Encryption, Tdh2};
use quorate_group::{hex, rand_core::CryptoRng};
use quorate_sharing::PublicKey;

use crate::{
    Error, Identity, IdentityKey,
    error::within,
    identity::{Claim, SIGNATURE_LEN, all_hold},
    parts::Digest,
};

const SEALED: u8 = 1;
const SIGNED: u8 = 2;
const HEADER_LEN: usize = 53;

/// What makes a request the same request: of all with one id, the log takes only the first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RequestId {
    /// The client's public key.
    pub client: [u8; 32],
    /// The client's own number for the request.
    pub number: u64,
}

impl RequestId {
    /// What the request's ciphertext must be labelled with, so that nobody else can get it opened.
    pub(crate) fn label(&self, log: &[u8]) -> Digest {
        Digest::of("seal-label", &(log, self.client, self.number))
    }
}

impl fmt::Debug for RequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RequestId({}, {})", hex::encode(&self.client), self.number)
    }
}

/// A well-formed request. Cloning is cheap.
#[derive(Clone, PartialEq, Eq)]
pub struct Request(Bytes);

impl Request {
    /// The most bytes in a payload: 1 MiB, and room for a header of the caller's.
    pub const MAX_PAYLOAD: usize = (1 << 20) + 64;

    /// The most bytes in an encoded request.
    #[doc(hidden)]
    pub const MAX_LEN: usize = Self::MAX_PAYLOAD + 1024;

    /// A request for [`Clients::unauthenticated`](super::Clients::unauthenticated).
    pub fn unsigned(id: RequestId, expiry: u64, payload: impl AsRef<[u8]>) -> Result<Self, Error> {
        within(payload.as_ref().len(), Self::MAX_PAYLOAD)?;
        Ok(Self(unsigned(0, id, expiry, payload.as_ref()).into()))
    }

    /// Reads exactly one encoding. The signature is checked when it is submitted.
    pub fn from_bytes(mut bytes: Bytes) -> Result<Self, Error> {
        within(bytes.len(), Self::MAX_LEN)?;
        let request = Self::take_from(&mut bytes).filter(|_| bytes.is_empty());
        request
            .ok_or(Error::Malformed { what: "request", problem: "its flags or length are wrong" })
    }

    /// The encoding.
    pub fn as_bytes(&self) -> &Bytes {
        &self.0
    }

    /// The client and the number.
    pub fn id(&self) -> RequestId {
        RequestId { client: self.field(1), number: u64::from_be_bytes(self.field(33)) }
    }

    /// The last position at which the log may take it.
    pub fn expiry(&self) -> u64 {
        u64::from_be_bytes(self.field(41))
    }

    /// Whether the body is a ciphertext.
    pub fn is_sealed(&self) -> bool {
        self.0[0] & SEALED != 0
    }

    /// The payload, or its ciphertext.
    pub fn body(&self) -> &[u8] {
        &self.0[HEADER_LEN..self.signed_len()]
    }

    fn field<const N: usize>(&self, at: usize) -> [u8; N] {
        *self.0[at..].first_chunk().expect("the header was checked")
    }

    fn signed_len(&self) -> usize {
        HEADER_LEN + u32::from_be_bytes(self.field(49)) as usize
    }

    /// Empty if there is none.
    pub(crate) fn signature(&self) -> &[u8] {
        &self.0[self.signed_len()..]
    }

    pub(crate) fn signed_digest(&self, log: &[u8]) -> Digest {
        signed_digest(log, &self.0[..self.signed_len()])
    }

    /// Whether all are signed by their clients for `log`, checked as the orderers check them.
    pub fn are_signed(requests: &[Self], log: &[u8]) -> bool {
        let clients: BTreeSet<_> = requests.iter().map(|request| request.id().client).collect();
        let keys: BTreeMap<_, _> =
            clients.into_iter().map(|client| (client, IdentityKey::on_curve(&client))).collect();
        let claim = |request: &Self| {
            Claim::new(
                keys[&request.id().client].as_ref()?,
                &request.signed_digest(log),
                request.signature(),
            )
        };
        all_hold(&requests.iter().map(claim).collect::<Vec<_>>())
    }

    /// A copy that does not keep the batch around it in memory.
    pub fn detached(&self) -> Self {
        Self(Bytes::copy_from_slice(&self.0))
    }

    fn take_from(bytes: &mut Bytes) -> Option<Self> {
        let header = bytes.first_chunk::<HEADER_LEN>()?;
        let body = u32::from_be_bytes(*header.last_chunk()?) as usize;
        let signature = if header[0] & SIGNED == 0 { 0 } else { SIGNATURE_LEN };
        let length = body.checked_add(HEADER_LEN + signature)?;
        let fits = header[0] <= SEALED | SIGNED && length <= bytes.len().min(Self::MAX_LEN);
        fits.then(|| Self(bytes.split_to(length)))
    }

    /// The requests of a batch, if it is well formed and has at most `limit`.
    pub fn split(mut batch: Bytes, limit: usize) -> Option<Vec<Self>> {
        let mut requests = Vec::new();
        while !batch.is_empty() && requests.len() < limit {
            requests.push(Self::take_from(&mut batch)?);
        }
        batch.is_empty().then_some(requests)
    }

    /// A batch of these requests.
    pub fn join(requests: &[Self]) -> Bytes {
        requests.iter().map(|request| &request.0[..]).collect::<Vec<_>>().concat().into()
    }
}

impl fmt::Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Request({:?}, {} bytes)", self.id(), self.body().len())
    }
}

fn unsigned(flags: u8, id: RequestId, expiry: u64, body: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(HEADER_LEN + body.len() + SIGNATURE_LEN);
    bytes.push(flags);
    bytes.extend(id.client);
    bytes.extend(id.number.to_be_bytes());
    bytes.extend(expiry.to_be_bytes());
    bytes.extend((body.len() as u32).to_be_bytes());
    bytes.extend_from_slice(body);
    bytes
}

fn signed_digest(log: &[u8], unsigned: &[u8]) -> Digest {
    let length = (log.len() as u64).to_be_bytes();
    Digest::hasher("request").update(&length).update(log).update(unsigned).into()
}

/// Makes one client's requests to one log.
///
/// - Give each request a higher `number` than the one before. Once one is in the log, those that
///   are [`Self::WINDOW`] or more below it are refused.
/// - `expiry` is the last position at which it may be ordered. It may lie at most
///   [`Config::lifetime`](super::Config::lifetime) ahead of the log.
/// - To retry, send the same request again. It is then ordered at most once. A request that is
///   made anew with the same number may be ordered again after the first has expired.
#[derive(Clone, Debug)]
pub struct Client {
    identity: Identity,
    key: [u8; 32],
    log: Bytes,
}

impl Client {
    /// How far apart the numbers of a client's pending requests may be.
    pub const WINDOW: u64 = 4096;

    /// `log` is [`Config::log`](super::Config::log).
    pub fn new(identity: Identity, log: impl AsRef<[u8]>) -> Self {
        let key = *identity.public_key().as_bytes();
        Self { identity, key, log: Bytes::copy_from_slice(log.as_ref()) }
    }

    /// A request that the parties can read at once.
    pub fn request(
        &self,
        number: u64,
        expiry: u64,
        payload: impl AsRef<[u8]>,
    ) -> Result<Request, Error> {
        within(payload.as_ref().len(), Request::MAX_PAYLOAD)?;
        Ok(self.sign(false, number, expiry, payload.as_ref()))
    }

    /// A request that nobody can read before its place is final. Its length is public.
    pub fn sealed_request<R: CryptoRng + ?Sized>(
        &self,
        number: u64,
        expiry: u64,
        payload: impl AsRef<[u8]>,
        key: &PublicKey<Tdh2>,
        rng: &mut R,
    ) -> Result<Request, Error> {
        within(payload.as_ref().len(), Request::MAX_PAYLOAD)?;
        let label = RequestId { client: self.key, number }.label(&self.log);
        Ok(self.sign(true, number, expiry, Tdh2::encrypt(key, label.0, payload, rng)?.as_bytes()))
    }

    /// Signs any body, as a dishonest client may.
    #[doc(hidden)]
    pub fn sign(&self, is_sealed: bool, number: u64, expiry: u64, body: &[u8]) -> Request {
        let flags = if is_sealed { SIGNED | SEALED } else { SIGNED };
        let mut bytes = unsigned(flags, RequestId { client: self.key, number }, expiry, body);
        bytes.extend(self.identity.sign(&signed_digest(&self.log, &bytes).0));
        Request(bytes.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn request(log: &str, number: u64) -> Request {
        Client::new(Identity::from_seed(&[1; 32]), log).request(number, 9, "payload").unwrap()
    }

    #[test]
    fn requests_are_signed_only_if_each_is_for_this_log() {
        assert!(Request::are_signed(&[request("a", 1), request("a", 2)], b"a"));
        assert!(!Request::are_signed(&[request("a", 1), request("b", 2)], b"a"));
    }

    #[test]
    fn a_batch_has_whole_requests_with_known_flags_and_no_more_than_the_limit() {
        let batch = Request::join(&[request("", 1), request("", 2)]);
        assert!(Request::split(batch.clone(), 2).unwrap().iter().all(|it| !it.is_sealed()));
        assert_eq!(Request::split(batch.clone(), 1), None);
        assert_eq!(Request::split(batch.slice(..batch.len() - 1), 2), None);
        let mut flagged = batch.to_vec();
        flagged[0] |= 4;
        assert_eq!(Request::split(flagged.into(), 2), None);
    }
}
