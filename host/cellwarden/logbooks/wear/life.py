"""What is known of a pack's wear, carried from each log to the next."""

from dataclasses import dataclass, replace
from math import hypot
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from cellwarden.cell import Cell
from cellwarden.cell.model import Floats
from cellwarden.logbooks.wear import rating
from cellwarden.logbooks.wear import unknowns as at
from cellwarden.logbooks.wear.belief import Belief, blend
from cellwarden.logbooks.wear.outline import Outline
from cellwarden.logbooks.wear.response import Response
from cellwarden.logbooks.wear.solving import solve


class Step(NamedTuple):
    """One way that a pack may have moved since the last that was heard of it, in shares of its capacity."""

    odds: float
    size: float  # σ
    loss: float = 0.0  # the mean
    mislabelling: float = 0.0  # σ

    def taken_by(self, pack: Belief) -> Belief:
        mean = pack.mean.copy()
        mean[at.CAPACITY] -= self.loss
        spread = (
            self.size**2 * at.change()
            + (self.loss**2 + (self.size / 3) ** 2) * at.reshaping()
            + self.mislabelling**2 * at.resizing()
        )
        return Belief(mean, pack.covariance + spread)


_FROM_THE_LABEL = (Step(0.6, 0.03), Step(0.35, 0.12, loss=0.15), Step(0.05, 0.1, mislabelling=0.7))
_FROM_A_STAND_IN = Step(1, 0.1, mislabelling=0.7)
_FROM_THE_LAST_LOG = (Step(0.6, 0.015), Step(0.3, 0.05))
_LEAP = Step(0.3, 0.2, loss=0.1)  # a crash, or a year that was not logged: rarer the more logs there are
_FULL_STEP_DEPTH = 0.5  # a shallower log is allowed a smaller step, or many of them would forget a deep one
_TRIAL_RESHAPING = 0.1
_RESISTANCE_PER_LOSS = 4  # growth in resistance that tells of as much wear as a loss of capacity
_CHANGE_PER_WEAR = 2  # so wide that wear which has been seen is not talked down again
_FULL_FROM = 0.96
_COUNTED_SIGMA = 0.01  # of the charge that a whole discharge drew


