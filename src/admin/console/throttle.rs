//! Slows down the guessing of keys: after a few wrong ones, an address must wait longer and longer between attempts.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

const FREE_ATTEMPTS: u32 = 5;
/// Short, because everyone behind one proxy shares an address.
const LONGEST_WAIT: Duration = Duration::from_secs(30);
const REMEMBERED: Duration = Duration::from_secs(15 * 60);
/// Any further addresses are counted together.
const MOST_ADDRESSES: usize = 4096;

#[derive(Default)]
pub struct Throttle(Mutex<HashMap<Option<IpAddr>, Failures>>);

struct Failures {
    count: u32,
    last: Instant,
}

/// An attempt, which counts as a failure unless it is [`Throttle::forgive`]n.
pub struct Attempt(Option<IpAddr>);

impl Throttle {
    /// Counts the attempt before its outcome is known, so that many at once gain nothing. The error is the time to wait.
    pub fn attempt(&self, address: IpAddr, now: Instant) -> Result<Attempt, Duration> {
        let mut table = self.0.lock();
        table.retain(|_, failures| now - failures.last < REMEMBERED);
        let source = Some(network(address));
        let source = source.filter(|_| table.len() < MOST_ADDRESSES || table.contains_key(&source));
        let failures = table.entry(source).or_insert(Failures { count: 0, last: now });
        if let Some(excess) = failures.count.checked_sub(FREE_ATTEMPTS) {
            let allowed = failures.last + Duration::from_secs(2u64.saturating_pow(excess)).min(LONGEST_WAIT);
            if now < allowed {
                return Err(allowed - now);
            }
        }
        *failures = Failures { count: failures.count.saturating_add(1), last: now };
        Ok(Attempt(source))
    }

    /// Earlier failures still count, or one good key would pay for any number of guesses at another.
    pub fn forgive(&self, attempt: Attempt) {
        if let Some(failures) = self.0.lock().get_mut(&attempt.0) {
            failures.count = failures.count.saturating_sub(1);
        }
    }
}

/// One IPv6 host commands a whole /64.
fn network(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(text: &str) -> IpAddr {
        text.parse().unwrap()
    }

    #[test]
    fn the_wait_doubles_up_to_a_limit_and_is_forgotten_in_time() {
        let (throttle, mut now, mut waits) = (Throttle::default(), Instant::now(), Vec::new());
        let guesser = address("192.0.2.1");
        for _ in 0..12 {
            let wait = throttle.attempt(guesser, now).err().unwrap_or_default();
            now += wait;
            assert!(wait.is_zero() || throttle.attempt(guesser, now).is_ok());
            waits.push(wait.as_secs());
        }
        assert_eq!(waits, [0, 0, 0, 0, 0, 1, 2, 4, 8, 16, 30, 30]);
        assert!(throttle.attempt(address("192.0.2.2"), now).is_ok());
        assert!((0..FREE_ATTEMPTS).all(|_| throttle.attempt(guesser, now + REMEMBERED).is_ok()));
    }

    #[test]
    fn signing_in_neither_counts_nor_clears_the_count() {
        let (throttle, now, guesser) = (Throttle::default(), Instant::now(), address("192.0.2.1"));
        for _ in 0..FREE_ATTEMPTS {
            throttle.forgive(throttle.attempt(guesser, now).unwrap());
            throttle.attempt(guesser, now).unwrap();
        }
        assert!(throttle.attempt(guesser, now).is_err());
    }

    #[test]
    fn changing_address_within_an_ipv6_network_gains_nothing() {
        let (throttle, now) = (Throttle::default(), Instant::now());
        let allowed = (1..20).filter(|host| throttle.attempt(address(&format!("2001:db8::{host}")), now).is_ok());
        assert_eq!(allowed.count(), FREE_ATTEMPTS as usize);
    }
}
