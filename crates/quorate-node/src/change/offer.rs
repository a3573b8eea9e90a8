//! Taking the handover from a member that has moved on.

use std::time::{Duration, Instant};

use bytes::Bytes;

use super::{
    Era,
    attempt::Attempt,
    ceremonies::Ceremonies,
    report::PIECE,
    succession::{Package, Succession, fingerprint},
};
use crate::{Committee, client::fetch, directory::Standing, wire};

/// The next era, checked, before this node has looked for its shares.
pub(super) struct Proven {
    pub committee: Committee,
    pub succession: Bytes,
    pub package: Bytes,
    pub ceremonies: Ceremonies,
}

impl Proven {
    /// Every motion in a record is signed, and honest members confirm only the plans that their
    /// log gave. So a finished record proves itself.
    pub fn founded(era: &Era, attempt: &Attempt) -> Option<Self> {
        let (Era::Founding(charter), Some((members, keys))) = (era, attempt.result()) else {
            return None;
        };
        Some(Self {
            committee: charter.fulfil(members, keys).ok()?,
            succession: Bytes::new(),
            package: attempt.to_bytes().into(),
            ceremonies: attempt.ceremonies.clone()?,
        })
    }

    /// Checks what the member at `url` offers, and fetches its package. It blocks.
    pub fn fetch(
        standing: &Standing,
        url: &str,
        (succession, length): (Bytes, u64),
        patience: u32,
    ) -> Option<Self> {
        let era = &standing.era;
        let Some(known) = era.committee() else {
            // Five keys' dealings and acknowledgements, were each sent singly.
            let longest = (1 << 20) + 800 * (era.size().n() as u64).pow(3);
            let record = download(url, (0, Some(length).filter(|&it| it <= longest)?), patience)?;
            return Self::founded(era, &Attempt::from_bytes(era, &record)?);
        };
        let (signed, committee) = Succession::open(known, &succession)
            .filter(|(_, next)| next.epoch() > known.epoch() || standing.awaits_handover())?;
        let package = download(url, (committee.epoch(), signed.package.0), patience)
            .filter(|package| fingerprint(package) == signed.package)?;
        let ceremonies =
            Ceremonies::from_bytes(&wire::decode::<Package>(&package)?.ceremonies).ok()?;
        Some(Self { committee, succession, package, ceremonies })
    }
}

fn download(url: &str, (epoch, length): (u32, u64), patience: u32) -> Option<Bytes> {
    let (pieces, mut package) = (length.div_ceil(PIECE), Vec::new());
    let deadline = Instant::now() + Duration::from_millis(2000 + 250 * pieces) * patience;
    for piece in 0..pieces {
        let (path, time) = (
            format!("/change/package/{epoch}/{piece}"),
            deadline.checked_duration_since(Instant::now())?,
        );
        package.extend(fetch(url, &path, PIECE as usize + 1, time).ok()?);
        (package.len() as u64 == length.min((piece + 1) * PIECE)).then_some(())?;
    }
    Some(package.into())
}
