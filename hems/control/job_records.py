"""Keep the record of an appliance's jobs. A job runs once or not at all."""

from collections.abc import Mapping
from dataclasses import replace

from hems.config.home import Config
from hems.control.situation import Ledger, Memory, Situation
from hems.core.jobs import Job, Status, queue, under_way
from hems.devices.appliance import Appliance

CHECKPOINT_SECONDS = 300.0
"""The longest that a running job's progress goes unsaved."""
KEPT_JOBS = 32
"""How many past jobs are kept. Going by their age would let a wrong clock wipe the record."""

_BY_HAND = "by-hand"
_SUSTAINED_SECONDS = 300.0  # a door light or a drain pump draws for less
_ENDED_SECONDS = 300.0
_LATE_READING_SECONDS = 60.0  # a pump that draws for longer after its switch-off has not stopped
_SOAK_SECONDS = 900.0  # how long a cycle may be quiet in its middle


def _is_drawing(appliance: Appliance, power_kw: float) -> bool:
    return power_kw > min(0.1 * appliance.power_kw, 0.05)


def last_seen_drawing(name: str, appliance: Appliance, now: Situation, memory: Memory) -> bool:
    seen = now.reading(name)
    return name in memory.drawing if seen is None else _is_drawing(appliance, seen)


def current(jobs: Mapping[str, Job], when: float) -> Job | None:
    """The job that the appliance is doing, or would do if it were switched on."""
    due = (job for job in queue(jobs.values()) if job.status == "running" or job.opens <= when)
    return under_way(jobs.values()) or next(due, None)


def after_downtime(job: Job, appliance: Appliance, now: float, command_seconds: float) -> Job:
    """Count the time that a job went on without the daemon. In doubt it ran: better short than twice."""
    if job.status != "running" or job.on_at is None:
        return job
    gap = max(now - job.on_at, 0.0)
    if appliance.pauses:
        return replace(_ran(job, min(gap, CHECKPOINT_SECONDS + command_seconds)), on_at=None)
    return replace(_ran(job, gap), on_at=now)


def released(config: Config, ledger: Ledger) -> Ledger:
    """The jobs once their appliances are handed back: a cycle goes on, and anything else pauses."""
    pausing = {name for name, d in config.devices.items() if isinstance(d, Appliance) and d.pauses}
    return {
        name: {i: replace(job, on_at=None) if name in pausing else job for i, job in jobs.items()}
        for name, jobs in ledger.items()
    }


def advance(name: str, appliance: Appliance, now: Situation, memory: Memory) -> dict[str, Job]:
    """The appliance's jobs after the time since the last step."""
    zone, interval = now.config.site.zone, now.config.control.interval_seconds
    jobs = appliance.known(memory.jobs.get(name, {}), now.now, now.now, zone, slack=interval)
    seen = now.reading(name)
    drawing = None if seen is None else _is_drawing(appliance, seen)
    if drawing and not any(job.status == "running" and job.on_at is not None for job in jobs.values()):
        on, seconds = memory.held.get(name, (True, 0.0))
        at_work = (seen or 0.0) > appliance.power_kw / 2  # less may be its standby
        runs_on = appliance.pauses and at_work and not on and seconds >= _LATE_READING_SECONDS
        _notice(jobs, appliance, now, is_new=runs_on or name not in memory.drawing)
    for job in list(jobs.values()):
        if job.status == "running" and job.by_hand:
            _follow(jobs, job, appliance, now, drawing)
        elif job.status == "running" and job.on_at is not None:
            jobs[job.id] = _timed(job, appliance, now, drawing, reachable=name in now.reachable)
    by_hand = any(job.by_hand and job.open for job in jobs.values())
    for job in list(jobs.values()):
        # A cycle started by hand may yet turn out to be a waiting job's run.
        if not job.open or job.by_hand or (by_hand and now.now < job.closes):
            continue
        if status := _end(job, appliance, now, unmetered=drawing is None and name in now.reachable):
            jobs[job.id] = replace(job, status=status, on_at=None, block_seconds=0.0)
    past = [job.id for job in jobs.values() if not job.open and job.closes <= now.now]
    for old in past[:-KEPT_JOBS]:
        del jobs[old]
    return jobs


