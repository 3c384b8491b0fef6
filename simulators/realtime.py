"""A simulated home on the real clock."""

import threading
import time
from contextlib import closing

from hems.config.home import Config
from hems.feeds.sources import Sources
from hems.service.process import stopping_on_signals
from simulators.home import SimulatedHome
from simulators.rig import Rig
from simulators.world import World

_REPORT_SECONDS = 30


def simulate_until_stopped(config: Config) -> None:
    Sources(config).check_files_cover(config.timeline(time.time()))
    home, stop = SimulatedHome(World(config), time.time()), threading.Event()
    with stopping_on_signals(stop), closing(Rig(home)) as rig:
        print(f"Simulating {', '.join(home.devices)}. Ctrl-C stops.", *rig.listening, sep="\n  ", flush=True)
        reported, seen = 0.0, set[str]()
        while not stop.wait(min(config.control.interval_seconds / 2, 1.0)):
            home.advance(time.time())
            if rig.mqtt:
                rig.mqtt.publish()
            for violation in sorted(set(home.violations) - seen):
                print(f"Violation: {violation}", flush=True)
                seen.add(violation)
            if home.now - reported >= _REPORT_SECONDS:
                reported = home.now
                powers = "".join(f"  {name} {d.power_kw + 0:+.2f}" for name, d in home.devices.items())
                print(f"{time.strftime('%H:%M:%S')}  kW: grid {home.grid_kw:+.2f}{powers}", flush=True)
    commands = sum(device.commands for device in home.devices.values())
    print(f"{commands} commands, {len(home.violations)} violations, {home.bill:.4f} {config.site.currency}")
