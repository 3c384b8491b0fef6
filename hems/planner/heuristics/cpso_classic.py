"""Cooperative particle swarms over every power: Pedrasa et al. (2010), sections 5 and 6.5."""

from collections.abc import Iterator

import numpy as np

from hems.core.arrays import Index
from hems.planner.heuristics.encoding import Encoding, Part
from hems.planner.heuristics.genes import Start
from hems.planner.heuristics.pso import bounce
from hems.planner.heuristics.trial import Trial

_PARTICLES, _ITERATIONS, _BLOCK_HOURS = 30, 200, 8
_REAL = 0.7298, 1.4962, 1.0
_BINARY = 1.0, 7.5, 5.0
"""Inertia, both pulls, and the top speed. The paper has none for real genes; 1 is their whole range."""


class _Swarm:
    """Searches some genes, each by the real or the binary rule, among the other swarms' bests."""

    def __init__(self, trial: Trial, places: Index) -> None:
        self.trial, self.places = trial, places
        self.binary = trial.encoding.binary[places]
        self.inertia, self.pull, self.top_speed = np.where(self.binary[:, None], _BINARY, _REAL).T
        self.position = trial.scatter(_PARTICLES)[:, places]
        self.position[:, self.binary] = self.position[:, self.binary].round()
        self.velocity = self.top_speed * trial.rng.uniform(-1, 1, self.position.shape)
        self.own_best = self.position.copy()

    def judge(self) -> None:
        """Equation 6. The personal bests are scored again, since the other swarms have moved meanwhile."""
        genes = np.tile(self.trial.best, (2 * _PARTICLES, 1))
        genes[:, self.places] = np.vstack([self.position, self.own_best])
        cost, own_cost = self.trial.score(genes, correct=True).reshape(2, -1)
        self.position = genes[:_PARTICLES, self.places]
        self.own_best[cost < own_cost] = self.position[cost < own_cost]

    def move(self) -> None:
        """Equations 3 to 5."""
        own, common, luck = self.trial.rng.random((3, *self.position.shape))
        pulls = own * (self.own_best - self.position) + common * (
            self.trial.best[self.places] - self.position
        )
        velocity = np.clip(self.inertia * self.velocity + self.pull * pulls, -self.top_speed, self.top_speed)
        bits = 1 / (1 + np.exp(-velocity)) > luck
        inside, self.velocity = bounce(self.position, velocity)
        self.velocity[:, self.binary] = velocity[:, self.binary]
        self.position = np.where(self.binary, bits, inside)


def blocks(encoding: Encoding, part: Part) -> Iterator[Index]:
    """The genes of each of a device's swarms, in order of time: eight hours of powers, or one run."""
    length = max(round(_BLOCK_HOURS / encoding.problem.timeline.hours), 1)
    for group, places in part.groups:
        if isinstance(group, Start):
            yield places
        else:
            yield from np.split(places, np.flatnonzero(np.diff(group.slots // length)) + 1)


def search(trial: Trial) -> None:
    encoding = trial.encoding
    devices = [[_Swarm(trial, places) for places in blocks(encoding, part)] for part in encoding.parts]
    swarms = [swarm for device in devices for swarm in device]
    for swarm in swarms:
        swarm.judge()
    for _ in range(trial.iterations(_ITERATIONS, *[2 * _PARTICLES] * len(swarms))):
        for place in trial.rng.permutation(len(devices)):
            for swarm in devices[place]:
                swarm.move()
                swarm.judge()
