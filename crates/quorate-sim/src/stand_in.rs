//! What goes with the stand-in cryptography of `quorate-agree`. No product has it.

use std::{cell::RefCell, collections::HashMap};

use cap::Cap;
use mimalloc::MiMalloc;
use quorate_agree::{Error, Keys, Size, stand_in::COIN_SEED};
use quorate_coin::DhCoin;
use quorate_sharing::Dealing;

use crate::{Certificates, Settings, scenario};

#[global_allocator]
static HEAP: Cap<MiMalloc> = Cap::new(MiMalloc, usize::MAX);

type Dealt = (Vec<Keys>, Dealing<DhCoin>);

thread_local! {
    static DEALT: RefCell<HashMap<(Size, Option<Certificates>), Dealt>> = RefCell::default();
}

/// Dealing takes longer than a short run, so runs differ only in their coins.
pub(crate) fn deal_keys(settings: &Settings) -> Result<Dealt, Error> {
    COIN_SEED.set(settings.seed);
    DEALT.with_borrow_mut(|all| {
        let kind = (settings.size, settings.certificates);
        if !all.contains_key(&kind) {
            all.insert(kind, scenario::deal_keys(&Settings { seed: 0, ..settings.clone() })?);
        }
        Ok(all[&kind].clone())
    })
}

/// The bytes that a copy takes. Payloads are shared between copies, so only their handles count.
/// No other thread may run meanwhile.
pub(crate) fn footprint(value: &impl Clone) -> usize {
    let before = HEAP.allocated();
    let _copy = std::hint::black_box(value.clone());
    HEAP.allocated().saturating_sub(before)
}
