#!/usr/bin/env bash
# Installs BCGView in a new environment outside the checkout, and runs it there.
# `wheel` builds one from the tracked files as they are now; `git` installs the last commit from its URL.
# `lowest` installs the tracked files with the oldest version that setup.cfg allows of each direct dependency.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH
python3 -m venv environment

case ${1:-} in
wheel)
    "$checkout/packaging/copy-source.sh" source
    environment/bin/pip wheel -q --no-deps -w . ./source
    rm -r source
    environment/bin/pip install -q ./bcgview-*.whl
    ;;
lowest)
    "$checkout/packaging/copy-source.sh" source
    python3 -m venv tools
    tools/bin/pip install -q uv
    tools/bin/uv pip install --python environment/bin/python --resolution lowest-direct ./source
    ;;
git) environment/bin/pip install -q "git+file://$checkout" ;;
*) echo "Say which to check: wheel, git or lowest." >&2 && exit 2 ;;
esac

export BCGVIEW_HOME=$scratch/home
environment/bin/bcgview self-test
environment/bin/bcgview simulate -o night.edf --hours 0.05
environment/bin/bcgview detect night.edf -o beats.csv
test "$(wc -l <beats.csv)" -gt 100
# Some pairs of Typer and Click let a missing argument through.
grep -q "Missing argument" <(environment/bin/bcgview detect 2>&1)
