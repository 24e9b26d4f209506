use std::path::Path;

use suspend_core::Caller;

use super::*;
use crate::stats::tests::service;
use crate::system::tests::FakeRoot;

fn dump(service: &Service, args: &[&str]) -> String {
    text(service, &args.iter().map(|arg| arg.to_string()).collect::<Vec<_>>())
}

#[test]
fn options_combine_in_a_fixed_order_and_unknown_ones_give_nothing() {
    let service = service(&FakeRoot::with_power_nodes());
    let each = SECTIONS.map(|(option, _)| dump(&service, &[option]));
    assert!(each.iter().all(|section| !section.is_empty()));
    assert_eq!(dump(&service, &[]), each.concat());
    assert_eq!(dump(&service, &["--proto", "-a"]), each.concat());
    assert_eq!(dump(&service, &["--suspend_controls", "--wakeups"]), each[1].clone() + &each[3]);
    assert_eq!(dump(&service, &["--proto"]), "");
    assert_eq!(dump(&service, &["-a", "--help"]), USAGE);
}

#[test]
fn rows_keep_their_columns_and_names_stay_text() {
    let root = FakeRoot::with_power_nodes();
    root.add_source(0, "rtc0", 8);
    let service = service(&root);
    let _held = service.hal.acquire(Caller { pid: 7, uid: 0 }, "a\nb").unwrap();
    let table = dump(&service, &["--wakelocks"]);
    let lines: Vec<_> = table.lines().collect();
    assert!(lines[6].starts_with(
        r" | a\nb                           |      7 | Native | Active   |            1 | "
    ));
    assert_eq!(
        lines[7],
        " | rtc0                           |    --- | Kernel | Inactive |            1 |          \
         5ms |          6ms |            2 |            3 |            4 |                  7ms |  \
         \x20           8ms | "
    );
    assert!([2, 4, 6].iter().all(|&line| lines[line].len() == lines[7].len()));
}

#[test]
fn shedding_is_told_and_the_table_stays_whole() {
    let service = service(&FakeRoot::with_power_nodes());
    let take = |number| service.hal.acquire(Caller { pid: 7, uid: 0 }, &format!("{number:0200}"));
    let mut held: Vec<_> = (0..2000).map(|number| take(number).unwrap()).collect();
    held.drain(..400).for_each(|hold| service.hal.release(hold));
    let table = dump(&service, &["--wakelocks"]);
    assert_eq!(table.matches("| Native |").count(), 2000);
    assert!(table.contains("sheds 400 inactive and 28 active rows"));
}

#[test]
fn all_but_the_rows_match_a_real_devices_dump() {
    let beside = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/captures");
    let captures = std::env::var_os("WAKELOCK_CAPTURES").map_or(beside, Into::into);
    let capture = captures.join("11-suspend_control_internal-display-on.txt");
    let Ok(real) = std::fs::read_to_string(&capture) else {
        return eprintln!("not compared: there is no capture at {}", capture.display());
    };
    let is_row = |line: &&str| line.contains("| Native |") || line.contains("| Kernel |");
    let real: Vec<_> =
        real.lines().filter(|line| !is_row(line)).map(|line| line.trim_end_matches('\r')).collect();
    let stock_sections: Vec<_> = SECTIONS[..4].iter().map(|(option, _)| *option).collect();
    let ours = dump(&service(&FakeRoot::with_power_nodes()), &stock_sections);
    assert_eq!(ours.lines().collect::<Vec<_>>(), real);
}
