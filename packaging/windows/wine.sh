#!/usr/bin/env bash
# Builds and tries the Windows package on Linux, under Wine. It needs root, debootstrap, micromamba, uv and makensis.
#
#   wine.sh FOLDER build            builds the installer from the tracked files, into FOLDER/source/dist
#   wine.sh FOLDER test [ARGUMENT]  runs pytest on the tracked files
#   wine.sh FOLDER run PROGRAM ...  runs a Windows program, on the X display in DISPLAY
#
# What is missing from FOLDER is set up first, and nothing is installed outside it. To Windows it is the drive W:.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
lock=$checkout/packaging/locks/windows.txt
fail() { echo "$1" >&2 && exit 2; }

[[ ${2:-} =~ ^(build|test|run)$ ]] || fail "Name a folder for Wine, then build, test or run."
[ "$(id -u)" = 0 ] || fail "Run this as root: Wine runs in a chroot."
for program in debootstrap micromamba uv makensis python3; do
    command -v $program >/dev/null || fail "$program is not on the PATH. Install it first."
done
mkdir -p "$1"
folder=$(cd "$1" && pwd) task=$2
debian=$folder/debian
shift 2

# The mounts are private to the command, so none outlives it.
in_debian() {
    # shellcheck disable=SC2016
    unshare --mount sh -ec '
        mkdir -p "$0/debian/folder" "$0/debian/tmp/.X11-unix"
        mount --bind "$0" "$0/debian/folder"
        mount --rbind /dev "$0/debian/dev"
        mount -t proc proc "$0/debian/proc"
        [ ! -d /tmp/.X11-unix ] || mount --bind /tmp/.X11-unix "$0/debian/tmp/.X11-unix"
        exec chroot "$0/debian" "$@"' \
        "$folder" env -i PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 DISPLAY="${DISPLAY:-}" "$@"
}

# NumPy needs Microsoft's ucrtbase.dll, not Wine's. Nothing needs .NET or a browser.
in_wine() {
    local start=/folder/source
    [ -d "$folder/source" ] || start=/folder
    in_debian env -C $start WINEPREFIX=/folder/prefix WINEDEBUG=-all WINEPATH='W:\python;W:\python\Library\bin' \
        WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe=;ucrtbase=n,b" "$@"
}

install_wheels() {
    uv pip install --quiet --python-platform x86_64-pc-windows-msvc --python-version 3.11 --target "$@"
}

set_up() {
    # Debian 12's Wine is too old for Qt 6. The installer is a 32-bit program.
    [ -e "$debian/etc/debian_version" ] || debootstrap --variant=minbase trixie "$debian"
    if [ ! -d "$debian/usr/lib/i386-linux-gnu/wine" ]; then
        in_debian sh -ec 'dpkg --add-architecture i386; apt-get update; DEBIAN_FRONTEND=noninteractive \
            apt-get install -y --no-install-recommends wine wine64 wine32:i386 fonts-liberation'
    fi
    if [ ! -e "$folder/python/python.exe" ]; then
        micromamba create -y -p "$folder/python" --platform win-64 --override-channels -c conda-forge python=3.11
    fi
    if ! cmp -s "$lock" "$folder/installed.txt"; then
        install_wheels "$folder/python/Lib/site-packages" --exact --no-deps -r "$lock"
        cp "$lock" "$folder/installed.txt"
    fi
    if [ ! -L "$folder/prefix/dosdevices/w:" ]; then
        in_wine sh -ec 'wineboot --init; wineserver --wait'
        cp --remove-destination "$folder/python/ucrtbase.dll" "$folder/prefix/drive_c/windows/system32"
        ln -s /folder "$folder/prefix/dosdevices/w:"
    fi
}

copy_source() {
    rm -rf "$folder/source"
    "$checkout/packaging/copy-source.sh" "$folder/source"
}

set_up
case $task in
build)
    copy_source
    in_wine wine python packaging/make_package.py --only freeze 2>&1 </dev/null | cat
    python3 "$folder/source/packaging/make_package.py" --only installer
    ;;
test)
    copy_source
    # Apart from Python's own, since PyInstaller takes along what it finds.
    [ -d "$folder/test-packages" ] ||
        install_wheels "$folder/test-packages" -c "$lock" -r "$folder/source/setup.cfg" --extra test
    in_wine PYTHONPATH='W:\source;W:\test-packages' wine python -m pytest "$@" 2>&1 </dev/null | cat
    ;;
run) in_wine wine "$@" ;;
esac
