#!/usr/bin/env bash
# Installs BCGView in a new environment outside the checkout, and runs it there.
# `wheel` builds one from the tracked files as they are now; `git` installs the last commit from its URL.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
python3 -m venv environment

case ${1:-} in
wheel)
    mkdir source
    git -C "$checkout" ls-files -z | tar -c -C "$checkout" --null -T - | tar -x -C source
    environment/bin/pip wheel -q --no-deps -w . ./source
    rm -r source
    environment/bin/pip install -q ./bcgview-*.whl
    ;;
git) environment/bin/pip install -q "git+file://$checkout" ;;
*) echo "Say which to check: wheel or git." >&2 && exit 2 ;;
esac

export BCGVIEW_HOME=$scratch/home
environment/bin/bcgview self-test
environment/bin/bcgview simulate -o night.edf --hours 0.05
environment/bin/bcgview detect night.edf -o beats.csv
test "$(wc -l <beats.csv)" -gt 100
