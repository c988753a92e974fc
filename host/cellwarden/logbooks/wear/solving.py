"""Fit one outline, starting from what is known of its pack: an iterated Kalman update."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy.linalg import block_diag

from cellwarden.cell.model import Floats
from cellwarden.logbooks.wear import unknowns as at
from cellwarden.logbooks.wear.belief import Belief
from cellwarden.logbooks.wear.response import Response

_MOST_STEPS = 12
_SHARES_OF_A_STEP = (0, 1, 0.5, 0.2, 0.05)
_SETTLED = 0.05  # of the cost, which is a sum of squared σ
_LEAST_SPAN, _DEEP = 0.1, 0.8  # a log that spans this much of the label is also tried as one this deep
_IMPOSSIBLE_V = 0.2  # a first voltage this far out, beyond twice its sag, rules a start out unfitted


class Start(Enum):
    """Where a log may find the pack. Each is tried, and the likeliest is kept."""

    FULL = auto()
    AS_LEFT = auto()  # by the last log, so that this one's first voltage is that one's rested voltage
    ANYWHERE = auto()


_START_SOC = {Start.FULL: (1.0, 0.01), Start.AS_LEFT: (0.0, 0.01), Start.ANYWHERE: (0.6, 0.3)}  # mean and σ
_ODDS = {Start.FULL: 4, Start.AS_LEFT: 1, Start.ANYWHERE: 1}


@dataclass(frozen=True)
class Solution:
    """The likeliest unknowns of a pack and a log, and the covariance of the misfit that is left."""

    response: Response
    start: Start
    x: Floats
    noise: Floats

    def update(self, pack: Belief) -> tuple[Belief, float]:
        """`pack` and the log's own unknowns after the outline, and the outline's log-likelihood."""
        return _linear_update(_with_log(pack, self.response, self.start), self.response, self.x, self.noise)

    def again(self, pack: Belief) -> "Solution":
        return _iterate(pack, self.response, self.start, self.x)


def solve(pack: Belief, response: Response, may_be_as_left: bool) -> Solution:
    solutions = []
    for start in Start:
        x = _first_guess(pack, response, start)
        sag_v = response.parts(x, response.surface(x))[1:, 0].sum()
        miss_v = abs(response.volts(x)[0] - response.outline.volts[0]) - 2 * abs(sag_v)
        if start is Start.ANYWHERE or (miss_v < _IMPOSSIBLE_V and (start is Start.FULL or may_be_as_left)):
            solutions.append(_iterate(pack, response, start, x))

    def likelihood(solution: Solution) -> float:
        return solution.update(pack)[1] + np.log(_ODDS[solution.start])

    # A flat curve can be fitted in more than one place, so come at it from a smaller pack too.
    best = max(solutions, key=likelihood)
    if (span := np.ptp(response.outline.charge)) > _LEAST_SPAN:
        smaller = _with_log(pack, response, best.start).mean
        smaller[at.START], smaller[at.CAPACITY] = best.x[at.START], np.log(span / _DEEP)
        return max(best, _iterate(pack, response, best.start, smaller), key=likelihood)
    return best


def _with_log(pack: Belief, response: Response, start: Start) -> Belief:
    outline, cell = response.outline, response.cell
    slow_v = cell.holds_ah * (cell.resistance(0.5, 25, 1000) - cell.resistance(0.5, 25, 3))
    history_v = 0.0 if start is Start.FULL else slow_v * outline.opening_c / 2
    own = {
        at.START: _START_SOC[start],
        at.HISTORY: (history_v, 0.004 + abs(history_v)),
        at.OFFSET: (0, 0.003),
        at.GAIN: (0, 0.005),
        at.WARMTH: (0, 0.03 if outline.measured_temp else 0.15),
    }
    means, sigmas = np.array([own[index] for index in range(at.OF_PACK, at.COUNT)]).T
    mix = np.eye(at.COUNT)
    mix[at.START, at.LEFT] = start is Start.AS_LEFT
    return Belief(
        mix @ np.append(pack.mean, means), mix @ block_diag(pack.covariance, np.diag(sigmas**2)) @ mix.T
    )


def _first_guess(pack: Belief, response: Response, start: Start) -> Floats:
    """With a capacity that has room for the log, and a start that suits its first voltage."""
    x, outline = _with_log(pack, response, start).mean, response.outline
    x[at.CAPACITY] = np.log(max(np.exp(x[at.CAPACITY]), np.ptp(outline.charge)))
    if start is Start.ANYWHERE:
        tries = np.tile(x, (11, 1))
        tries[:, at.START] = np.linspace(0, 1, len(tries))
        return min(tries, key=lambda tried: abs(response.volts(tried)[0] - outline.volts[0]))
    return x


def _iterate(pack: Belief, response: Response, start: Start, x: Floats) -> Solution:
    """Gauss-Newton with a line search. The noise grows if even the best fit is a bad one."""
    prior, volts = _with_log(pack, response, start), response.outline.volts
    precision = np.linalg.inv(prior.covariance)
    for _ in range(_MOST_STEPS):
        noise = _noise(response, x)
        weight = np.linalg.inv(noise)
        step = _linear_update(prior, response, x, noise)[0].mean - x
        left = volts - response.volts(x) - response.sensitivities(x) @ step
        if (misfit := left @ weight @ left / len(left)) > 1:
            noise, weight = noise * misfit, weight / misfit
            step = _linear_update(prior, response, x, noise)[0].mean - x
        tries = x + np.outer(_SHARES_OF_A_STEP, step / max(1, np.abs(step).max()))
        misses, aways = volts - np.array([response.volts(tried) for tried in tries]), tries - prior.mean
        costs = np.sum(misses @ weight * misses, axis=1) + np.sum(aways @ precision * aways, axis=1)
        x = tries[costs.argmin()]
        if costs[0] - costs.min() < _SETTLED:
            break
    return Solution(response, start, x, noise)


def _linear_update(prior: Belief, response: Response, x: Floats, noise: Floats) -> tuple[Belief, float]:
    sensitivities = response.sensitivities(x)
    surprise = response.outline.volts - response.volts(x) - sensitivities @ (prior.mean - x)
    return prior.told(surprise, sensitivities, noise)


def _noise(response: Response, x: Floats) -> Floats:
    """The covariance of what the model cannot follow.

    Some is each point's own, and some lasts for a tenth of the charge. Both grow with the sag, and where the
    curve is steep.
    """
    outline, cell = response.outline, response.cell
    soc = response.surface(x)
    sags_v = np.abs(response.parts(x, soc)[1:])
    fast_v, slow_v = sags_v[0], sags_v[1:].sum(axis=0)
    slope_v = np.abs(response.slope(x))
    own_v = 0.001 + 0.002 / np.sqrt(outline.seconds) + 0.01 * (fast_v + slow_v) + 0.001 * slope_v
    lasting_v = 0.2 * cell.look_up(cell.sigma_v, soc, outline.temp_c) + 0.05 * slow_v + 0.002 * slope_v
    passed = np.cumsum(np.abs(np.diff(outline.charge, prepend=0)))
    alike = np.exp(-np.abs(np.subtract.outer(passed, passed)) / 0.1)
    return np.diag(own_v**2) + np.outer(lasting_v, lasting_v) * alike
