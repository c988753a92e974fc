"""What a cell holds, read from the shape of its discharges: the generic curve is stretched until it fits.

A cell differs from the generic one in resistance and, smoothly, in its curve. Both are taken as Gaussian
errors, so each trial capacity gets a likelihood that allows for them. A knee then fixes the capacity, and a
few minutes of flight leave it open.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.ndimage import gaussian_filter1d
from scipy.special import logsumexp

from cellwarden.cell import Cell
from cellwarden.cell.model import FIRST_RC, OHMIC, Floats
from cellwarden.fitting.inputs import Run, heat, lag, row_weights, surface_and_core, term_inputs
from cellwarden.fitting.matching import soc_at_rest, starts_at_rest

_STEP = 0.015
_SHARES = np.exp(np.arange(-1.6, 1, _STEP))  # trial capacities, over the stated one
_LABEL_SIGMA = 0.07
_LABEL_BELIEF = np.exp(-((np.log(_SHARES) / _LABEL_SIGMA) ** 2) / 2) + 0.03  # most are near; some anything

_MOST_RUNS = 3
_POINTS = 40  # to a run
_COLD_C = 15
_INFORMED_RATIO = 1.2  # from a sigma below to a sigma above
_HOPELESS = -1e4  # the log-likelihood of a capacity that is less than was drawn

# How a cell may differ from the generic one
_CURVE_SIGMA_V = 0.013
_CURVE_WIDTH = 0.25  # SOC over which an error changes
_KNEE_SIGMA = 0.015  # SOC by which the curve's bends are out of place
_FAST_SIGMA = 0.6  # of the losses within seconds
_SLOW_SIGMA = 0.35  # of the slower ones
_UNEVEN_SIGMA = 0.05  # of both, along SOC
_NOISE_V = 0.003
_WARM_SIGMA = 0.025  # of the capacity, however good the match
_SIGMA_PER_K = 0.005  # cold brings the knee forward, by more in one cell than in another

# A pack in flight
_WARMING_K = 1.5  # in the end, for each C squared
_COOLING_S = 900


@dataclass(frozen=True)
class Sizing:
    """Capacities are shares of the stated one."""

    low: float  # a sigma under the median
    median: float
    sigma: float  # relative
    informed: bool  # the logs said more than the label did
    evidence: float  # the log-likelihood of the generic cell, whatever the capacity


def size_up(runs: list[Run], generic: Cell) -> Sizing:
    """By the deepest warm discharges, or by cold ones if there are no others."""
    warm = [run for run in runs if np.median(run.temp_c) >= _COLD_C]
    deepest = sorted(warm or runs, key=lambda run: (not run.anchored, -np.ptp(run.soc)))[:_MOST_RUNS]
    # Runs of one cell share its errors, so together they are worth one.
    fits = np.mean([_log_likelihoods(run, generic) for run in deepest], axis=0)
    cold_k = max(_COLD_C - np.mean([np.median(run.temp_c) for run in deepest]), 0)
    blur = (_WARM_SIGMA + _SIGMA_PER_K * cold_k) / _STEP
    likelihood = gaussian_filter1d(np.exp(fits - fits.max()), blur, mode="nearest")
    belief = _LABEL_BELIEF * likelihood
    low, median, high = _quantiles(belief)
    least, _, most = _quantiles(likelihood)
    return Sizing(
        low, median, np.log(high / low) / 2, most / least < _INFORMED_RATIO, fits.max() + np.log(belief.sum())
    )


def _quantiles(weight: Floats) -> list[float]:
    """The median share, and a sigma either side."""
    return np.interp([0.16, 0.5, 0.84], (np.cumsum(weight) - weight / 2) / weight.sum(), _SHARES).tolist()


@dataclass(frozen=True)
class _Points:
    """A run as the means of a few stretches of it."""

    drawn: Floats  # since the first row, in the stated capacity
    volts: Floats
    temp_c: Floats
    heat: Floats
    inputs: Floats


def _log_likelihoods(run: Run, generic: Cell) -> Floats:
    """Of each trial capacity. A run that starts at an unknown SOC is tried from all over."""
    points = _pool(run)
    if run.anchored:
        starts, drawn = [1.0], points.drawn + 1 - run.soc[0]
    elif starts_at_rest(run) and generic.chemistry != "lfp":
        starts, drawn = [soc_at_rest(run, generic, np.linspace(0, 1, 201))], points.drawn
    else:
        starts, drawn = np.linspace(0.1, 1, 16).tolist(), points.drawn
    fits = [[_log_likelihood(points, generic, soc - drawn / share) for soc in starts] for share in _SHARES]
    return np.asarray(logsumexp(fits, axis=1, b=1 / len(starts)))


def _pool(run: Run) -> _Points:
    """Up to the deepest row. Stretches are of equal charge, but shorter at the end, since a knee is short."""
    stop = int(run.soc.argmin()) + 1
    if stop < _POINTS:  # a charge
        stop = len(run.soc)
    weight = row_weights(run)[:stop] + 1e-12
    along = np.cumsum(weight) / weight.sum()
    _, point = np.unique(np.ceil(_POINTS * (along + along**8) / 2.001), return_inverse=True)

    def mean(values: Floats) -> Floats:
        return np.bincount(point, weight * values[:stop]) / np.bincount(point, weight)

    temp_c = run.temp_c
    if not np.ptp(temp_c):  # it was not logged, and the pack warmed all the same
        temp_c = temp_c + _WARMING_K * lag(run.dt_s, run.c_rate**2, _COOLING_S)
    inputs = np.column_stack([mean(column) for column in term_inputs(run).T])
    return _Points(mean(run.soc[0] - run.soc), mean(run.volts), mean(temp_c), mean(heat(run)), inputs)


def _log_likelihood(points: _Points, generic: Cell, soc: Floats) -> float:
    if soc.min() < generic.ocv_soc[0]:
        return _HOPELESS
    surface, core_c = surface_and_core(
        soc, points.temp_c, points.inputs, points.heat, generic.diffusion_h, generic.core_heating_k
    )
    terms = generic.look_up(generic.terms, surface, core_c) * points.inputs.T
    fast_v, slow_v = terms[OHMIC : FIRST_RC + 1].sum(axis=0), terms[FIRST_RC + 1 :].sum(axis=0)
    below_v, ocv_v, above_v = (
        np.interp(surface + shift, generic.ocv_soc, generic.ocv_v) for shift in (-_KNEE_SIGMA, 0, _KNEE_SIGMA)
    )
    bend_v, uneven_v = (above_v - below_v) / 2, _UNEVEN_SIGMA * (fast_v + slow_v)
    apart = np.abs(np.subtract.outer(soc, soc)) / _CURVE_WIDTH
    covariance = (
        _CURVE_SIGMA_V**2 * np.exp(-(apart**2) / 2)
        + _FAST_SIGMA**2 * np.outer(fast_v, fast_v)
        + _SLOW_SIGMA**2 * np.outer(slow_v, slow_v)
        + np.exp(-apart) * (np.outer(bend_v, bend_v) + np.outer(uneven_v, uneven_v))
        + np.diag(_NOISE_V**2 + (bend_v / 2) ** 2)
    )
    root = linalg.cholesky(covariance, lower=True)
    whitened = linalg.solve_triangular(root, points.volts - ocv_v - terms.sum(axis=0), lower=True)
    return float(-whitened @ whitened / 2 - np.log(np.diag(root)).sum())
