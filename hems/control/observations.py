"""What one control step adds to the history that forecasts learn from."""

from collections.abc import Collection

from hems.config.home import GRID
from hems.control.situation import Memory, Situation
from hems.devices.battery import Battery
from hems.devices.renewable import Renewable
from hems.forecast.past import LOAD, available_key


def observations(now: Situation, before: Memory, metered: Collection[str]) -> dict[str, float]:
    """`before` holds the commands that were in force. `metered` names the devices that report a power."""
    values = {f"{name}.{key}": value for name, each in now.readings.items() for key, value in each.items()}
    powers = []
    for name, device in now.config.devices.items():
        power, command = now.reading(name), before.commands.get(name)
        told = command.power_kw if command and now.config.control.mode == "active" else None
        if name not in metered:  # it is taken to do as it was told, or else as it was planned to
            power = now.planned(name) if told is None else told
            if told is not None:
                values[f"{name}.power_kw"] = told
        elif power is not None and isinstance(device, Battery):
            values[f"{name}.drawn_kw"] = max(power, 0)
        elif power is not None and isinstance(device, Renewable) and not _curtailed(now, power, told):
            values[available_key(name)] = max(-power, 0)
        powers.append(power)
    if (grid := now.reading(GRID)) is not None:
        values["grid.import_kw"] = max(grid, 0)
        if None not in powers:
            values[LOAD] = grid - sum(power or 0.0 for power in powers)
    return values


def _curtailed(now: Situation, power_kw: float, cap_kw: float | None) -> bool:
    """Held down by hems's cap, or by the inverter's own export limit: then it says nothing of the sun."""
    limit, grid = now.config.grid.export_limit_kw, now.reading(GRID)
    at_limit = limit is not None and grid is not None and -grid > limit - 0.05 and -power_kw > 0.05
    return at_limit or (cap_kw is not None and -power_kw > -0.95 * cap_kw - 0.02)
