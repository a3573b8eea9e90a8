use alloc::{string::String, vec::Vec};

use super::{Entries, LotteryError, entries::check_count, error::check_text};

/// All that must be fixed before the coin exists: an id, a list, and how many of it win.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Terms {
    id: String,
    root: [u8; 32],
    count: usize,
    pick: usize,
}

impl Terms {
    /// The longest id, in UTF-8.
    pub const MAX_ID_BYTES: usize = 256;

    /// The most winners of one draw, alternates included.
    pub const MAX_PICK: usize = 10_000;

    /// The terms of drawing `pick` of the entries. The id may not be empty or hold a control character.
    pub fn new(id: &str, entries: &Entries, pick: usize) -> Result<Self, LotteryError> {
        let rules = entries.rules();
        let count = if rules.distinct { entries.len() as u64 } else { entries.tickets() };
        let drawn = pick.saturating_add(rules.alternates);
        if drawn as u64 > count {
            return Err(LotteryError::PickAboveCount { pick: drawn, count: count as usize });
        } else if drawn > Self::MAX_PICK {
            return Err(LotteryError::PickAboveLimit(drawn));
        }
        // A committee takes no more winners than entries, and knows nothing of tickets.
        Self::from_parts(id, entries.root(), entries.len().max(pick), pick)
    }

    /// [`Self::new`] for whoever has only the list's root and count.
    pub fn from_parts(
        id: &str,
        root: [u8; 32],
        count: usize,
        pick: usize,
    ) -> Result<Self, LotteryError> {
        check_text(id, Self::MAX_ID_BYTES).map_err(LotteryError::Id)?;
        check_count(count)?;
        match pick {
            0 => Err(LotteryError::NoPick),
            _ if pick > count => Err(LotteryError::PickAboveCount { pick, count }),
            _ if pick > Self::MAX_PICK => Err(LotteryError::PickAboveLimit(pick)),
            _ => Ok(Self { id: id.into(), root, count, pick }),
        }
    }

    /// The name of the draw.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The list's [root](Entries::root).
    pub fn root(&self) -> [u8; 32] {
        self.root
    }

    /// How many entries the list has. If more tickets than that win, it is their number.
    pub fn count(&self) -> usize {
        self.count
    }

    /// How many of them win.
    pub fn pick(&self) -> usize {
        self.pick
    }

    /// Refuses any list but the one in these terms.
    pub fn check_list(&self, entries: &Entries) -> Result<(), LotteryError> {
        if entries.root() != self.root && entries.len() != self.count {
            return Err(LotteryError::WrongCount { expected: self.count, found: entries.len() });
        }
        let is_same = Self::new(&self.id, entries, self.pick).is_ok_and(|terms| terms == *self);
        if is_same { Ok(()) } else { Err(LotteryError::WrongList) }
    }

    /// The root, the count and the pick (4 bytes each, big-endian), and then the id.
    pub fn to_bytes(&self) -> Vec<u8> {
        let [count, pick] = [self.count, self.pick].map(|number| (number as u32).to_be_bytes());
        [&self.root[..], &count, &pick, self.id.as_bytes()].concat()
    }

    /// Reads what [`Self::to_bytes`] wrote, with the checks of [`Self::new`].
    pub fn from_bytes(mut bytes: &[u8]) -> Result<Self, LotteryError> {
        let root = take(&mut bytes)?;
        let count = u32::from_be_bytes(take(&mut bytes)?) as usize;
        let pick = u32::from_be_bytes(take(&mut bytes)?) as usize;
        let id =
            str::from_utf8(bytes).map_err(|_| LotteryError::Malformed("the id is not UTF-8"))?;
        Self::from_parts(id, root, count, pick)
    }
}

pub(super) fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], LotteryError> {
    let (first, rest) = bytes.split_first_chunk().ok_or(LotteryError::Malformed("too few"))?;
    *bytes = rest;
    Ok(*first)
}
