//! Several readings of one kind: only the first and the last are kept.

pub struct Series<T> {
    first: Option<T>,
    last: Option<T>,
}

impl<T> Default for Series<T> {
    fn default() -> Self {
        Series { first: None, last: None }
    }
}

/// The reading that describes the device, and one to take differences from.
pub struct Pair<T> {
    pub latest: T,
    pub earlier: Option<T>,
}

impl<T> Series<T> {
    pub fn push(&mut self, reading: T) {
        let previous = self.last.replace(reading);
        if self.first.is_none() {
            self.first = previous;
        }
    }

    /// Orders the readings by their counters, whichever was given first. `follows(a, b)` says
    /// whether `b` can come after `a` in one boot. If neither can, the last one stands alone.
    pub fn into_pair(
        self,
        what: &str,
        follows: impl Fn(&T, &T) -> bool,
        warnings: &mut Vec<String>,
    ) -> Option<Pair<T>> {
        let last = self.last?;
        Some(match self.first {
            None => Pair { latest: last, earlier: None },
            Some(first) if follows(&first, &last) => Pair { latest: last, earlier: Some(first) },
            Some(first) if follows(&last, &first) => Pair { latest: first, earlier: Some(last) },
            Some(_) => {
                warnings.push(format!("the {what} are not of one boot; only the last is used"));
                Pair { latest: last, earlier: None }
            }
        })
    }
}
