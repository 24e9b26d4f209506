#!/bin/sh
# Makes system_server load libsuspend_jni.so after its own natives, which that then replaces.
set -eu

usage="usage: hand-over-natives.sh [--undo] AOSP_ROOT"
mark='// wakelock-rs'
# Other products of the same tree have no such library, and keep the stock natives.
line="try { System.loadLibrary(\"suspend_jni\"); } catch (UnsatisfiedLinkError e) {\
 android.util.Slog.w(\"suspend_jni\", \"keeping the stock natives\", e); } $mark"

die() {
    printf 'hand-over-natives.sh: %s\n' "$1" >&2
    exit "${2-1}"
}

undo=''
case ${1-} in
-h | --help) echo "$usage" && exit ;;
--undo) undo=yes && shift ;;
esac
case $#:${1-} in
1:-* | 1:) die "$usage" 2 ;;
1:*) file=$1/frameworks/base/services/java/com/android/server/SystemServer.java ;;
*) die "$usage" 2 ;;
esac
[ -f "$file" ] || die "there is no $file; give the directory that holds frameworks/base."

edited=$(mktemp "$file.XXXXXX") || die "cannot write beside $file."
trap 'rm -f "$edited"' EXIT
trap 'exit 1' HUP INT TERM
cp -p "$file" "$edited"

LINE=$line MARK=$mark UNDO=$undo awk '
    $0 ~ ENVIRON["MARK"] "\r?$" { next }
    { print }
    ENVIRON["UNDO"] == "" && /^[ \t]*System\.loadLibrary\("android_servers"\);/ {
        print substr($0, 1, index($0, "S") - 1) ENVIRON["LINE"] (/\r$/ ? "\r" : "")
        found++
    }
    END { exit ENVIRON["UNDO"] == "" && found != 1 }
' "$file" > "$edited" || die "$file does not load android_servers on exactly one line.
Add this by hand, after that library is loaded: $line"

if cmp -s "$file" "$edited"; then
    printf 'Nothing to change in %s.\n' "$file"
else
    touch "$edited"
    mv "$edited" "$file"
    printf 'Changed %s.\n' "$file"
fi
