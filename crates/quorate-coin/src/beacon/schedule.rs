use super::BeaconError;

/// When a chain's rounds are due. Times are whole seconds since 1970, UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Schedule {
    genesis_time: u64,
    period: u32,
}

/// The last second of the year 9999, where date formats end.
const LAST_TIME: u64 = 253_402_300_799;

impl Schedule {
    /// Round 1 is due at `genesis_time`, and each later one `period` seconds after the last.
    pub fn new(genesis_time: u64, period: u32) -> Result<Self, BeaconError> {
        if period == 0 {
            Err(BeaconError::ZeroPeriod)
        } else if genesis_time > LAST_TIME {
            Err(BeaconError::GenesisOutOfRange)
        } else {
            Ok(Self { genesis_time, period })
        }
    }

    /// When round 1 is due.
    pub fn genesis_time(&self) -> u64 {
        self.genesis_time
    }

    /// Seconds from one round to the next.
    pub fn period(&self) -> u32 {
        self.period
    }

    /// The last round due at `time`, or 0 before genesis.
    pub fn round_at(&self, time: u64) -> u64 {
        let elapsed = time.checked_sub(self.genesis_time);
        elapsed.map_or(0, |elapsed| (elapsed / u64::from(self.period)).saturating_add(1))
    }

    /// The first round that is not due before `time`.
    pub fn first_round_from(&self, time: u64) -> u64 {
        time.saturating_sub(self.genesis_time).div_ceil(self.period.into()).saturating_add(1)
    }

    /// When `round` is due. `None` for round 0, and for rounds after the year 9999.
    pub fn time_of(&self, round: u64) -> Option<u64> {
        let elapsed = round.checked_sub(1)?.checked_mul(self.period.into())?;
        self.genesis_time.checked_add(elapsed).filter(|&time| time <= LAST_TIME)
    }
}
