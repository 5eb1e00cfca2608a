#!/usr/bin/env bash
# Runs one of the README's commands as it is written there, in a clean copy with nothing installed.
# `demo` needs a display and xdotool, and must open the demo, find its beats and quit; `tests` must pass.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
app=
trap '[ -z "$app" ] || kill -- "-$app" 2>/dev/null || true; rm -rf "$scratch"' EXIT
"$checkout/packaging/copy-source.sh" "$scratch/clone"
cd "$scratch/clone"
unset PYTHONPATH QT_QPA_PLATFORM WAYLAND_DISPLAY

readme_line() {
    grep -m 1 "^python3 .*$1" README.md || { echo "README.md has no command with $1." >&2 && return 1; }
}

wait_for() {
    until "$@" >/dev/null 2>&1; do
        kill -0 "$app" 2>/dev/null || { echo "The demo ended before: $*" >&2 && exit 1; }
        sleep 1
    done
}

has_beats() {
    .venv/bin/python - "$BCGVIEW_HOME"/data/demo/*.bcgproj <<'END'
import pathlib, sys
from bcgview.io.project import read_project_labels
labels = read_project_labels(pathlib.Path(sys.argv[1]))
assert min(len(labels.beats(track)) for track in "JR") > 1000
END
}

case ${1:-} in
demo)
    line=$(readme_line --demo)
    export BCGVIEW_HOME=$scratch/home
    timeout 600 bash -c "$line" &
    app=$!
    wait_for xdotool search --onlyvisible --name "Simulated demo"
    wait_for has_beats
    xdotool search --onlyvisible --name "Simulated demo" windowfocus --sync key ctrl+q
    wait "$app"
    app=
    if grep -s Traceback -A 30 "$BCGVIEW_HOME/data/bcgview.log"; then exit 1; fi
    echo "The demo opened, found its beats and quit."
    ;;
tests)
    line=$(readme_line pytest)
    bash -c "$line"
    ;;
*) echo "Say which to check: demo or tests." >&2 && exit 2 ;;
esac
