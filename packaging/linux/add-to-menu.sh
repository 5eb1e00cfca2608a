#!/bin/sh
# Adds BCGView, where it lies now, to your applications menu, and lets a double-click open its projects.
# With --remove, takes it out again.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
entry=$data/applications/bcgview.desktop
icon=$data/icons/hicolor/scalable/apps/bcgview.svg
file_type=$data/mime/packages/bcgview.xml

case ${1:-} in
--remove)
    rm -f "$entry" "$icon" "$file_type"
    echo "BCGView is out of your menu. You may delete $here."
    ;;
"")
    mkdir -p "$(dirname "$entry")" "$(dirname "$icon")" "$(dirname "$file_type")"
    cat "$here/share/bcgview.svg" >"$icon"
    cat "$here/share/bcgview.xml" >"$file_type"
    # A desktop entry escapes twice: once for the quoted argument, and once for the value.
    program=$(printf %s "$here/bcgview" | sed -e 's/[\\"`$]/\\&/g' -e 's/\\/\\\\/g' -e 's/%/%%/g')
    { grep -v '^Exec=' "$here/share/bcgview.desktop" && printf 'Exec="%s" %%F\n' "$program"; } >"$entry"
    echo "BCGView is in your menu. If you move $here, run this again."
    ;;
*)
    echo "Run this with no argument, or with --remove." >&2
    exit 2
    ;;
esac
# Where these tools are absent, the desktop reads the files at the next login.
update-mime-database "$data/mime" 2>/dev/null || true
update-desktop-database "$data/applications" 2>/dev/null || true
