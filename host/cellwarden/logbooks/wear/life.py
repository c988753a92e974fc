"""What is known of a pack's wear, carried from each log to the next."""

from dataclasses import dataclass, replace
from math import hypot
from typing import Any

import numpy as np
from scipy.special import softmax

from cellwarden.cell import Cell
from cellwarden.logbooks.wear import rating
from cellwarden.logbooks.wear import unknowns as at
from cellwarden.logbooks.wear.belief import Belief, blend
from cellwarden.logbooks.wear.outline import Outline
from cellwarden.logbooks.wear.response import Response
from cellwarden.logbooks.wear.solving import solve

# How far a pack may have moved since the last that was heard of it, as shares, and the odds of each.
_FROM_THE_LABEL = {0.04: 0.45, 0.2: 0.5, 0.7: 0.05}
_FROM_A_STAND_IN = {0.7: 1.0}
_FROM_THE_LAST_LOG = {0.015: 0.6, 0.05: 0.3}
_LEAP, _ODDS_OF_A_LEAP = 0.25, 0.3  # a crash, or a year that was not logged: rarer the more logs there are
_FULL_STEP_DEPTH = 0.5  # a shallower log is allowed a smaller step, or many of them would forget a deep one
_TRIAL_RESHAPING = 0.1
_RESISTANCE_PER_LOSS = 4  # growth in resistance that tells of as much wear as a loss of capacity
_FULL_FROM = 0.96
_COUNTED_SIGMA = 0.01  # of the charge that a whole discharge drew


@dataclass(frozen=True)
class Life:
    pack: Belief
    label_doubt: float | None  # σ as a share, of a capacity that was worked out; None for a stand-in
    cycles: int = 0
    at_first: tuple[float, float] = (0.0, 0.0)  # CAPACITY and FAST after the first cycle
    worn: float = 0.0  # the furthest that it has been from there, as a share of its capacity
    calibration: float = 1.0  # what a whole discharge drew, to what the model made of it
    depth: float = 0.0  # of the last cycle

    @classmethod
    def new(cls, cell: Cell, label_doubt: float | None = 0.0) -> "Life":
        return cls(Belief(np.zeros(at.OF_PACK), at.unlike_file(cell)), label_doubt)

    def after(self, outline: Outline, cell: Cell, may_be_as_left: bool, weakest_share: float = 1.0) -> "Life":
        """A trial fit, free to move, finds how worn the pack is. Its curves may then change in proportion."""
        response, steps = Response(cell, outline), self._steps(float(np.ptp(outline.charge)))
        free = self.pack.widened(max(_LEAP, *steps) ** 2 * at.change() + _TRIAL_RESHAPING**2 * at.reshaping())
        trial = solve(free, response, may_be_as_left and self.cycles > 0)
        lost, grown = trial.x[[at.CAPACITY, at.FAST]] - self.at_first
        if self.cycles:
            worn = max(self.worn, hypot(lost, grown / _RESISTANCE_PER_LOSS))
            before = self.pack.widened((worn**2 - self.worn**2) * (at.reshaping() + 4 * at.change()))
        else:  # a pack that is far from its file's capacity is far from the file's curves too
            worn, before = 0.0, self.pack.widened(min(lost**2, _LEAP**2) * at.reshaping())

        solution = trial.again(before.widened(max(steps) ** 2 * at.change()))
        beliefs, evidences = zip(
            *(solution.update(before.widened(size**2 * at.change())) for size in steps), strict=True
        )
        both = blend(beliefs, softmax(np.log(list(steps.values())) + evidences))
        life = replace(
            self,
            pack=_left_by(outline, both),
            cycles=self.cycles + 1,
            at_first=self.at_first if self.cycles else (both.mean[at.CAPACITY], both.mean[at.FAST]),
            worn=worn,
            depth=float(np.ptp(outline.charge) * np.exp(-both.mean[at.CAPACITY])),
        )
        if outline.emptied_after and both.mean[at.START] > _FULL_FROM:
            drawn_ah = outline.emptied_after * cell.holds_ah / weakest_share  # the smallest cell ended it
            life = replace(life, calibration=drawn_ah / rating.capacity_ah(cell, life.pack).value)
            return life._told(cell, drawn_ah, _COUNTED_SIGMA)
        return life

    def after_hearing(self, cell: Cell, capacity_ah: float, sigma_ah: float) -> "Life":
        """With a capacity that a board in the pack has learned, in flights that may not be among the logs."""
        free = replace(self, pack=self.pack.widened(_LEAP**2 * at.change()))
        return free._told(cell, capacity_ah, sigma_ah / capacity_ah)

    def capacity_ah(self, cell: Cell) -> tuple[float, float]:
        """With its σ."""
        value, sensitivity = rating.capacity_ah(cell, self.pack)
        value *= self.calibration
        return value, value * max(self.pack.sigma(sensitivity), _COUNTED_SIGMA)

    def resistance_ohm(self, cell: Cell) -> tuple[float, float]:
        """Of one cell, with its σ."""
        value, sensitivity = rating.resistance_ohm(cell, self.pack)
        return value, value * self.pack.sigma(sensitivity)

    def to_plain(self) -> dict[str, Any]:
        """In JSON's own types."""
        return vars(self) | {"pack": [self.pack.mean.tolist(), self.pack.covariance.tolist()]}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Life":
        return cls(**plain | {"pack": Belief(*map(np.array, plain["pack"]))})

    def _told(self, cell: Cell, capacity_ah: float, share_sigma: float) -> "Life":
        own_ah, sensitivity = rating.capacity_ah(cell, self.pack)
        surprise = np.log([capacity_ah / (own_ah * self.calibration)])
        return replace(
            self, pack=self.pack.told(surprise, sensitivity[None], np.array([[share_sigma**2]]))[0]
        )

    def _steps(self, depth: float) -> dict[float, float]:
        if not self.cycles and self.label_doubt is None:
            return _FROM_A_STAND_IN
        if not self.cycles:
            return {hypot(size, self.label_doubt or 0): odds for size, odds in _FROM_THE_LABEL.items()}
        scale = np.sqrt(np.clip(depth / _FULL_STEP_DEPTH, 0.01, 1))
        steps = _FROM_THE_LAST_LOG | {_LEAP: _ODDS_OF_A_LEAP / self.cycles}
        return {scale * size: odds for size, odds in steps.items()}


def _left_by(outline: Outline, both: Belief) -> Belief:
    """The pack's unknowns alone, with the SOC at which this log left it."""
    moved = outline.net_charge * np.exp(both.mean[at.GAIN] - both.mean[at.CAPACITY])
    keep = np.eye(at.OF_PACK, at.COUNT)
    keep[at.LEFT, [at.LEFT, at.START, at.GAIN, at.CAPACITY]] = 0, 1, moved, -moved
    mean = both.mean[: at.OF_PACK].copy()
    mean[at.LEFT] = both.mean[at.START] + moved
    return Belief(mean, keep @ both.covariance @ keep.T)
