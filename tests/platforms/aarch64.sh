#!/usr/bin/env bash
# Run a short suite under qemu with Debian's arm64 Python, and compare counts with this machine's.
# Usage: aarch64.sh FOLDER PYTHON. All that is fetched goes into FOLDER, and needs no root.
set -euo pipefail
mkdir -p "$1"
folder=$(realpath "$1") python=$2 root=$(realpath "$1")/root
qemu=$(command -v qemu-aarch64-static) || { echo "Install Debian's qemu-user-static." >&2; exit 2; }

if [ ! "$folder/installed" -nt pyproject.toml ]; then
    rm -rf "$root" "$folder/site" "$folder/apt"
    mkdir -p "$folder"/apt/{lists,archives}/partial "$root"
    touch "$folder/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
        -o "Dir::State=$folder/apt" -o "Dir::State::status=$folder/apt/status"
        -o "Dir::Cache=$folder/apt" -o "APT::Sandbox::User=$(id -un)")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libstdc++6
    for package in "$folder"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
    [ -e "$root/lib" ] || ln -s usr/lib "$root/lib"
    version=$(basename "$(realpath "$root/usr/bin/python3")")
    "$python" -m pip install --quiet --target "$folder/site" --only-binary :all: \
        --python-version "${version#python}" --platform manylinux2014_aarch64 \
        --platform=manylinux_2_2{4,7,8}_aarch64 pytest -r <("$python" tests/platforms/pins.py)
    touch "$folder/installed"
fi

arm() { PYTHONPATH=$PWD:$folder/site "$qemu" -cpu cortex-a72 -L "$root" "$root/usr/bin/python3" "$@"; }
counts() {
    "$@" -m gmpsim run tests/platforms/short.yaml -o "$folder/a.h5" --overwrite --quiet
    "$@" -m gmpsim export "$folder/a.h5" | cut -d, -f1-9
}
arm -c 'import platform; assert platform.machine() == "aarch64"'
arm -m pytest -q -p no:cacheprovider tests/simd/test_simd.py
counts "$python" > "$folder/here.csv"
counts arm > "$folder/arm.csv"
diff "$folder/here.csv" "$folder/arm.csv"
echo "All $(($(wc -l < "$folder/arm.csv") - 1)) rows of counts are the same on aarch64."
