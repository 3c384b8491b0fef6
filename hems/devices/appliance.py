"""An appliance that runs for a set time in each of its daily windows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import model_validator

from hems.core.arrays import Array, Mask, runs
from hems.core.choices import Pick
from hems.core.expr import Expr
from hems.core.jobs import Job
from hems.core.model import Model
from hems.core.schema import BadKey, Period, Positive
from hems.core.timeline import HOUR
from hems.devices.base import Device, Flows, Horizon, Outcome, Reach, Reason, State
from hems.devices.goals import Goal, Rank
from hems.devices.prices import bought, mean

# What moving a job away from the previous plan must save, as a share of a kWh at the top price.
_INERTIA = 0.02


class Appliance(Device):
    """A load that may run at any time within a window: a dishwasher, a pool pump."""

    type: Literal["appliance"]
    power_kw: Positive
    """What it draws while it runs."""
    minutes: Positive
    """How long it runs in each window. The plan rounds this up to whole slots."""
    window: Period
    """When it may run."""
    interruptible: bool = False
    """Whether it may pause."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.minutes > self.window.minutes:
            text = f"{self.minutes:g} minutes do not fit a window of {self.window.minutes}; widen the window"
            raise BadKey("minutes", text)
        return self

    def jobs(self, start: float, end: float, zone: ZoneInfo) -> Iterator[Job]:
        """A fresh job for each window that touches [start, end]."""
        for turn in self.window.turns(start - HOUR, end, zone):
            # The spring clock change can shrink a window, or swallow it whole.
            closes = max(turn.closes, turn.opens + self.minutes * 60)
            if closes > start:
                yield Job(turn.day.isoformat(), turn.opens, closes)

    def unit(self, name: str, horizon: Horizon, state: State) -> "Schedule":
        timeline = horizon.timeline
        jobs = {job.id: job for job in state.jobs.values() if job.status == "running"}
        for job in self.jobs(horizon.now, timeline.end - 1, timeline.zone):
            if known := state.jobs.get(job.id):
                jobs[job.id] = replace(known, opens=job.opens, closes=job.closes)
            elif max(job.opens, horizon.now) + self.minutes * 60 <= job.closes:
                jobs[job.id] = job
        tasks, free_from = [], 0
        for job in sorted((job for job in jobs.values() if job.open), key=lambda job: job.opens):
            task = self._task(job, horizon, free_from)
            if task.length and task.first < timeline.n:
                tasks.append(task)
                free_from = task.stop
        return Schedule(self, horizon, tuple(tasks), state.previous_kw)

    def _task(self, job: Job, horizon: Horizon, free_from: int) -> "Task":
        timeline, left = horizon.timeline, self.minutes * 60 - job.run_seconds
        if job.status == "running" and not self.interruptible:
            # The tolerance keeps a few seconds of lag from claiming one more slot.
            length = max(timeline.slot_from(horizon.now + left - timeline.seconds / 10), 1)
            return Task(free_from, free_from + length, length, unbroken=True, started=True)
        length = max(math.ceil(left / timeline.seconds - 0.1 * (job.run_seconds > 0) - 1e-9), 0)
        first, stop = max(timeline.slot_from(job.opens), free_from), timeline.slot_at(job.closes)
        if stop - first < length and max(job.opens, horizon.now) + left <= job.closes + timeline.seconds:
            # It fits its window, though not in whole slots. Control keeps to the window's real edges.
            first = max(timeline.slot_at(job.opens), free_from)
            stop = max(timeline.slot_from(job.closes), first + length)
        return Task(first, max(stop, first), length, unbroken=not self.interruptible)


@dataclass(frozen=True)
class Task:
    """What is left of a job: `length` slots from `first` up to `stop`, which may lie past the horizon."""

    first: int
    stop: int
    length: int
    unbroken: bool
    started: bool = False


@dataclass(frozen=True)
class Options:
    """The pieces from which a task is put together: `count` of them, or fewer with a miss."""

    slots: slice
    on: Array
    """For each piece, 1 in each of `slots` that it covers."""
    later: Array
    """For each piece, the number of its slots that lie past the horizon."""
    count: int
    size: int
    """The slots in one piece."""

    @staticmethod
    def of(task: Task, n: int) -> "Options":
        size, count = (task.length, 1) if task.unbroken else (1, task.length)
        slots = np.arange(task.first, min(task.stop, n))
        starts = np.arange(task.first, min(task.stop - size + 1, n + count))[:, None]
        on = ((slots >= starts) & (slots < starts + size)).astype(float)
        return Options(slice(task.first, task.first + len(slots)), on, size - on.sum(axis=1), count, size)


