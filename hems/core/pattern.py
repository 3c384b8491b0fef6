"""The best places for a job's pieces under blocks and minimum times, by dynamic programming."""

from dataclasses import dataclass

import numpy as np

from hems.core.arrays import Array, Mask


@dataclass(frozen=True)
class Pattern:
    """How up to `count` pieces of `size` slots may lie. Piece i starts in slot i, and none overlap.

    Pieces that touch form a run.
    """

    count: int
    size: int = 1
    least: int = 1
    """The fewest pieces in a run. Only pieces of one slot can ask for more than one."""
    rest: int = 1
    """The fewest slots between two runs."""
    joins: bool = False
    """A run that is already long enough ends just before slot 0."""

    @property
    def free(self) -> bool:
        """Whether any `count` pieces will do."""
        return (
            self.least == 1
            and (self.rest == 1 or not self.joins)
            and (self.count == 1 or self.size == self.rest == 1)
        )

    def best(self, scores: Array, unused: Array | float = 0.0) -> Array:
        """1 for the pieces with the highest total score. `unused[..., k]` is added for taking k of them."""
        pieces = scores.shape[-1]
        if not (pieces and self.count):
            return np.zeros_like(scores)
        rows = scores.reshape(-1, pieces)
        totals, continued = self._totals(rows)
        by_count = totals.max(axis=-1).T
        by_count[:, 0] = 0
        left = (by_count.reshape(*scores.shape[:-1], -1) + unused).argmax(axis=-1).reshape(-1)
        place = totals[left, np.arange(len(rows))].argmax(axis=-1)
        picked = np.zeros_like(rows)
        for k in range(int(left.max()), 0, -1):
            if not len(active := np.flatnonzero(left == k)):
                continue
            last = place[active]
            picked[active, last] = 1
            left[active], place[active] = k - 1, last - self.size
            opened = ~continued[k, active, last]
            if opened.any():
                active, last = active[opened], last[opened]
                picked[active[:, None], last[:, None] - np.arange(self.least)] = 1
                earlier = np.arange(pieces) <= (last - self._stride)[:, None]
                left[active] = k - self.least
                place[active] = np.where(earlier, totals[k - self.least, active], -np.inf).argmax(axis=-1)
        return picked.reshape(scores.shape)

    @property
    def _stride(self) -> int:
        """From the last piece of a run to the first piece at which the next run may end."""
        return self.size + self.rest + self.least - 1

    def _totals(self, rows: Array) -> tuple[Array, Mask]:
        """[k, row, i]: the best total of k pieces, the last of them i; and whether i lengthens a run."""
        totals = np.full((self.count + 1, *rows.shape), -np.inf)
        continued = np.zeros(totals.shape, dtype=bool)
        opening = sum((_later(rows, shift) for shift in range(1, self.least)), rows)
        for k in range(1, self.count + 1):
            longer = _later(totals[k - 1], self.size) + rows
            if k == 1 and self.joins:
                longer[:, 0] = rows[:, 0]
            if k == self.least:
                totals[k] = opening
                totals[k, :, : self.least - 1 + self.rest * self.joins] = -np.inf
            elif k > self.least:
                before = np.maximum.accumulate(totals[k - self.least], axis=-1)
                totals[k] = _later(before, self._stride) + opening
            continued[k] = longer >= totals[k]
            np.maximum(totals[k], longer, out=totals[k])
        return totals, continued


def _later(rows: Array, shift: int) -> Array:
    """Each row moved `shift` places on. What would come from before the start is impossible."""
    moved = np.full_like(rows, -np.inf)
    moved[:, shift:] = rows[:, :-shift]
    return moved
