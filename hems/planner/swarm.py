"""One swarm of the cooperative PSO. It searches one choice, with all others held at the best setting."""

import math
from random import Random

import numpy as np

from hems.core.arrays import Array
from hems.core.choices import Choice

_PARTICLES = 24
_STEPS = 3
_INERTIA, _PULL = 0.7298, 0.7481  # Clerc's constriction, as in Pedrasa et al. (2010), with half the pull


def fly(
    choice: Choice, leader: Array, relaxed: Array, heights: Array, slopes: Array, rng: Random
) -> tuple[Array, float]:
    """The most promising setting other than `leader`, and the least that it can cost.

    Particles start between the leader and the relaxed solution. A particle's cost is the highest of the
    planes, so one product scores the whole swarm. Beside the usual pulls towards its own best and the
    swarm's, a particle slides down the plane that holds the swarm's best, and noise keeps it from settling.
    """
    blend, boldness, restlessness = _uniform(rng, 3, _PARTICLES, 1)
    positions = leader + blend * (relaxed - leader)
    velocities = np.zeros_like(positions)
    own_best, own_cost = positions, np.full(_PARTICLES, np.inf)
    best, best_cost, best_position = leader, np.inf, leader
    downhill = choice.downhill(slopes[(heights + slopes @ leader).argmax()])
    for own, social, noise in _uniform(rng, _STEPS, 3, *positions.shape):
        velocities *= _INERTIA
        velocities += _PULL * (own * (own_best - positions) + social * (best_position - positions))
        velocities += 2 * boldness * downhill + restlessness * (noise - 0.5)
        positions = positions + velocities
        settings = choice.decode(positions)
        planes = settings @ slopes.T + heights
        costs = np.where((settings == leader).all(axis=1), np.inf, planes.max(axis=1))
        own_best = np.where((costs < own_cost)[:, None], positions, own_best)
        own_cost = np.minimum(costs, own_cost)
        if costs[first := costs.argmin()] < best_cost:
            best, best_cost, best_position = settings[first], costs[first], positions[first]
            downhill = choice.downhill(slopes[planes[first].argmax()])
    return best, float(best_cost)


def _uniform(rng: Random, *shape: int) -> Array:
    """Numbers in [0, 1). Importing `numpy.random` would take as long as solving a small home."""
    return np.asarray(np.frombuffer(rng.randbytes(2 * math.prod(shape)), "<u2").reshape(shape) / 65536.0)
