//! Gzip and tar files.

use crate::{gist, try_why};
use flate2::{write::GzEncoder, Compression};
use std::io::Write;

const LOCK: &[u8] = b"PARTIAL_WAKE_LOCK 'sync' (uid=10001 pid=5)\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut tar = Vec::new();
    for (name, bytes) in files {
        let mut header = [0; 512];
        for (at, text) in [(0, *name), (124, &format!("{:011o}", bytes.len())), (257, "ustar")] {
            header[at..][..text.len()].copy_from_slice(text.as_bytes());
        }
        tar.extend(header.iter().chain(*bytes));
        tar.resize(tar.len().next_multiple_of(512), 0);
    }
    [tar, vec![0; 1024]].concat()
}

fn refusal(bytes: &[u8]) -> String {
    format!("{:#}", try_why(bytes).unwrap_err())
}

#[test]
fn packed_captures_are_read_without_the_last_boots_log() {
    let old = b"PM: Some devices failed to suspend\n";
    let files = tar(&[("notes", b"hello"), ("last_kmsg", old), ("power.gz", &gzip(LOCK))]);
    for bytes in [gzip(LOCK), gzip(&files), files] {
        let answer = try_why(bytes).unwrap();
        assert_eq!((gist(&answer).as_str(), answer.also.len()), ("held sync", 0));
    }
}

#[test]
fn what_is_cut_off_or_packed_without_end_is_refused() {
    assert!(refusal(&gzip(LOCK)[..20]).contains("gzip file is damaged or cut off"));
    assert!(refusal(&tar(&[("power", LOCK)])[..520]).contains("tar file is damaged or cut off"));
    assert!(refusal(&gzip(&gzip(&gzip(&gzip(LOCK))))).contains("more than 3 times"));
    assert!(refusal(&tar(&[("power", LOCK); 101])).contains("limit of 100 files"));
}
