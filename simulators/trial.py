"""The daemon against a simulated home, beside the same home left to itself."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from hems.core.timeline import DAY
from hems.service.daemon import Daemon
from simulators.home import SimulatedHome
from simulators.lockstep import Lockstep
from simulators.rig import Rig
from simulators.world import World


@dataclass(frozen=True)
class Result:
    days: float
    plans: int
    managed: SimulatedHome
    unmanaged: SimulatedHome

    def to_json(self) -> dict[str, Any]:
        homes = {"": self.managed, "unmanaged_": self.unmanaged}
        return {
            "days": self.days,
            "plans": self.plans,
            "commands": {
                name: d.commands for name, d in self.managed.devices.items() if d.settings.controllable
            },
            **{f"{prefix}cost": round(home.cost, 5) for prefix, home in homes.items()},
            **{f"{prefix}bill": round(home.bill, 5) for prefix, home in homes.items()},
            "violations": self.managed.violations,
        }


def trial(
    world: World, start: float, days: float, on_step: Callable[[Daemon], None] = lambda _: None
) -> Result:
    managed, unmanaged = SimulatedHome(world, start), SimulatedHome(world, start)

    def step_both(daemon: Daemon) -> None:
        unmanaged.advance(managed.now)
        on_step(daemon)

    with closing(Rig(managed)) as rig:
        clock = Lockstep(rig, start + days * DAY, step_both)
        with closing(clock.daemon) as daemon:
            daemon.run()
            clock.settle()
    counts = daemon.planner.counts
    return Result(days, counts["ok"] + counts["degraded"], managed, unmanaged)
