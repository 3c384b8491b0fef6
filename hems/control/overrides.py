"""How overrides change the config and the jobs, for planning and control alike."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from hems.config.home import Config
from hems.control.situation import Ledger
from hems.core.jobs import Job
from hems.core.overrides import Override
from hems.core.schema import clock_text
from hems.core.timeline import Timeline
from hems.devices.appliance import Appliance
from hems.devices.heater import Band, Heater
from hems.devices.water_heater import WaterHeater
from hems.forecast.outlook import Outlook

_ASKED = "asked-"


def forced(overrides: Sequence[Override]) -> dict[str, Literal["boost", "hold"]]:
    return {o.device: o.kind for o in overrides if o.device and (o.kind == "boost" or o.kind == "hold")}


def with_limits(config: Config, overrides: Sequence[Override]) -> Config:
    """A temporary limit can only tighten the configured one."""
    tightest_last = sorted(overrides, key=lambda override: -(override.kw or 0.0))
    limits = {f"{o.kind}_kw": o.kw for o in tightest_last if o.kw is not None}
    tighter = {
        key: kw for key, kw in limits.items() if (own := getattr(config.grid, key)) is None or kw < own
    }
    return config.model_copy(update={"grid": config.grid.model_copy(update=tighter)}) if tighter else config


def _away(overrides: Sequence[Override]) -> Override | None:
    return next((override for override in overrides if override.kind == "away"), None)


def without_comfort(config: Config, overrides: Sequence[Override]) -> Config:
    """While the owner is away, rooms are only kept from frost. The plan warms them for the return."""
    if (away := _away(overrides)) is None:
        return config
    devices = dict(config.devices)
    for name, room in devices.items():
        if isinstance(room, Heater):
            bands = list(_empty_house(room, away, config))
            devices[name] = room.model_copy(update={"comfort": [*room.comfort, *bands]})
    return config.model_copy(update={"devices": devices})


def _empty_house(room: Heater, away: Override, config: Config) -> Iterator[Band]:
    """Bands that come last, and so win over the configured ones."""
    start = away.since // 60 - 60  # an hour back, to take in the slot that is under way
    minutes = Timeline(60 * start, 1, int(away.until // 60 - start), config.site.zone)
    days, first, last = minutes.days[0], minutes.local(0), minutes.local(minutes.n)
    edges = {"min_c": room.limit_c, "max_c": 60} if room.cools else {"min_c": room.frost_c}
    for day in days:
        opens = first.hour * 60 + first.minute if day == first.date() else 0
        closes = last.hour * 60 + last.minute if day == last.date() else 0
        yield Band.model_validate(
            {"from": clock_text(opens), "to": clock_text(closes), "dates": [day], **edges}
        )


def without_showers(config: Config, ahead: Outlook, overrides: Sequence[Override]) -> Outlook:
    if (away := _away(overrides)) is None:
        return ahead
    tanks = (name for name, device in config.devices.items() if isinstance(device, WaterHeater))
    keys, gone = (
        (f"devices.{name}.draw_litres_per_hour" for name in tanks),
        ahead.timeline.edges[1:] <= away.until,
    )
    return replace(ahead, values=ahead.values | {key: np.where(gone, 0.0, ahead.values[key]) for key in keys})


def with_jobs(
    config: Config, ledger: Ledger, overrides: Sequence[Override], now: float, end: float
) -> Ledger:
    """The jobs up to `end`, with those that were asked for, and without those that are not wanted."""
    appliances = ((name, device) for name, device in config.devices.items() if isinstance(device, Appliance))
    changed = {n: _jobs(n, a, ledger.get(n, {}), overrides, now, end, config) for n, a in appliances}
    return {**ledger, **changed}


def _jobs(
    name: str,
    appliance: Appliance,
    records: Mapping[str, Job],
    overrides: Sequence[Override],
    now: float,
    end: float,
    config: Config,
) -> Mapping[str, Job]:
    if not overrides and not any(job.closes > now and _is_ours(job) for job in records.values()):
        return records
    asked = [
        Job(f"{_ASKED}{o.since:.0f}", o.since, o.until)
        for o in overrides
        if o.kind == "run_by" and o.device == name
    ]
    jobs = {job.id: job for job in asked} | appliance.known(records, now, end, config.site.zone)
    for job in list(jobs.values()):
        waiting = job.status == "pending" and job.closes > now
        if job.id.startswith(_ASKED) and waiting and job.id not in {each.id for each in asked}:
            del jobs[job.id]  # cancelled
    away, standing = _away(overrides), [job for job in jobs.values() if job.id.startswith(_ASKED)]
    for job in [job for job in jobs.values() if job not in standing and not job.run_seconds]:
        # A job that was asked for is the run of any window that it overlaps, not one more.
        unwanted = any(each.opens < job.closes and job.opens < each.closes for each in standing)
        unwanted |= away is not None and job.closes <= away.until and appliance.window is not None
        if job.status == "pending" and unwanted:
            jobs[job.id] = replace(job, status="dropped")
        elif job.status == "dropped" and not unwanted and now + 60 * appliance.minutes <= job.closes:
            jobs[job.id] = replace(job, status="pending")
    return jobs


def _is_ours(job: Job) -> bool:
    return job.status == "dropped" or job.id.startswith(_ASKED)
