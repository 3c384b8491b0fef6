"""Plain particle swarm optimisation: Khorramdel et al. (2016), equations 34 and 35."""

import numpy as np

from hems.core.arrays import Array
from hems.planner.heuristics.trial import Trial

_PARTICLES, _PULL = 100, 2.0
# The paper leaves these open. With pulls of 2, a swarm diverges unless its speed is capped.
_ITERATIONS, _FIRST_INERTIA, _LAST_INERTIA, _TOP_SPEED = 1000, 0.9, 0.4, 0.2


def bounce(position: Array, velocity: Array) -> tuple[Array, Array]:
    """One step, turning round at a bound: else a gene on which all the bests agree would stick there."""
    moved = position + velocity
    inside = np.clip(moved, 0, 1)
    return inside, np.where(inside == moved, velocity, -velocity)


def search(trial: Trial) -> None:
    position = trial.scatter(_PARTICLES)
    velocity = trial.rng.uniform(-_TOP_SPEED, _TOP_SPEED, position.shape)
    own_best, own_cost = position.copy(), trial.score(position)
    for inertia in np.linspace(_FIRST_INERTIA, _LAST_INERTIA, trial.iterations(_ITERATIONS, _PARTICLES)):
        own, common = _PULL * trial.rng.random((2, *position.shape))
        velocity = inertia * velocity + own * (own_best - position) + common * (trial.best - position)
        position, velocity = bounce(position, np.clip(velocity, -_TOP_SPEED, _TOP_SPEED))
        cost = trial.score(position)
        better = cost < own_cost
        own_best[better], own_cost[better] = position[better], cost[better]
