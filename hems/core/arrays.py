"""Array types, and the array helpers that several packages need. Time is always the last axis."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]


def runs(mask: Mask) -> list[range]:
    """The unbroken stretches in which `mask` holds."""
    edges = np.flatnonzero(np.diff(mask.astype(int), prepend=0, append=0)).tolist()
    return [range(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True)]


def decay(start: float, keep: float, gain: Array) -> Array:
    """The states x[t] = keep * x[t-1] + gain[t], in log2(n) array steps."""
    states = np.array(gain, dtype=float)
    states[..., 0] += keep * start
    shift = 1
    while shift < states.shape[-1]:
        states[..., shift:] += keep**shift * states[..., :-shift]
        shift *= 2
    return states


def previous(values: Array, first: float) -> Array:
    """`values` one slot earlier, with `first` before the horizon."""
    return np.concatenate([np.full_like(values[..., :1], first), values[..., :-1]], axis=-1)
