// SPDX-License-Identifier: GPL-2.0

//! The syntax, by example and by property. A boot test compares it with the C driver itself.

use proptest::prelude::*;

use crate::logic::syntax::Hold::{self, Millis, UntilReleased};
use crate::logic::syntax::{check_device_name, device_hold, listing, lock_request, unlock_request};
use crate::logic::Refusal;

#[test]
fn lock_requests_read_as_in_the_c_driver() {
    let accepted: [(&[u8], Hold); 11] = [
        (b"a", UntilReleased),
        (b"a\n", UntilReleased),
        (b"a\nrubbish", UntilReleased),
        (b"a\0 5", UntilReleased),
        (b"a 0", UntilReleased),
        (b"a 1", Millis(1)),
        (b"a\xA0+1000001\n", Millis(2)),
        (b"a \n\t 002000000\0rubbish", Millis(2)),
        (b"a 4294967295000000", Millis(u32::MAX)),
        (b"a 4294967296000000", Millis(0)),
        (b"a 18446744073709551615", Millis(0)),
    ];
    for (written, hold) in accepted {
        assert_eq!(
            lock_request(written),
            Ok((&b"a"[..], hold)),
            "{}",
            written.escape_ascii()
        );
    }
    for written in [
        "",
        "\n",
        " a",
        "\0a",
        "a ",
        "a\r\n",
        "a -1",
        "a ++1",
        "a +",
        "a 1 ",
        "a 1\n\n",
        "a 0x1",
        "a 18446744073709551616",
    ] {
        assert_eq!(
            lock_request(written.as_bytes()),
            Err(Refusal::Invalid),
            "{written:?}"
        );
    }
}

#[test]
fn an_unlock_request_loses_only_one_newline() {
    assert_eq!(unlock_request(b"a\n"), b"a");
    assert_eq!(unlock_request(b"a \n\n"), b"a \n");
    assert_eq!(unlock_request(b"a\n\0b"), b"a");
}

#[test]
fn a_device_timeout_rounds_up_and_never_wraps() {
    assert_eq!(
        [0, 1, 1_000_001].map(device_hold),
        [UntilReleased, Millis(1), Millis(2)]
    );
    assert_eq!(
        [4_294_967_296_000_000, u64::MAX].map(device_hold),
        [UntilReleased; 2]
    );
}

#[test]
fn a_device_name_is_one_line_of_any_other_bytes() {
    assert_eq!(check_device_name(b"two words \xFF"), Ok(()));
    for name in ["", "a\n", "a\0", "\x1B[2J"] {
        assert_eq!(check_device_name(name.as_bytes()), Err(Refusal::Invalid));
    }
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn an_accepted_name_can_be_unlocked(written in prop::collection::vec(prop::sample::select(&b"a1+ \t\n\0\xA0\xFF"[..]), 0..8)) {
        if let Ok((name, _)) = lock_request(&written) {
            prop_assert!(written.starts_with(name));
            prop_assert_eq!(unlock_request(name), name);
        }
    }

    #[test]
    fn a_listing_is_the_names_cut_to_the_page(
        names in prop::collection::vec(prop::collection::vec(33..=255u8, 1..4), 0..30),
        page_size in 2..100usize,
    ) {
        let mut page = vec![0; page_size];
        let length = listing(names.iter().map(Vec::as_slice), &mut page);
        let mut expected = names.join(&b' ');
        expected.truncate(page_size - 2);
        expected.push(b'\n');
        prop_assert_eq!(&page[..length], expected);
    }
}
