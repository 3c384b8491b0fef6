#!/usr/bin/env bash
# Installs hems from this checkout as a systemd service, or upgrades it. The config and the state are kept.
set -euo pipefail
umask 022

fail() {
    echo "install.sh: $1" >&2
    exit "${2:-1}"
}

root=
if (($# == 2)) && [[ $1 == --root && -d $2 ]]; then
    root=$(realpath "$2")
    root=${root%/}
elif (($#)); then
    fail "usage: sudo deploy/install.sh [--root FOLDER]; a folder that exists stands in for /, as a trial" 2
fi

deploy=$(cd "$(dirname "$0")" && pwd)
python=${PYTHON:-python3}
opt=$root/opt/hems etc=$root/etc/hems state=$root/var/lib/hems backup=$root/var/backups/hems
release='' previous='' scratch=''

check_system() {
    # Not uname: 32-bit Raspberry Pi OS boots a 64-bit kernel on the newer boards.
    [[ $(getconf LONG_BIT) == 64 ]] ||
        fail "this system is 32-bit, where NumPy and HiGHS have no wheels; install 64-bit Raspberry Pi OS"
    [[ -n $root || $EUID == 0 ]] || fail "it needs root; run it with sudo"
    command -v systemd-sysusers >/dev/null || fail "this system has no systemd; see docs/install.md for Docker"
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "hems needs Python 3.11 or later, as in Raspberry Pi OS 12; or name one with PYTHON="
    "$python" -c 'import ensurepip' 2>/dev/null || fail "Python has no venv; run: sudo apt install python3-venv"
}

tidy_up() {
    [[ -z $scratch ]] || rm -rf "$scratch"
    [[ -z $release || $release -ef $opt/current ]] || rm -rf "$release"
}

# Each release has a virtual environment of its own, so the one that runs is never touched.
build_release() {
    release=$(mktemp -d "$opt/releases/$(date -u +%Y%m%dT%H%M%SZ)-XXXX")
    chmod 755 "$release"
    # Built from a copy, or root's build files would be left in the checkout.
    scratch=$(mktemp -d)
    cp -r "$deploy"/../{pyproject.toml,README.md,LICENSE,hems,simulators} "$scratch"
    "$python" -m venv "$release"
    "$release/bin/pip" install --quiet --disable-pip-version-check --only-binary :all: "${scratch}[sim]" ||
        fail "the download or the build failed; nothing was changed"
    install -m 644 "$deploy/hems.service" "$release"
    install -m 755 "$deploy/hemsctl" "$release"
}

create_user_and_folders() {
    install -D -m 644 "$deploy/hems.sysusers" "$root/etc/sysusers.d/hems.conf"
    systemd-sysusers --root="$root/" hems.conf
    local uid=$EUID gid=${GROUPS[0]}
    ((EUID)) || IFS=: read -r _ _ uid gid _ < <(grep '^hems:' "$root/etc/passwd")
    # With setgid, a config that root writes there belongs to the service's group.
    install -d -m 2750 -g "$gid" "$etc"
    install -d -m 750 -o "$uid" -g "$gid" "$state"
    if [[ ! -e $etc/secrets.env ]]; then
        (umask 077 && echo "# One to a line, as in: HEMS_MQTT__PASSWORD='...'" >"$etc/secrets.env")
    fi
}

check_release() {
    "$release/bin/hems" --version || fail "the new version does not run; nothing was changed"
    [[ ! -e $etc/home.yaml ]] || INSTALL_ROOT=$root INSTALL_RELEASE=$release "$release/hemsctl" check ||
        fail "the new version refuses $etc/home.yaml; nothing was changed"
}

has_systemd() { [[ -d $root/run/systemd/system ]]; }

is_running() {
    has_systemd && [[ $(systemctl show --property=ActiveState --value hems) =~ ^(active|activating)$ ]]
}

switch_to() {
    # By a rename, so that there is a current release at every moment.
    ln -sfn "releases/${1##*/}" "$opt/next"
    mv -T "$opt/next" "$opt/current"
    install -D -m 644 "$1/hems.service" "$root/etc/systemd/system/hems.service"
    mkdir -p "$root"/usr/local/{bin,sbin}
    ln -sfn "$opt/current/bin/hems" "$root/usr/local/bin/hems"
    ln -sfn "$opt/current/hemsctl" "$root/usr/local/sbin/hemsctl"
    if has_systemd; then systemctl daemon-reload; fi
}

copy_database() {
    local part
    for part in hems.db hems.db-wal hems.db-shm; do
        rm -f "$2/$part"
        [[ ! -e $1/$part ]] || cp -a "$1/$part" "$2/$part" || return
    done
}

upgrade_running_service() {
    # A dropped SSH connection must not leave the home without its manager.
    trap '' HUP INT
    install -d -m 700 "$backup"
    systemctl stop hems
    # The new version may migrate the database, which the old one would then refuse.
    if ! copy_database "$state" "$backup"; then
        systemctl start hems
        fail "the database cannot be copied to $backup, so the old version runs again; free some space"
    fi
    switch_to "$release"
    systemctl start hems && return # which waits for the first control step
    systemctl stop hems
    copy_database "$backup" "$state"
    switch_to "$previous"
    systemctl start hems || fail "neither the new version nor the old one starts; see: journalctl -u hems"
    fail "the new version did not start, so the old one runs again; see: journalctl -u hems"
}

remove_older_releases() {
    local each
    for each in "$opt"/releases/*; do
        [[ $each -ef $release || $each -ef $previous ]] || rm -rf "$each"
    done
}

check_system
mkdir -p "$opt/releases"
exec 9>"$opt/lock"
flock --nonblock 9 || fail "another installation is under way"
trap tidy_up EXIT
[[ ! -e $opt/current ]] || previous=$(realpath "$opt/current")

build_release
create_user_and_folders
check_release
if [[ -n $previous ]] && is_running; then
    upgrade_running_service
    echo "Upgraded, and running."
else
    switch_to "$release"
    echo "Installed, and not started. Next:"
    [[ -e $etc/home.yaml ]] || echo "  sudo hems init --config $etc/home.yaml"
    echo "  sudo hemsctl check --live"
    echo "  sudo systemctl enable --now hems"
fi
remove_older_releases
