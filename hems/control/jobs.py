"""Appliances' jobs: keep their record, and decide when to switch. A job runs once or not at all."""

from collections.abc import Mapping
from dataclasses import replace

from hems.config.home import Config
from hems.control.situation import Intent, Ledger, Memory, Shed, Situation
from hems.core.jobs import Job
from hems.core.timeline import DAY
from hems.devices.appliance import Appliance

KEEP_SECONDS = 14 * DAY
CHECKPOINT_SECONDS = 300.0
"""The longest that a running job's progress goes unsaved."""
_BY_HAND = "by-hand"


def is_drawing(appliance: Appliance, power_kw: float) -> bool:
    return power_kw > min(0.1 * appliance.power_kw, 0.05)


def after_downtime(job: Job, appliance: Appliance, now: float, command_seconds: float) -> Job:
    """Count the time that a job went on without the daemon. In doubt it ran: better short than twice."""
    if job.status != "running" or job.on_at is None:
        return job
    gap = max(now - job.on_at, 0.0)
    if appliance.interruptible:
        gap = min(gap, CHECKPOINT_SECONDS + command_seconds)
    return replace(job, run_seconds=job.run_seconds + gap, on_at=None if appliance.interruptible else now)


def released(config: Config, ledger: Ledger) -> Ledger:
    """The jobs once their appliances are handed back: a cycle goes on, and anything else pauses."""
    pausing = {name for name, d in config.devices.items() if isinstance(d, Appliance) and d.interruptible}
    return {
        name: {i: replace(job, on_at=None) if name in pausing else job for i, job in jobs.items()}
        for name, jobs in ledger.items()
    }


def advance(name: str, appliance: Appliance, now: Situation, memory: Memory) -> dict[str, Job]:
    """The appliance's jobs after the time since the last step."""
    jobs = {j.id: j for j in memory.jobs.get(name, {}).values() if j.closes > now.now - KEEP_SECONDS}
    needed, grace = appliance.minutes * 60, _grace(now)
    for fresh in appliance.jobs(now.now, now.now, now.config.site.zone):
        if known := jobs.get(fresh.id):
            jobs[fresh.id] = replace(known, opens=fresh.opens, closes=fresh.closes)
        elif early := next((j for j in jobs.values() if j.id.startswith(_BY_HAND) and j.open), None):
            jobs[fresh.id] = replace(jobs.pop(early.id), id=fresh.id, opens=fresh.opens, closes=fresh.closes)
        elif now.now + needed <= fresh.closes + now.config.control.interval_seconds:
            jobs[fresh.id] = fresh
    seen = now.reading(name)
    drawing = None if seen is None else is_drawing(appliance, seen)
    if drawing and not _is_on(jobs) and (name not in memory.drawing or not now.may_start):
        _adopt(jobs, appliance, now, by_hand=name not in memory.drawing)
    for job in list(jobs.values()):
        if job.on_at is not None and job.status == "running":
            # A cycle has quiet phases, so it is timed once it has begun. A pump counts while it draws.
            timed = not appliance.interruptible and job.run_seconds > 0
            runs = timed or (name in now.reachable if drawing is None else drawing)
            job = replace(job, run_seconds=job.run_seconds + now.elapsed * runs, on_at=now.now)
        if job.open and job.run_seconds >= needed - now.config.control.interval_seconds / 2:
            job = replace(job, status="done", on_at=None)
        elif job.open and _too_late(job, appliance, now.now - grace):
            job = replace(job, status="missed", on_at=None)
        jobs[job.id] = job
    return jobs


def _grace(now: Situation) -> float:
    """How long a job may overrun its window, after the guard has held it back."""
    return max(now.config.planner.slot_minutes * 60, 2 * now.config.control.interval_seconds)


def _is_on(jobs: Mapping[str, Job]) -> bool:
    return any(job.status == "running" and job.on_at is not None for job in jobs.values())


def _adopt(jobs: dict[str, Job], appliance: Appliance, now: Situation, *, by_hand: bool) -> None:
    """Someone else has switched it on: that is the open job's run, or else a cycle to leave alone."""
    if job := _current(jobs, now.now):
        jobs[job.id] = replace(job, status="running", on_at=now.now)
    elif by_hand and not appliance.interruptible:
        extra = Job(
            f"{_BY_HAND}-{now.now:.0f}", now.now, now.now + appliance.minutes * 60, "running", 0, now.now
        )
        jobs[extra.id] = extra


def _too_late(job: Job, appliance: Appliance, when: float) -> bool:
    if appliance.interruptible:
        return when >= job.closes
    return not job.run_seconds and when + appliance.minutes * 60 > job.closes


def _current(jobs: Mapping[str, Job], when: float) -> Job | None:
    due = [job for job in jobs.values() if job.status == "running" or (job.open and job.opens <= when)]
    return min(due, key=lambda job: (job.status != "running", job.opens), default=None)


def intent(name: str, appliance: Appliance, now: Situation, memory: Memory) -> Intent:
    job, rated = _current(memory.jobs[name], now.now), appliance.power_kw
    off = Intent(0.0, 0.0, 0.0, Shed.JOB)
    if job is None:
        return off
    if job.status == "running" and not appliance.interruptible:
        return Intent(rated, rated, rated, Shed.JOB, "started_cycle", auto=job.id.startswith(_BY_HAND))
    left, interval = appliance.minutes * 60 - job.run_seconds, now.config.control.interval_seconds
    last_chance = now.now + left + interval > job.closes
    nearly_done = job.on_at is not None and left < now.config.planner.slot_minutes * 30
    planned = (now.planned(name) or 0.0) > rated / 2
    able = job.on_at is not None or (now.may_start and name in now.reachable)
    if able and (planned or last_chance or nearly_done):
        return Intent(rated, 0.0, rated, Shed.JOB, "plan" if planned else "deadline", step_kw=rated)
    return off


def commanded(appliance: Appliance, now: Situation, jobs: Mapping[str, Job], *, on: bool) -> dict[str, Job]:
    """The jobs, once this step's command is known."""
    job = _current(jobs, now.now)
    if job is not None and on and job.on_at is None:
        return {**jobs, job.id: replace(job, status="running", on_at=now.now)}
    if job is not None and not on and job.on_at is not None:
        return {**jobs, job.id: replace(job, on_at=None)}
    return dict(jobs)