@dataclass(frozen=True)
class Schedule:
    settings: Appliance
    horizon: Horizon
    tasks: tuple[Task, ...]
    previous_kw: Array | None

    @property
    def _slot_kwh(self) -> float:
        return self.settings.power_kw * self.horizon.timeline.hours

    def reach(self) -> Reach:
        low, high = np.zeros(self.horizon.timeline.n), np.zeros(self.horizon.timeline.n)
        for task in self.tasks:
            high[task.first : task.stop] = self.settings.power_kw
            low[task.first : task.stop] = self.settings.power_kw * task.started
        return Reach(low, high, 0 * low)

    def unplanned(self) -> Array:
        """Each job runs as soon as its window opens."""
        return self.replay(self.reach().high).power_kw

    def build(self, model: Model, waste_pays: Mask) -> Flows:
        n, horizon = self.horizon.timeline.n, self.horizon
        parts = [Expr.fixed(self.reach().low)]
        for task in self.tasks:
            options = Options.of(task, n)
            if task.started:
                model.pay(Expr.fixed(horizon.leftover_price * self._slot_kwh * options.later))
                continue
            # After the pieces come as many misses as could be needed, so that a pick always exists.
            pieces, count = len(options.on), options.count
            picked = model.variable(pieces + count, 0.0, 1.0)
            model.equal(picked.sum(), float(count))
            miss = np.full(count, horizon.penalty(Rank.JOB) * options.size)
            model.pay(self._slot_kwh * np.append(horizon.leftover_price * options.later, miss) * picked)
            # Among equals the earliest wins, which also keeps an interruptible run in one piece.
            # It has to outweigh the grid's wish to trade late, or jobs would wait for their last chance.
            delay = horizon.tie_break(1 + 100 * self._slot_kwh * options.size / n)
            model.nudge(picked * (delay * np.arange(pieces + count, dtype=float)))
            previous = self._previous(options)
            if previous is not None:
                model.nudge(_INERTIA * horizon.top_price / count * (1 - previous) * picked)
            slots = range(n)[options.slots]
            weight = self.settings.power_kw * options.size
            model.choices.append(
                Pick(columns=picked.columns, slots=slots, weight=weight, previous=previous, count=count)
            )
            running = picked[:pieces].through(options.on)
            parts.append(self.settings.power_kw * running.into(n, np.array(slots, dtype=np.intp)))
        return Flows(Expr.total(parts), block_kw=self.settings.power_kw)

    def _previous(self, options: Options) -> Array | None:
        if self.previous_kw is None:
            return None
        was_on = self.previous_kw[options.slots] > self.settings.power_kw / 2
        same = options.on @ was_on == options.size
        return np.append(same, np.zeros(options.count)) if same.sum() == options.count else None

    def replay(self, power_kw: Array) -> Outcome:
        """Take the pieces that the requested power covers best."""
        n, horizon = self.horizon.timeline.n, self.horizon
        wish = power_kw / self.settings.power_kw - 0.5
        on, missed, later = np.zeros_like(wish), np.zeros_like(wish), np.zeros(wish.shape[:-1])
        for task in self.tasks:
            options = Options.of(task, n)
            score = wish[..., options.slots] @ options.on.T + task.started * n
            ranks = np.argsort(np.argsort(-score, axis=-1, kind="stable"), axis=-1)
            picked = (ranks < options.count) & (score >= 0)
            on[..., options.slots] = picked @ options.on
            later = later + picked @ options.later
            due = min(max(task.stop, 1), n) - 1
            missed[..., due] += (options.count - picked.sum(axis=-1)) * options.size
        minutes = horizon.timeline.slot_minutes
        penalty = horizon.penalty(Rank.JOB) * self._slot_kwh / minutes
        goal = Goal("job_unfinished", "misses {amount:.0f} minutes of its run", np.zeros(n), penalty, True)
        return Outcome(
            self.settings.power_kw * on,
            leftover=-horizon.leftover_price * self._slot_kwh * later,
            shortfalls=(goal.judge(missed * minutes),),
        )

    def explain(self, outcome: Outcome, grid_kw: Array) -> Iterator[Reason]:
        buy, on = self.horizon.buy, outcome.power_kw > 0
        for task in self.tasks:
            inside = np.zeros_like(on)
            inside[task.first : task.stop] = True
            window = np.flatnonzero(inside)
            for slots in runs(on & inside):
                price, dearest = mean(buy, slots), int(window[buy[window].argmax()])
                if task.started:
                    yield Reason(slots, "finish_cycle", "finishing the cycle that it has started")
                elif not bought(grid_kw, outcome.power_kw, slots):
                    yield Reason(slots, "run_own_energy", "running on the home's own energy")
                elif price < buy[dearest] - 1e-9 and task.stop - task.first > task.length:
                    when = self.horizon.timeline.label(dearest)
                    yield Reason(
                        slots, "run_cheap", f"running: {price:.2f} against {buy[dearest]:.2f} at {when}"
                    )
                else:
                    yield Reason(slots, "run_in_window", "running, to finish within its window")
