//! `power-manager --check`, which touches no device.

use std::process::Command;

#[test]
fn it_warns_of_a_user_or_group_that_does_not_exist() {
    let folder = tempfile::tempdir().unwrap();
    let config = folder.path().join("config.toml");
    let text = "version = 1\n[permissions]\nwake_lock = ['@no-group', 'root']\n\
                device_power = ['no-user', '@0']";
    std::fs::write(&config, text).unwrap();
    let mut check = Command::new(env!("CARGO_BIN_EXE_power-manager"));
    check.env_remove("WAKELOCK_LOG").arg("--check").arg("--config").arg(config);
    let output = check.arg("--settings").arg(folder.path().join("none")).output().unwrap();

    let warnings = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{warnings}");
    let lines: Vec<_> = warnings.lines().collect();
    assert_eq!(lines.len(), 2, "{warnings}");
    assert!(lines[0].contains("warn: there is no group \"no-group\""), "{warnings}");
    assert!(lines[1].contains("warn: there is no user \"no-user\""), "{warnings}");
}
