//! How long a repair takes over a link, and on which links one repair beats another.

/// What a repair costs.
#[derive(Clone, Copy)]
pub struct Cost {
    /// Helpers work side by side, so this is the slowest one's reads and computing, and then the
    /// newcomer's computing.
    pub local_seconds: f64,
    pub sent: f64,
}

/// The links on which a repair ends sooner than another because it sends less.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Advantage {
    Always,
    Below { bytes_per_second: f64 },
    Never,
}

impl Cost {
    /// All pieces share the newcomer's link, and sending does not overlap with computing.
    pub fn seconds(self, link_bytes_per_second: f64) -> f64 {
        self.local_seconds + self.sent / link_bytes_per_second
    }

    pub fn advantage_over(self, other: Self) -> Advantage {
        let saved = other.sent - self.sent;
        let extra_seconds = self.local_seconds - other.local_seconds;
        if saved <= 0.0 {
            Advantage::Never
        } else if extra_seconds <= 0.0 {
            Advantage::Always
        } else {
            Advantage::Below { bytes_per_second: saved / extra_seconds }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAIN: Cost = Cost { local_seconds: 1.0, sent: 6.0 };

    #[test]
    fn repairs_tie_at_the_break_even_speed() {
        let lean = Cost { local_seconds: 3.0, sent: 2.0 };
        assert_eq!(lean.advantage_over(PLAIN), Advantage::Below { bytes_per_second: 2.0 });
        assert_eq!([lean.seconds(2.0), PLAIN.seconds(2.0)], [4.0, 4.0]);
        assert_eq!([lean.seconds(1.0), PLAIN.seconds(1.0)], [5.0, 7.0]);
    }

    #[test]
    fn some_repairs_have_no_break_even_speed() {
        let advantage = |local_seconds, sent| Cost { local_seconds, sent }.advantage_over(PLAIN);
        assert_eq!(advantage(1.0, 2.0), Advantage::Always);
        assert_eq!(advantage(0.5, 2.0), Advantage::Always);
        assert_eq!(advantage(2.0, 6.0), Advantage::Never);
    }
}