def commanded(appliance: Appliance, now: Situation, jobs: Mapping[str, Job], *, on: bool) -> dict[str, Job]:
    """The jobs, once this step's command is known."""
    job = current(jobs, now.now)
    if job is None or job.by_hand:
        return dict(jobs)
    if not on:
        return {**jobs, job.id: replace(job, on_at=None)}
    if job.on_at is None:
        job = replace(
            job, status="running", on_at=now.now, awaits_draw=job.awaits_draw or not job.run_seconds
        )
    if appliance.block_minutes and not job.block_seconds:
        # Blocks are counted from the job's end, so that each step's overshoot does not add up.
        block, left = appliance.block_minutes * 60, appliance.minutes * 60 - job.run_seconds
        job = replace(job, block_seconds=left - block * max(round(left / block) - 1, 0))
    return {**jobs, job.id: job}


def _ran(job: Job, seconds: float) -> Job:
    block = max(job.block_seconds - seconds, 0.0)
    return replace(job, run_seconds=job.run_seconds + seconds, block_seconds=block)


def _timed(job: Job, appliance: Appliance, now: Situation, drawing: bool | None, *, reachable: bool) -> Job:
    """A cycle has quiet stages, so it is timed once it has begun. A pump counts while it draws."""
    if drawing:
        job = replace(job, awaits_draw=False, idle_seconds=0.0)
    elif drawing is not None:
        job = replace(job, idle_seconds=job.idle_seconds + now.elapsed)
    begun = not job.awaits_draw or (job.run_seconds > 0 and not job.idle_seconds)
    runs = (begun and not appliance.pauses) or (reachable if drawing is None else drawing)
    return replace(_ran(job, now.elapsed * runs), on_at=now.now)


def _end(job: Job, appliance: Appliance, now: Situation, *, unmetered: bool) -> Status | None:
    """How an open job ends at this step, if it does."""
    left, interval = appliance.minutes * 60 - job.run_seconds, now.config.control.interval_seconds
    if left <= interval / 2:
        return "done" if not job.awaits_draw or (unmetered and not job.idle_seconds) else "unknown"
    # A job that the guard has held back may overrun its window.
    when = now.now - max(now.config.planner.slot_minutes * 60, 2 * interval)
    if appliance.pauses:
        late = when >= job.closes
    else:
        silent = job.awaits_draw and (job.idle_seconds > 0 or not job.run_seconds)
        if silent and job.run_seconds >= _SUSTAINED_SECONDS and job.idle_seconds >= _soak_seconds(appliance):
            return "unknown"  # it may have run while the daemon was down
        late = (silent or job.status == "pending") and when + left > job.closes
    if not late:
        return None
    return "dropped" if appliance.value_per_kwh and not job.awaits_draw else "missed"


def _notice(jobs: dict[str, Job], appliance: Appliance, now: Situation, *, is_new: bool) -> None:
    """It draws, though no job is on. Just after a switch-off that is only a late reading."""
    job = current(jobs, now.now)
    if not is_new and (now.may_start or job is None):
        return
    if not appliance.pauses:
        name, ends = f"{_BY_HAND}-{now.now:.0f}", now.now + appliance.minutes * 60
        jobs[name] = Job(name, now.now, ends, "running", on_at=now.now, by_hand=True)
    elif job:
        jobs[job.id] = replace(job, status="running", on_at=now.now)


def _follow(
    jobs: dict[str, Job], run: Job, appliance: Appliance, now: Situation, drawing: bool | None
) -> None:
    """Watch a cycle that was started by hand until it is idle. It may become a waiting job's run."""
    needed = appliance.minutes * 60
    overdue = run.run_seconds >= needed
    idle = 0.0 if drawing else run.idle_seconds + now.elapsed * (drawing is not None or overdue)
    drawn = run.drawn_seconds + now.elapsed * bool(drawing)
    run = jobs[run.id] = replace(
        _ran(run, now.elapsed), on_at=now.now, idle_seconds=idle, drawn_seconds=drawn
    )
    if not run.id.startswith(_BY_HAND):
        if overdue and idle >= _ENDED_SECONDS:
            jobs[run.id] = replace(run, status="done", on_at=None)
        return
    sustained = drawn >= min(_SUSTAINED_SECONDS, needed / 2)
    job = current({i: job for i, job in jobs.items() if job.status == "pending"}, now.now)
    if job and drawing and sustained and (run.opens >= job.opens or run.run_seconds >= needed / 2):
        jobs[job.id] = replace(jobs.pop(run.id), id=job.id, opens=job.opens, closes=job.closes)
    elif idle >= (_soak_seconds(appliance) if sustained and not overdue else _ENDED_SECONDS):
        del jobs[run.id]


def _soak_seconds(appliance: Appliance) -> float:
    quiet = (stage for stage in appliance.power_profile or () if not _is_drawing(appliance, stage.power_kw))
    return _SOAK_SECONDS + 60 * sum(stage.minutes for stage in quiet)
