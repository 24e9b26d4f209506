//! Reads strings that are not valid UTF-16.
//!
//! Java and C++ can send half of a surrogate pair, and Android's service takes such a name.
//! rsbinder would fail the whole call, and so refuse a lock or lose every row of a reply.

use rsbinder::{Deserialize, DeserializeArray, Parcel, Result, StatusCode};

/// A string from a parcel, with U+FFFD for each half pair. `build.rs` has the generated code read
/// this in place of a `String`.
pub struct LossyText(pub String);

impl Deserialize for LossyText {
    fn deserialize(parcel: &mut Parcel) -> Result<Self> {
        let start = parcel.data_position();
        match parcel.read() {
            Err(StatusCode::BadValue) => parcel.set_data_position(start),
            other => return other.map(Self),
        }
        let length = usize::try_from(parcel.read::<i32>()?).or(Err(StatusCode::BadValue))?;
        let mut units = Vec::new();
        // Two units to a word, with a NUL after the last.
        for _ in 0..=length / 2 {
            let word: u32 = parcel.read()?;
            units.extend([word as u16, (word >> 16) as u16]);
        }
        Ok(Self(String::from_utf16_lossy(&units[..length])))
    }
}

impl DeserializeArray for LossyText {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_a_pair_is_replaced_and_what_follows_is_still_read() {
        for (words, expected) in [
            (&[1, 0xd800][..], "\u{fffd}"),
            (&[2, 0xdc00_0061, 0], "a\u{fffd}"),
            (&[3, 0xdd0b_d83d, 0xd83d], "🔋\u{fffd}"),
            (&[2, 0x0062_0061, 0], "ab"),
        ] {
            let mut parcel = Parcel::new();
            words.iter().chain(&[7_u32]).for_each(|word| parcel.write(word).unwrap());
            parcel.set_data_position(0);
            assert_eq!(parcel.read::<LossyText>().unwrap().0, expected);
            assert_eq!(parcel.read::<u32>(), Ok(7));
        }
    }
}
