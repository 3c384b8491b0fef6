"""The strawberry algorithm: Aslam et al. (2018), equations 35 and 36 and Table 3."""

import numpy as np

from hems.planner.heuristics.trial import Trial

_PLANTS, _ITERATIONS = 100, 2000
_RUNNER, _ROOT = 0.5, 0.1
"""The paper's 50 and 10, which have no unit, read as percent of a gene's range."""


def search(trial: Trial) -> None:
    rng, plants, half = trial.rng, trial.scatter(_PLANTS), _PLANTS // 2
    lengths = np.array([_RUNNER, _ROOT])[:, None, None]
    for _ in range(trial.iterations(_ITERATIONS, 2 * _PLANTS)):
        # The mothers die, but for the best plant so far.
        plants[-1] = trial.best
        daughters = np.clip(plants + lengths * (rng.random((2, *plants.shape)) - 0.5), 0, 1)
        daughters = daughters.reshape(2 * _PLANTS, -1)
        ranked = np.argsort(trial.score(daughters), kind="stable")
        # The wheel goes by rank: by cost, it would depend on the currency and be swamped by penalties.
        odds = 1 / np.arange(1, len(ranked) + 1)
        plants = daughters[np.append(ranked[:half], rng.choice(ranked, half, p=odds / odds.sum()))]
