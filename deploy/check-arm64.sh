#!/usr/bin/env bash
# Shows that hems installs on a 64-bit Raspberry Pi without a compiler, and plans there. It fetches an
# aarch64 wheel of every dependency and Debian's arm64 Python, and runs `hems plan` on them under qemu-user.
#
# Usage: deploy/check-arm64.sh [CONFIG]     On Debian, with qemu-user. It changes nothing outside its own folder.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
config=$(realpath "${1:-$checkout/config/papers/ahmadi.yaml}")
python=${PYTHON:-python3}
qemu=$(command -v qemu-aarch64 || command -v qemu-aarch64-static) || {
    echo "qemu-aarch64 is missing; install the package qemu-user" >&2
    exit 1
}
work=$(mktemp -d -t hems-arm64.XXXXXX)
trap 'rm -rf "$work"' EXIT

echo "== Debian's arm64 Python"
mkdir -p "$work"/apt/{etc/{apt.conf.d,preferences.d,sources.list.d},state/lists/partial,cache/archives/partial}
touch "$work/apt/state/status"
# Only the addresses and the keys are the system's, which does not learn of a second architecture.
for list in sources.list sources.list.d/debian.sources; do
    [[ ! -f /etc/apt/$list ]] || cp "/etc/apt/$list" "$work/apt/etc/$list"
done
cat >"$work/apt/apt.conf" <<CONF
Dir::Etc "$work/apt/etc";
Dir::Etc::TrustedParts "/etc/apt/trusted.gpg.d";
Dir::State "$work/apt/state";
Dir::State::status "$work/apt/state/status";
Dir::Cache "$work/apt/cache";
APT::Architecture "arm64";
APT::Architectures { "arm64"; };
APT::Install-Recommends "false";
APT::Sandbox::User "$(id -un)";
Acquire::Languages "none";
CONF
APT_CONFIG=$work/apt/apt.conf apt-get -qq update --error-on=any
APT_CONFIG=$work/apt/apt.conf apt-get -qq install --download-only python3 libstdc++6
for package in "$work"/apt/cache/archives/*.deb; do
    dpkg-deb --extract "$package" "$work/root"
done
# Where /usr is merged, the link to the loader's folder comes from a package that is not among these.
[[ -e $work/root/lib ]] || ln -s usr/lib "$work/root/lib"

arm_python() {
    PYTHONPATH=$work/site PYTHONNOUSERSITE=1 "$qemu" -L "$work/root" "$work/root/usr/bin/python3" -P "$@"
}
facts=$(arm_python -c 'import os, sys
print(os.uname().machine, "%d.%d" % sys.version_info[:2], os.confstr("CS_GNU_LIBC_VERSION").split(".")[1])')
read -r machine version glibc_minor <<<"$facts"
echo "$machine, Python $version, glibc 2.$glibc_minor"

echo "== Wheels"
# Told of one platform, pip does not take the wheels that were built for an older glibc.
target=(--only-binary :all: --python-version "$version" --platform manylinux2014_aarch64)
for minor in $(seq 17 "$glibc_minor"); do
    target+=(--platform "manylinux_2_${minor}_aarch64")
done
pip=("$python" -m pip --quiet --disable-pip-version-check)
mkdir "$work/source"
cp -r "$checkout"/{pyproject.toml,README.md,LICENSE,hems,simulators} "$work/source"
"${pip[@]}" wheel --no-deps --wheel-dir "$work/own" "$work/source"
wheel=("$work"/own/hems-*.whl)
"${pip[@]}" download "${target[@]}" --dest "$work/wheels" "${wheel[0]}[sim]"
"${pip[@]}" install "${target[@]}" --no-compile --no-index --find-links "$work/wheels" --target "$work/site" \
    "${wheel[0]}[sim]"
echo "$(find "$work/wheels" -name '*.whl' ! -name 'hems-*' | wc -l) dependencies have wheels. These are compiled:"
find "$work/wheels" -name '*aarch64*.whl' -printf '  %f\n' | sort

echo "== hems plan"
arm_python -m hems plan --config "$config" --json >"$work/plan.json"
"$python" - "$work/plan.json" <<'PYTHON'
import json, sys

plan = json.load(open(sys.argv[1]))
print({key: plan[key] for key in ("status", "solver", "stage", "cost", "lower_bound", "solve_seconds")})
sys.exit(plan["status"] != "ok")
PYTHON
