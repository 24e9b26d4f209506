//! Looks for many texts in a line in one pass, since nearly every line has none of them.

/// Texts of four bytes or more.
pub struct Finder {
    texts: Vec<&'static str>,
    /// By the hash of four bytes, whether some text may begin with them.
    beginnings: Vec<bool>,
}

fn hash(four: &[u8]) -> usize {
    let word = u32::from_le_bytes([four[0], four[1], four[2], four[3]]);
    (word.wrapping_mul(0x9e37_79b1) >> 17) as usize
}

impl Finder {
    pub fn new(texts: impl IntoIterator<Item = &'static str>) -> Self {
        let texts: Vec<_> = texts.into_iter().collect();
        let mut beginnings = vec![false; 1 << 15];
        texts.iter().for_each(|text| beginnings[hash(text.as_bytes())] = true);
        Finder { texts, beginnings }
    }

    /// The index of each text that is in `line`, in their order, with where it first begins.
    pub fn find(&self, line: &str) -> Vec<(usize, usize)> {
        let (bytes, mut found) = (line.as_bytes(), Vec::new());
        for (at, four) in bytes.windows(4).enumerate() {
            if !self.beginnings[hash(four)] {
                continue;
            }
            for (index, text) in self.texts.iter().map(|text| text.as_bytes()).enumerate() {
                let is_here = text[..4] == *four && bytes[at..].starts_with(text);
                if is_here && found.iter().all(|&(known, _)| known != index) {
                    found.push((index, at));
                }
            }
        }
        found.sort_unstable();
        found
    }
}
