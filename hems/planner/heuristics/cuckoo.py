"""Cuckoo search: Aslam et al. (2018), equation 34 and Table 2."""

import math

import numpy as np

from hems.core.arrays import Array
from hems.planner.heuristics.trial import Trial

_NESTS, _ITERATIONS, _DISCOVERY = 50, 2000, 0.25
# The paper leaves the flights' tail and their scale open.
_TAIL, _STEP = 1.5, 0.3
_MANTEGNA = (
    math.gamma(1 + _TAIL)
    * math.sin(math.pi * _TAIL / 2)
    / (math.gamma((1 + _TAIL) / 2) * _TAIL * 2 ** ((_TAIL - 1) / 2))
) ** (1 / _TAIL)


def search(trial: Trial) -> None:
    rng, nests = trial.rng, trial.scatter(_NESTS)
    cost = trial.score(nests)
    for _ in range(trial.iterations(_ITERATIONS, 2 * _NESTS)):
        # Mantegna's ratio of two normal numbers has the heavy tail of a Lévy flight.
        above, below = rng.standard_normal((2, *nests.shape))
        # Were flights scaled by the distance to the best, copies of the best would soon fill every nest.
        flights = _STEP * _MANTEGNA * above / np.abs(below) ** (1 / _TAIL) * (nests - rng.permutation(nests))
        found = rng.random(nests.shape) < _DISCOVERY
        walks = found * rng.random((_NESTS, 1)) * (rng.permutation(nests) - rng.permutation(nests))
        # Both moves start from the same nests, so that one replay scores them together.
        eggs, rebuilt = both = np.clip(nests + np.stack([flights, walks]), 0, 1)
        egg_cost, rebuilt_cost = trial.score(np.vstack(list(both))).reshape(2, -1)
        _keep_better(nests, cost, rebuilt, rebuilt_cost)
        # Each cuckoo lays its egg in a random nest.
        hosts = rng.permutation(_NESTS)
        _keep_better(nests, cost, eggs[hosts], egg_cost[hosts])


def _keep_better(nests: Array, cost: Array, rivals: Array, rival_cost: Array) -> None:
    better = rival_cost <= cost
    nests[better], cost[better] = rivals[better], rival_cost[better]
