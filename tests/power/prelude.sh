# shellcheck shell=dash
# What the power manager's test scripts share, on top of tests/clients/prelude.sh.

trap '[ $? = 0 ] || tail -n 30 /var/log/power-manager.log >&2' EXIT

start_daemon() {
    power-manager 2>> /var/log/power-manager.log &
    daemon=$!
    wakectl power --wait 60s status > /dev/null
}

kill_daemon() {
    kill -9 "$daemon"
    wait "$daemon" || true
}

# Whether the power manager's dump has a line that matches.
dumps() { wakectl dump power | grep -q -e "$1"; }
expect() { dumps "$1" || fail "no '$1' in: $(wakectl dump power)"; }

start_devices() {
    start_client fake-handheld
    await dumps fake-handheld
    await backlight_is 102
}

backlight_is() { [ "$(cat /sys/class/leds/lcd-backlight/brightness)" = "$1" ]; }
backlight_history() { xargs < /tmp/backlight; }

press() { tell 1 "$1" 1 && tell 1 "$1" 0; }
press_power() { press 116; }
lid() { tell 5 0 "$1"; }
proximity() { tell 5 11 "$1"; }
supply() { echo "$2" > "/sys/module/test_power/parameters/$1"; }

# Keeps the guest running, out of the power manager's sight, so that a script can act while asleep.
hold_up() { echo script > /sys/power/wake_lock; }
let_go() { echo script > /sys/power/wake_unlock; }

# Runs a command after which the guest must suspend. The host answers with the power button.
suspends_after() {
    sleeps_after "$@"
    await dumps mWakefulness=Awake
}
