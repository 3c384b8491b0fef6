"""install.sh under a temporary root. pip, systemctl and the change of user are stood in for; hems is real."""

import os
import stat
import subprocess
import sys

import pytest

from tests.conftest import ROOT
from tests.samples import BATTERY, home, write
from tests.servers import program

STAND_INS = {
    "python": """[ "$1 $2" = "-m venv" ] || exit 0
        mkdir "$3/bin" && cp "$TOOLS/pip" "$TOOLS/hems" "$3/bin" """,
    "pip": 'exit "${PIP_STATUS:-0}"',
    "hems": f"""[ "$1" = --version ] && exit 0
        printf %s "$HEMS_MQTT__PASSWORD" > "$TOOLS/password"
        exec "{sys.executable}" -m hems "$@" """,
    "getconf": 'echo "${BITS:-64}"',
    "setpriv": 'shift 4; exec "$@"',
    # With DOES_NOT_START, every release but the one that it names migrates the database and then fails.
    "systemctl": """case $1 in
        show) cat "$TOOLS/state" ;;
        stop) echo inactive > "$TOOLS/state" ;;
        start)
            if [ -n "$DOES_NOT_START" ] && ! [ "$TARGET/opt/hems/current" -ef "$DOES_NOT_START" ]; then
                echo migrated | tee "$TARGET/var/lib/hems/hems.db" > "$TARGET/var/lib/hems/hems.db-wal"
                exit 1
            fi
            echo active > "$TOOLS/state"
            realpath "$TARGET/opt/hems/current" >> "$TOOLS/started" ;;
        esac""",
}


class Pi:
    def __init__(self, folder):
        program("systemd-sysusers")
        self.root, self.tools = folder / "root", folder / "tools"
        self.etc, self.database = self.root / "etc/hems", self.root / "var/lib/hems/hems.db"
        (self.root / "run/systemd/system").mkdir(parents=True)
        self.tools.mkdir()
        for name, text in STAND_INS.items():
            (self.tools / name).write_text(f"#!/bin/sh\n{text}\n")
            (self.tools / name).chmod(0o755)
        (self.tools / "state").write_text("inactive\n")
        (self.tools / "started").touch()

    def install(self, **variables):
        variables |= {
            "PATH": f"{self.tools}:{os.environ['PATH']}",
            "PYTHON": self.tools / "python",
            "TOOLS": self.tools,
            "TARGET": self.root,
        }
        command = [ROOT / "deploy/install.sh", "--root", self.root]
        return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)

    def current(self):
        return (self.root / "opt/hems/current").resolve()

    def releases(self):
        return set((self.root / "opt/hems/releases").iterdir())

    def service(self):
        """Its state, and each release that was started."""
        return (self.tools / "state").read_text().strip(), (self.tools / "started").read_text().splitlines()


@pytest.fixture
def pi(tmp_path):
    return Pi(tmp_path)


@pytest.fixture
def running(pi):
    assert pi.install().returncode == 0
    write(pi.etc, home({"battery": BATTERY}))
    pi.database.write_text("history")
    (pi.tools / "state").write_text("active\n")
    return pi


def test_a_first_install_makes_the_user_and_the_unit_and_starts_nothing(pi):
    result = pi.install()
    assert result.returncode == 0, result.stderr
    assert f"hems init --config {pi.etc}/home.yaml" in result.stdout
    assert (pi.root / "etc/passwd").read_text().startswith("hems:")
    assert (pi.root / "etc/systemd/system/hems.service").read_text() == (
        ROOT / "deploy/hems.service"
    ).read_text()
    assert (pi.root / "usr/local/bin/hems").resolve(strict=True) == pi.current() / "bin/hems"
    assert stat.S_IMODE((pi.etc / "secrets.env").stat().st_mode) == 0o600
    assert pi.service() == ("inactive", [])


def test_an_upgrade_keeps_config_secrets_and_state_and_runs_the_new_release(running):
    (running.etc / "secrets.env").write_text("# note\nHEMS_MQTT__USERNAME=me\nHEMS_MQTT__PASSWORD='a $b=c'")
    kept = {path: path.read_text() for path in (*running.etc.iterdir(), running.database)}
    old, result = running.current(), running.install()
    assert result.returncode == 0, result.stderr
    assert {path: path.read_text() for path in kept} == kept
    assert (running.tools / "password").read_text() == "a $b=c"
    assert running.releases() - {old} == {running.current()}
    assert running.service() == ("active", [str(running.current())])


def test_a_release_that_fails_its_check_leaves_the_old_one_running(running):
    write(running.etc, home({"battery": BATTERY | {"capacity_kw": 10}}))
    old, result = running.current(), running.install()
    assert result.returncode == 1
    assert "capacity_kw" in result.stderr and "nothing was changed" in result.stderr
    assert (running.current(), running.releases(), running.service()) == (old, {old}, ("active", []))


def test_a_failed_download_leaves_the_old_release_running(running):
    old, result = running.current(), running.install(PIP_STATUS="1")
    assert result.returncode == 1
    assert (running.current(), running.releases(), running.service()) == (old, {old}, ("active", []))


def test_a_release_that_does_not_start_is_rolled_back_with_its_database(running):
    (running.etc / "home.yaml").unlink()  # which spares the check
    old = running.current()
    assert "the old one runs again" in running.install(DOES_NOT_START=old).stderr
    assert (running.current(), running.releases(), running.service()) == (old, {old}, ("active", [str(old)]))
    assert {path.name: path.read_text() for path in running.database.parent.iterdir()} == {
        "hems.db": "history"
    }


def test_a_stopped_service_stays_stopped_and_only_the_last_two_releases_are_kept(pi):
    installed = []
    for _ in range(3):
        assert pi.install().returncode == 0
        installed.append(pi.current())
    assert (pi.releases(), pi.service()) == (set(installed[1:]), ("inactive", []))


def test_a_32_bit_system_is_refused_before_anything_is_written(pi):
    result = pi.install(BITS="32")
    assert result.returncode == 1
    assert "install 64-bit Raspberry Pi OS" in result.stderr
    assert [path.name for path in pi.root.iterdir()] == ["run"]
