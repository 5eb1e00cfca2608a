#!/usr/bin/env bash
# Builds and tries the Windows package on Linux, under Wine. It needs root, debootstrap, micromamba, uv and makensis.
#
#   wine.sh FOLDER build            builds the installer from the tracked files, into FOLDER/build/dist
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
        mount --rbind /sys "$0/debian/sys"
        mount -t proc proc "$0/debian/proc"
        [ ! -d /tmp/.X11-unix ] || mount --bind /tmp/.X11-unix "$0/debian/tmp/.X11-unix"
        exec chroot "$0/debian" "$@"' \
        "$folder" env -i PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 DISPLAY="${DISPLAY:-}" "$@"
}

# NumPy needs Microsoft's ucrtbase.dll, not Wine's. Nothing needs .NET or a browser.
# The first argument is where in FOLDER to start.
in_wine() {
    in_debian env -C "/folder/$1" WINEPREFIX=/folder/prefix WINEDEBUG=-all XDG_RUNTIME_DIR=/tmp \
        WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe=;ucrtbase=n,b" ORT_DISABLE_TELEMETRY=1 \
        ${OPENBLAS_NUM_THREADS:+"OPENBLAS_NUM_THREADS=$OPENBLAS_NUM_THREADS"} "${@:2}"
}

# In a copy of the tracked files. Python is on the PATH only here, so that an installed app cannot lean on it.
python_on_source() {
    rm -rf "${folder:?}/$task"
    "$checkout/packaging/copy-source.sh" "$folder/$task"
    in_wine "$task" WINEPATH='W:\python;W:\python\Library\bin' PYTHONPYCACHEPREFIX='W:\pycache' PYTHONPATH="$1" \
        wine python "${@:2}" 2>&1 </dev/null | cat
}

install_wheels() {
    uv pip install --quiet --python-platform x86_64-pc-windows-msvc --python-version 3.11 --target "$@"
}

set_up() {
    # Debian 12's Wine is too old for Qt 6. The installer is a 32-bit program.
    [ -e "$debian/etc/debian_version" ] || debootstrap --variant=minbase trixie "$debian"
    if [ ! -d "$debian/usr/lib/i386-linux-gnu/wine" ]; then
        in_debian sh -ec 'dpkg --add-architecture i386; apt-get update; DEBIAN_FRONTEND=noninteractive \
            apt-get install -y --no-install-recommends wine wine64 wine32:i386 fonts-wine fonts-liberation'
    fi
    if [ ! -e "$folder/python/python.exe" ]; then
        micromamba create -y -p "$folder/python" --platform win-64 --override-channels -c conda-forge python=3.11
    fi
    if ! cmp -s "$lock" "$folder/installed.txt"; then
        install_wheels "$folder/python/Lib/site-packages" --exact --no-deps -r "$lock"
        cp "$lock" "$folder/installed.txt"
    fi
    if [ ! -L "$folder/prefix/dosdevices/w:" ]; then
        in_wine . sh -ec 'wineboot --init; wineserver --wait'
        cp --remove-destination "$folder/python/ucrtbase.dll" "$folder/prefix/drive_c/windows/system32"
        ln -s /folder "$folder/prefix/dosdevices/w:"
    fi
}

set_up
case $task in
build)
    python_on_source "" packaging/make_package.py --only freeze
    python3 "$folder/build/packaging/make_package.py" --only installer
    ;;
test)
    # Apart from Python's own, since PyInstaller takes along what it finds.
    if [ ! -d "$folder/test-packages" ]; then
        grep -v ^setuptools= "$lock" >"$folder/test-versions.txt" # NeuroKit needs an older one.
        install_wheels "$folder/test-packages" -c "$folder/test-versions.txt" -r "$checkout/setup.cfg" --extra test
    fi
    # Dask never starts under Wine: it waits for the coarse ticks of Windows' clock.
    python_on_source 'W:\test;W:\test-packages' -m pytest \
        --deselect tests/study/test_batch.py::test_a_local_dask_cluster_does_the_work \
        --deselect tests/study/test_batch.py::test_a_scheduler_that_does_not_answer "$@"
    ;;
run) in_wine . wine "$@" ;;
esac
