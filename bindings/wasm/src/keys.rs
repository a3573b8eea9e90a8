use std::any::Any;

use js_sys::Uint8Array;
use quorate::{
    Error,
    group::{Group, Scalar},
    prelude::*,
    sharing::{
        AnyDegree, Kind, SchemeId, Threshold,
        feldman::{Commitment, Polynomial},
    },
    with_scheme,
};
use wasm_bindgen::prelude::*;

use crate::{
    failure::{Failure, Result},
    objects::{read, scheme_of},
};

/// A key set, key share or pair of nonces, of a scheme known only at run time.
#[wasm_bindgen]
pub struct Handle {
    pub(crate) scheme: SchemeId,
    value: Box<dyn Any>,
    encode: Option<Encoder>,
}

type Encoder = fn(handle: &Handle, binary: bool) -> Result<Vec<u8>>;

impl Handle {
    pub(crate) fn new<T: Object + 'static>(object: T) -> Self {
        let encode = |handle: &Self, binary| {
            let object = handle.get::<T>()?;
            Ok(if binary { object.to_bytes() } else { quorate::files::to_json(object) }
                .as_ref()
                .into())
        };
        Self { scheme: T::SCHEME, value: Box::new(object), encode: Some(encode) }
    }

    /// A value that can never leave the module.
    pub(crate) fn sealed(scheme: SchemeId, value: impl Any) -> Self {
        Self { scheme, value: Box::new(value), encode: None }
    }

    fn mismatch(&self) -> Failure {
        Failure::new(
            "wrong-scheme",
            format!("a value of the scheme {} does not fit here", self.scheme),
        )
    }

    pub(crate) fn get<T: 'static>(&self) -> Result<&T> {
        self.value.downcast_ref().ok_or_else(|| self.mismatch())
    }

    pub(crate) fn take<T: 'static>(&mut self) -> Result<T> {
        self.get::<T>()?;
        std::mem::replace(&mut self.value, Box::new(()))
            .downcast()
            .map(|value| *value)
            .map_err(|_| self.mismatch())
    }
}

#[wasm_bindgen]
impl Handle {
    pub fn public_key_set(bytes: &[u8], allow_low_degree: bool) -> Result<Handle> {
        let scheme = scheme_of(bytes, Kind::PublicKeySet)?;
        with_scheme!(scheme, S => match allow_low_degree {
            true => read::<AnyDegree<S>>(bytes).map(|it| it.0),
            false => read(bytes),
        }.map(Self::new), Failure::cannot(scheme, "exist"))
    }

    /// With no `indices`, the points are the `k` commitments. Otherwise they are public shares.
    pub fn adopted_set(
        scheme: &str,
        k: usize,
        n: usize,
        indices: &[u32],
        points: Vec<Uint8Array>,
    ) -> Result<Handle> {
        fn adopt<S: Scheme>(
            threshold: Threshold,
            indices: &[u32],
            points: &[Vec<u8>],
        ) -> Result<PublicKeySet<S>, Error> {
            if indices.is_empty() {
                let points = points.iter().map(|it| S::KeyGroup::vartime_decode_or_identity(it));
                let points =
                    points.collect::<Result<_, _>>().map_err(Error::in_field("commitments"))?;
                return PublicKeySet::from_commitment(
                    &Commitment::new(points, threshold)?,
                    threshold.n(),
                );
            }
            let share = |(&index, point): (&u32, &Vec<u8>)| {
                Ok((Index::new(index as usize)?, PublicKey::from_bytes(point)?))
            };
            let shares: Vec<_> =
                indices.iter().zip(points).map(share).collect::<Result<_, Error>>()?;
            PublicKeySet::from_public_shares(threshold, &shares)
        }
        let (scheme, threshold) = (parse_scheme(scheme)?, Threshold::new(k, n)?);
        let points: Vec<_> = points.iter().map(Uint8Array::to_vec).collect();
        with_scheme!(scheme, S => Ok(Self::new(adopt::<S>(threshold, indices, &points)?)), Failure::cannot(scheme, "exist"))
    }

    pub fn adopted_share(keys: &Handle, secret: &[u8]) -> Result<Handle> {
        with_scheme!(keys.scheme, S => {
            let secret = SecretKey::<S>::from_bytes(secret)?.scalar().clone();
            Ok(Self::new(KeyShare::<S>::adopt(keys.get()?, secret)?))
        }, Err(keys.mismatch()))
    }

    pub fn key_share(bytes: &[u8]) -> Result<Handle> {
        let scheme = scheme_of(bytes, Kind::KeyShare)?;
        with_scheme!(scheme, S => read::<KeyShare<S>>(bytes).map(Self::new), Failure::cannot(scheme, "exist"))
    }

    pub fn scheme(&self) -> String {
        self.scheme.name().into()
    }

    pub fn encode(&self, binary: bool) -> Result<Vec<u8>> {
        self.encode.ok_or_else(|| self.mismatch())?(self, binary)
    }

    /// A key share's index.
    pub fn index(&self) -> Result<u16> {
        with_scheme!(self.scheme, S => Ok(self.get::<KeyShare<S>>()?.index().get()), Err(self.mismatch()))
    }
}

pub fn parse_scheme(name: &str) -> Result<SchemeId> {
    SchemeId::from_name(name).ok_or_else(|| {
        Failure::new(
            "invalid-argument",
            format!("unknown scheme {}", quorate::files::text::quote(name)),
        )
    })
}

/// The key set, then the key shares. `coefficients` has none, the secret alone, or all `k`.
#[wasm_bindgen]
pub fn deal(
    scheme: &str,
    k: usize,
    n: usize,
    coefficients: Vec<Uint8Array>,
) -> Result<Vec<Handle>> {
    fn deal_in<S: Scheme>(k: usize, n: usize, coefficients: &[Vec<u8>]) -> Result<Vec<Handle>> {
        let (public, keys) = match coefficients {
            [] => S::deal(k, n, &mut system_rng()),
            [secret] => S::deal_secret(&SecretKey::from_bytes(secret)?, k, n, &mut system_rng()),
            all => {
                let scalars = all
                    .iter()
                    .map(|bytes| Scalar::decode(bytes).map_err(Error::in_field("coefficients")));
                S::deal_polynomial(
                    &Polynomial::from_coefficients(scalars.collect::<Result<_, _>>()?)?,
                    n,
                )
            }
        }?;
        Ok([Handle::new(public)].into_iter().chain(keys.into_iter().map(Handle::new)).collect())
    }
    let (scheme, coefficients) =
        (parse_scheme(scheme)?, coefficients.iter().map(Uint8Array::to_vec).collect::<Vec<_>>());
    with_scheme!(scheme, S => deal_in::<S>(k, n, &coefficients), Failure::cannot(scheme, "exist"))
}

/// The scalar that an Ed25519 seed stands for.
#[wasm_bindgen]
pub fn scalar_of_seed(seed: &[u8]) -> Result<Vec<u8>> {
    let seed =
        seed.try_into().map_err(|_| Failure::new("invalid-argument", "a seed is 32 bytes"))?;
    Ok(FrostEd25519::key_from_seed(seed)?.to_bytes().to_vec())
}
