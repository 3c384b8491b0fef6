"""When to switch an appliance. The record of its jobs is kept by `job_records`."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from hems.control.job_records import current
from hems.control.situation import Intent, Memory, Shed, Situation
from hems.core.command import Command
from hems.core.jobs import Job, queue
from hems.devices.appliance import Appliance
from hems.devices.base import IDLE_KW

# What is expected in a quiet stage. At 0 the appliance would count as switched off.
_QUIET_KW = 0.001


@dataclass(frozen=True, kw_only=True)
class _Switched(Intent):
    """The guards count on `power_kw`, which follows the cycle. The appliance is only told on or off."""

    on_kw: float

    def command(self) -> Command:
        return Intent.command(replace(self, power_kw=self.on_kw * (self.power_kw > 0)))


def intent(name: str, appliance: Appliance, now: Situation, memory: Memory) -> Intent:
    job = current(memory.jobs[name], now.now)
    if job is None:
        return _off("plan")
    # A stage may begin before the next step, or have begun a step later than was counted.
    interval = now.config.control.interval_seconds
    kw = max(appliance.peak_kw(job.run_seconds - interval, job.run_seconds + interval), _QUIET_KW)
    if job.by_hand:
        kw = kw if (seen := now.reading(name)) is None else max(seen, _QUIET_KW)
        return Intent(kw, kw, kw, Shed.JOB, "started_cycle", auto=True)
    if job.status == "running" and not appliance.pauses:
        return _Switched(kw, kw, kw, Shed.JOB, "started_cycle", on_kw=appliance.power_kw)
    on, reason = _decide(name, appliance, job, now, memory)
    if not on:
        return _off(reason)
    return _Switched(kw, 0.0, kw, Shed.JOB, reason, step_kw=kw, on_kw=appliance.power_kw)


def _off(reason: str) -> Intent:
    return Intent(0.0, 0.0, 0.0, Shed.JOB, reason)


def _decide(name: str, appliance: Appliance, job: Job, now: Situation, memory: Memory) -> tuple[bool, str]:
    """Whether a job that is free to wait should be on, and why."""
    was_on, held = memory.held.get(name, (False, math.inf))
    on = was_on and job.on_at is not None
    # Without readings its time cannot be counted. Without a link it cannot be stopped, so it counts as on.
    if name in now.unheard or not (on or (now.may_start and name in now.reachable)):
        return False, "plan"
    first = _awaited(appliance, job, now, memory)
    if first and first.status not in ("done", "unknown"):
        return False, "waits_its_turn"
    if not on and (0.0 if was_on else held) < appliance.min_off_minutes * 60:
        return False, "min_off_time"
    if job.block_seconds:
        return True, "started_block"
    if forced := now.forced.get(name):
        if forced == "hold" and on and held < appliance.min_on_minutes * 60:
            return True, "min_on_time"
        return forced == "boost", "override"
    if _planned(name, appliance, now) and not (now.clock_in_doubt and job.status == "pending"):
        return True, "plan"
    if on and held < appliance.min_on_minutes * 60:
        return True, "min_on_time"
    left, half_slot = appliance.minutes * 60 - job.run_seconds, now.config.planner.slot_minutes * 30
    if on and left < half_slot and not appliance.block_minutes:
        return True, "deadline"
    if appliance.value_per_kwh:
        return False, "plan"
    if on and left < appliance.min_on_minutes * 60 - half_slot:
        return True, "min_on_time"  # the rest would be too short for a run of its own
    if now.now + on * appliance.min_off_minutes * 60 > _last_chance(name, appliance, job, now, memory):
        return True, "deadline"
    return False, "plan"


def _planned(name: str, appliance: Appliance, now: Situation) -> bool:
    """A block needs a plan for its whole length, or the slot in which one ends would start the next."""
    if now.plan is None or (slot := now.slot) is None or now.planned(name) is None:
        return False
    timeline, block = now.plan.timeline, (appliance.block_minutes or 0) * 60
    last = timeline.slot_at(now.now + block - min(block, timeline.seconds) / 2)
    return bool((now.plan.devices[name]["power_kw"][slot : last + 1] > IDLE_KW).all())


def _awaited(appliance: Appliance, job: Job, now: Situation, memory: Memory) -> Job | None:
    if appliance.after is None or not isinstance(first := now.config.devices[appliance.after], Appliance):
        return None
    return appliance.awaited(job, first, memory.jobs.get(appliance.after, {}), now.now, now.config.site.zone)


def _last_chance(name: str, appliance: Appliance, job: Job, now: Situation, memory: Memory) -> float:
    """The latest start that leaves time for the job, and for those that wait for it."""

    def waiting(name: str, appliance: Appliance) -> list[Job]:
        known = appliance.known(memory.jobs.get(name, {}), now.now, job.closes, now.config.site.zone)
        return queue(known.values())

    ends, own = [job.closes], waiting(name, appliance)
    for earlier, later in pairwise(own):
        if earlier.id == job.id:
            ends.append(_last_chance(name, appliance, later, now, memory) - appliance.min_off_minutes * 60)
    for other, device in now.config.devices.items():
        if isinstance(device, Appliance) and device.after == name and not device.value_per_kwh:
            for later in waiting(other, device):
                if (first := _awaited(device, later, now, memory)) and first.id == job.id:
                    ends.append(_last_chance(other, device, later, now, memory))
    return min(ends) - (appliance.minutes * 60 - job.run_seconds) - now.config.control.interval_seconds
