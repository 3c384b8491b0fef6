"""A simulated home on which daemons can be started, stopped and killed."""

from contextlib import closing, contextmanager

from simulators.home import SimulatedHome
from simulators.lockstep import Lockstep
from simulators.rig import Rig
from simulators.world import World
from tests.samples import at, config


@contextmanager
def stage(mosquitto, folder, devices, clock, **sections):
    sections = {"control": {"interval_seconds": 60}, "mqtt": mosquitto.settings} | sections
    home = config(devices, state_dir=str(folder), **sections)
    with closing(Rig(SimulatedHome(World(home), at(clock)))) as rig:
        yield rig


def run(rig, until, on_step=lambda daemon: None, crash=False):
    """One daemon's life. A crash leaves out all that it does on its way down."""
    clock = Lockstep(rig, at(until) if isinstance(until, str) else until, on_step)
    with closing(clock.daemon) as daemon:
        (daemon.work if crash else daemon.run)()
        clock.settle()
    return daemon
