#!/usr/bin/env bash
# Copies the tracked files, as they are now, into a new folder: what a clone would hold once they are committed.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
mkdir "$1"
git -C "$checkout" ls-files -z | tar -c -C "$checkout" --ignore-failed-read --null -T - | tar -x -C "$1"
