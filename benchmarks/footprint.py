"""What hems takes to install and to run: `python -m benchmarks.footprint`.

It installs the project into fresh environments, outside the checkout, as a user would.
"""

import json
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from pathlib import Path

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from ruamel.yaml import YAML

from benchmarks.processes import resident_mb, started
from simulators.demo_home import demo_home
from simulators.wires.loop import free_ports, is_free

ROOT = Path(__file__).parents[1]
_WATCH_SECONDS = 45


def _install(folder: Path, requirement: str) -> Path:
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "-q", requirement], check=True, capture_output=True)
    return folder / "bin/hems"


def _megabytes(folder: Path) -> float:
    return sum(path.lstat().st_blocks for path in folder.rglob("*")) * 512 / 1e6


def _demo(hems: Path, label: str) -> None:
    began = time.perf_counter()
    command = [str(hems), "demo", "--days", "1", "--headless", "--json"]
    report = json.loads(subprocess.run(command, check=True, capture_output=True, cwd=hems.parent).stdout)
    print(f"demo of one day, from {label}: {time.perf_counter() - began:.1f} s, {report}")


def _daemon(hems: Path, simulator: Path, folder: Path) -> None:
    home, (port,), config = demo_home("state"), free_ports(1), folder / "home.yaml"
    YAML(typ="safe").dump(home | {"control": {"mode": "active"}, "http": {"port": port}}, config)
    commanded, client = threading.Event(), Client(CallbackAPIVersion.VERSION2)

    def on_message(client: Client, _: object, message: MQTTMessage) -> None:
        if json.loads(message.payload)["mode"] == "power":
            commanded.set()

    with started("simulate", config, [simulator]):
        while is_free("127.0.0.1", home["mqtt"]["port"]):
            time.sleep(1)
        client.on_message = on_message
        client.connect("127.0.0.1", home["mqtt"]["port"])
        client.subscribe("hems/heat_pump/set")
        client.loop_start()
        began = time.perf_counter()
        with started("run", config, [hems]) as pid:
            if not commanded.wait(60):
                raise SystemExit("the daemon sent no setpoint")
            print(f"first planned setpoint: {time.perf_counter() - began:.1f} s after the process began")
            for _ in range(_WATCH_SECONDS):
                for route in ("metrics", "api/v1/plan"):
                    urllib.request.urlopen(f"http://127.0.0.1:{port}/{route}").read()
                time.sleep(1)
            print(f"peak resident memory in {_WATCH_SECONDS} s: {resident_mb(pid, peak=True):.0f} MB")
        client.disconnect()


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["git", "clone", "-q", ROOT, folder / "clone"], check=True)
        build = [sys.executable, "-m", "build", "--wheel", "--outdir", name, str(folder / "clone")]
        subprocess.run(build, check=True, capture_output=True)
        (wheel,) = folder.glob("*.whl")
        bare = _install(folder / "bare", str(wheel))
        print(f"the environment without extras, pip included: {_megabytes(folder / 'bare'):.0f} MB")
        _demo(from_wheel := _install(folder / "wheel", f"{wheel}[sim]"), "the wheel")
        _demo(_install(folder / "git", f"hems[sim] @ git+file://localhost{ROOT}"), "a git URL")
        _daemon(bare, from_wheel, folder)


if __name__ == "__main__":
    main()
