// SPDX-License-Identifier: GPL-2.0

//! The syntax of the `timeouts` parameter.

use crate::logic::timeouts::{check, find};

#[test]
fn a_name_gets_the_timeout_of_its_last_entry() {
    let text = check(b"sensor_ind:5000,hci:0:1,sensor:7,sensor_ind:1000000000\n").unwrap();
    let names = ["sensor_ind", "hci:0", "sensor", "hci", "sensor_in", ""];
    assert_eq!(
        names.map(|name| find(text, name.as_bytes())),
        [Some(1_000_000_000), Some(1), Some(7), None, None, None]
    );
}

#[test]
fn an_empty_line_clears_the_list() {
    assert_eq!([check(b""), check(b"\n")], [Ok(&b""[..]); 2]);
}

#[test]
fn a_bad_list_is_refused_with_what_to_change() {
    let longest = "a".repeat(1022) + ":1";
    assert!(check(longest.as_bytes()).is_ok());
    for (text, advice) in [
        ("a", "NAME:MILLISECONDS"),
        (":5", "NAME:MILLISECONDS"),
        ("a:5,", "NAME:MILLISECONDS"),
        ("a:5, b:5", "white space"),
        ("a:5\nb:5", "white space"),
        ("a:", "whole milliseconds"),
        ("a:0", "whole milliseconds"),
        ("a:5s", "whole milliseconds"),
        ("a:1000000001", "whole milliseconds"),
        (&(longest + "0"), "1024 bytes"),
    ] {
        let refusal = check(text.as_bytes()).unwrap_err();
        assert!(refusal.contains(advice), "{text:?}: {refusal}");
    }
}
