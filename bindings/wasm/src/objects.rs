//! Objects come in as a JSON file or in binary form, and go out as JSON.

use quorate::{
    Error,
    files::Document,
    prelude::Object,
    sharing::{
        Combined, Kind, SchemeId,
        internal::{Reader, VERSION},
    },
};
use wasm_bindgen::prelude::*;

use crate::failure::{Culprit, Failure, Result, rejected_json};

/// No text starts with this byte.
pub fn is_binary(bytes: &[u8]) -> bool {
    bytes.first() == Some(&VERSION)
}

pub fn read<T: Object>(bytes: &[u8]) -> Result<T> {
    Ok(if is_binary(bytes) { T::from_bytes(bytes)? } else { quorate::files::from_json(bytes)? })
}

pub fn scheme_of(bytes: &[u8], kind: Kind) -> Result<SchemeId> {
    Ok(if is_binary(bytes) {
        Reader::new(bytes).header()?.scheme
    } else {
        Document::parse(bytes)?.scheme(kind)?
    })
}

pub fn json(object: &impl Object<Bytes = Vec<u8>>) -> Vec<u8> {
    quorate::files::to_json(object)
}

/// The binary form of a public object in JSON. Its points are not checked.
#[wasm_bindgen]
pub fn to_binary(bytes: &[u8]) -> Result<Vec<u8>> {
    Ok(if is_binary(bytes) {
        bytes.into()
    } else {
        Document::parse(bytes)?.to_unchecked_binary()?
    })
}

/// A result, and the bad shares met on the way.
#[wasm_bindgen(getter_with_clone)]
pub struct Outcome {
    pub value: Vec<u8>,
    /// JSON.
    pub rejected: String,
}

/// The readable items of a list, and why the others are not.
pub struct Sifted<T> {
    pub items: Vec<T>,
    positions: Vec<usize>,
    unreadable: Vec<Culprit>,
}

impl<T> Sifted<T> {
    pub fn new(list: &[js_sys::Uint8Array], read: impl Fn(&[u8]) -> Result<T>) -> Self {
        Self::of_several(list, |bytes| vec![read(bytes)])
    }

    /// For a list in which each may hold several items.
    pub fn of_several(list: &[js_sys::Uint8Array], read: impl Fn(&[u8]) -> Vec<Result<T>>) -> Self {
        let mut sifted = Self { items: Vec::new(), positions: Vec::new(), unreadable: Vec::new() };
        let each = |(position, bytes): (usize, &js_sys::Uint8Array)| {
            read(&bytes.to_vec()).into_iter().map(move |item| (position, item))
        };
        for (position, item) in list.iter().enumerate().flat_map(each) {
            match item {
                Ok(item) => {
                    sifted.items.push(item);
                    sifted.positions.push(position);
                }
                Err(why) => sifted.unreadable.push(Culprit(position, why)),
            }
        }
        sifted
    }

    /// Takes what came of combining `items`, and names culprits by their place in the whole list.
    pub fn conclude(self, combined: Result<Combined<Vec<u8>>, Error>) -> Result<Outcome> {
        conclude(&self.positions, self.unreadable, combined)
    }
}

fn conclude(
    positions: &[usize],
    mut culprits: Vec<Culprit>,
    combined: Result<Combined<Vec<u8>>, Error>,
) -> Result<Outcome> {
    if let Ok(Combined { rejected, .. }) | Err(Error::TooFewShares { rejected, .. }) = &combined {
        culprits.extend(rejected.iter().map(|rejection| {
            Culprit(positions[rejection.sender], rejection.reason.clone().into())
        }));
    }
    match combined {
        Ok(Combined { value, .. }) => {
            Ok(Outcome { value, rejected: rejected_json(&culprits).to_string() })
        }
        Err(error) => Err(Failure::from(error).with_rejected(culprits)),
    }
}
