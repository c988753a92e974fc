#!/bin/sh
# Installs those of the named Debian packages whose programs are missing, or says how to.
set -eu

present() {
    case $1 in
        gcc-arm-none-eabi) command -v arm-none-eabi-gcc ;;
        libnewlib-arm-none-eabi) arm-none-eabi-gcc -print-file-name=libc.a | grep '^/' ;;
        chromium) command -v chromium || command -v chromium-browser || command -v google-chrome ;;
        python3-venv) false ;;
        *) command -v "$1" ;;
    esac >/dev/null 2>&1
}

missing=
for package in "$@"; do
    present "$package" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

install="apt-get install -y --no-install-recommends$missing"
if ! command -v apt-get >/dev/null; then
    echo "Install your system's equivalents of these Debian packages, then run make again:$missing" >&2
    exit 1
elif [ "$(id -u)" = 0 ]; then
    sudo=
elif sudo -n true 2>/dev/null; then
    sudo=sudo
else
    echo "Run this, then make again: sudo apt-get update && sudo $install" >&2
    exit 1
fi
$sudo apt-get update -qq
$sudo env DEBIAN_FRONTEND=noninteractive $install
