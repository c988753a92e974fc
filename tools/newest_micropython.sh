#!/bin/sh
# Puts conda-forge's unix port of the newest MicroPython that `flash` accepts in build/, for the tests of it.
# Without a conda client, or without the package, those tests are skipped.
set -u
version=1.29
folder=build/micropython-$version

[ -x "$folder/bin/micropython" ] && exit 0
for client in micromamba mamba conda; do
    if command -v "$client" >/dev/null; then
        "$client" create --yes --quiet --prefix "$PWD/$folder" --override-channels --channel conda-forge \
            "micropython=$version" && exit 0
    fi
done
echo "MicroPython $version was not installed, which takes micromamba, mamba or conda; its tests will be skipped."