@dataclass(frozen=True)
class Life:
    pack: Belief
    label_doubt: float | None  # σ as a share, of a capacity that was worked out; None for a stand-in
    cycles: int = 0
    first: list[float] | None = None  # the unknowns after the first cycle
    worn: float = 0.0  # the furthest that it has been from there, as a share of its capacity
    calibration: float = 1.0  # what a whole discharge drew, to what the model made of it
    depth: float = 0.0  # of the last cycle

    @classmethod
    def new(cls, cell: Cell, label_doubt: float | None = 0.0) -> "Life":
        return cls(Belief(np.zeros(at.OF_PACK), at.unlike_file(cell)), label_doubt)

    def after(self, outline: Outline, cell: Cell, may_be_as_left: bool, weakest_share: float = 1.0) -> "Life":
        """A trial fit, free to move, finds how worn the pack is. Its curves may then change in proportion."""
        telling = float(np.clip(np.ptp(outline.charge) / _FULL_STEP_DEPTH, 0.01, 1))
        response, steps = Response(cell, outline), self._steps(telling)
        widest = max(step.size + step.mislabelling for step in steps)
        trial = solve(
            _widened(self.pack, max(_LEAP.size, widest)), response, may_be_as_left and self.cycles > 0
        )
        worn = max(self.worn, self._wear_of(trial.x, telling))
        before = self.pack.widened(
            (worn**2 - self.worn**2) * (at.reshaping() + _CHANGE_PER_WEAR**2 * at.change())
        )
        solution = trial.again(_widened(before, widest))
        beliefs, evidences = zip(*(solution.update(step.taken_by(before)) for step in steps), strict=True)
        both = blend(beliefs, softmax(np.log([step.odds for step in steps]) + evidences))
        life = replace(
            self,
            pack=_left_by(outline, both),
            cycles=self.cycles + 1,
            first=self.first or both.mean.tolist(),
            worn=worn,
            depth=float(np.ptp(outline.charge) * np.exp(-both.mean[at.CAPACITY])),
        )
        if outline.emptied_after and both.mean[at.START] > _FULL_FROM:
            drawn_ah = outline.emptied_after * cell.holds_ah / weakest_share  # the smallest cell ended it
            life = replace(life, calibration=life.calibration * drawn_ah / life._rated(cell).value)
            return life._told(cell, drawn_ah, _COUNTED_SIGMA)
        return life

    def after_hearing(self, cell: Cell, capacity_ah: float, sigma_ah: float) -> "Life":
        """With a capacity that a board in the pack has learned, in flights that may not be among the logs."""
        free = replace(self, pack=self.pack.widened(_LEAP.size**2 * at.change()))
        return free._told(cell, capacity_ah, sigma_ah / capacity_ah)

    def capacity_ah(self, cell: Cell) -> tuple[float, float]:
        """With its σ."""
        value, sensitivity = self._rated(cell)
        return value, value * max(self.pack.sigma(sensitivity), _COUNTED_SIGMA)

    def resistance_ohm(self, cell: Cell) -> tuple[float, float]:
        """Of one cell, with its σ."""
        value, sensitivity = rating.resistance_ohm(cell, self.pack.mean)
        return value, value * self.pack.sigma(sensitivity)

    def to_plain(self) -> dict[str, Any]:
        """In JSON's own types."""
        return vars(self) | {"pack": [self.pack.mean.tolist(), self.pack.covariance.tolist()]}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Life":
        return replace(cls(**plain), pack=Belief(*map(np.array, plain["pack"])))

    def _wear_of(self, x: Floats, telling: float) -> float:
        if not self.first:
            return 0.0
        lost, grown = (x[index] - self.first[index] for index in (at.CAPACITY, at.FAST))
        return hypot(telling * lost, grown / _RESISTANCE_PER_LOSS)

    def _rated(self, cell: Cell) -> rating.Figure:
        """With the resistance that it had at first, so that more of it does not read as less capacity."""
        x = self.pack.mean.copy()
        for sag in (at.RESISTANCES, at.SAG):
            x[sag] = (self.first or x)[sag]
        capacity_ah, sensitivity = rating.capacity_ah(cell, x)
        return rating.Figure(capacity_ah * self.calibration, sensitivity)

    def _told(self, cell: Cell, capacity_ah: float, share_sigma: float) -> "Life":
        own_ah, sensitivity = self._rated(cell)
        surprise = np.log([capacity_ah / own_ah])
        return replace(
            self, pack=self.pack.told(surprise, sensitivity[None], np.array([[share_sigma**2]]))[0]
        )

    def _steps(self, telling: float) -> list[Step]:
        if self.cycles:
            steps = (*_FROM_THE_LAST_LOG, _LEAP._replace(odds=_LEAP.odds / self.cycles))
            return [Step(step.odds, telling**0.5 * step.size, telling * step.loss) for step in steps]
        if self.label_doubt is None:
            return [_FROM_A_STAND_IN]
        if self.label_doubt:
            return [
                step._replace(loss=0, mislabelling=step.mislabelling + self.label_doubt)
                for step in _FROM_THE_LABEL
            ]
        return list(_FROM_THE_LABEL)


def _widened(pack: Belief, size: float) -> Belief:
    return pack.widened(size**2 * at.change() + _TRIAL_RESHAPING**2 * at.reshaping())


def _left_by(outline: Outline, both: Belief) -> Belief:
    """The pack's unknowns alone, with the SOC at which this log left it."""
    moved = outline.net_charge * np.exp(both.mean[at.GAIN] - both.mean[at.CAPACITY])
    keep = np.eye(at.OF_PACK, at.COUNT)
    keep[at.LEFT, [at.LEFT, at.START, at.GAIN, at.CAPACITY]] = 0, 1, moved, -moved
    mean = both.mean[: at.OF_PACK].copy()
    mean[at.LEFT] = both.mean[at.START] + moved
    return Belief(mean, keep @ both.covariance @ keep.T)
