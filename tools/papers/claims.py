"""Each paper's claim, measured on its own simulated cell and on the two real 18650 cells at 25 C."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from cellwarden.cell import load_cell
from cellwarden.methods import ESTIMATORS, IDENTIFIERS, profiles
from cellwarden.methods.identifiers.identifier import Identifier
from cellwarden.methods.identifiers.pgils import Pgils
from cellwarden.methods.models.elements import CellFileElements, ElementsAt
from cellwarden.methods.models.hppc import TabulatedElements, pulse_parameters
from cellwarden.methods.models.ocv import Curve, PolynomialOcv, TableOcv
from cellwarden.methods.steps import gather_steps
from cellwarden.methods.tracing import run_steps
from cellwarden.scoring import errors, score
from tools.accuracy.datasets import LG, PANASONIC, Dataset
from tools.doc_tables import table
from tools.papers import cells
from tools.refreshing import Figures

COLUMNS = ["Simulated", LG.name, PANASONIC.name]
LEARNING_STEPS = 120  # an identifier's one-step errors count once it has seen its first pulses
Claim = tuple[str, str, float | None, list[float]]  # paper, what, the claimed limit, a figure a column


class Run:
    """A log, its true SOC, and the model that a method is given. With no elements, the cell file's."""

    def __init__(
        self, frame: pd.DataFrame, ocv: Curve, capacity_ah: float, elements: ElementsAt | Dataset
    ) -> None:
        self.steps = gather_steps(frame)
        self.time_s, _, _, self.voltage_v, _, _ = np.array(self.steps).T
        self.soc = 1 + np.interp(self.time_s, frame["time_s"], frame["net_ah"]) / capacity_ah
        self.ocv, self.capacity_ah, self.elements = TableOcv(ocv), capacity_ah, elements

    def estimate(self, name: str, start_error: float | None = None) -> dict[str, float]:
        estimator = ESTIMATORS[name].load()()
        elements = self.elements
        if isinstance(elements, Dataset):
            elements = CellFileElements(load_cell(elements.shipped_as), estimator.taus_s)
        guess = None if start_error is None else self.soc[0] + start_error
        trace = run_steps(estimator, self.steps, self.ocv, elements, self.capacity_ah, guess)
        steps = errors(trace, self.time_s, 100 * self.soc)
        voltage_pct = 100 * (trace["voltage_pred_v"] / self.voltage_v - 1)[steps["scored"]].abs().max()
        return score(steps) | {"voltage_pct": voltage_pct}

    def identify(self, identifier: Identifier) -> np.ndarray:
        """One-step errors in volts, NaN where there is no prediction. SOC is counted, as in the papers."""
        rows = zip(self.steps, self.soc.tolist(), strict=True)
        error_v = (
            np.array([identifier.update(step, soc, self.ocv(soc)) for step, soc in rows]) - self.voltage_v
        )
        error_v[:LEARNING_STEPS] = np.nan
        return error_v


def _simulated(cell: cells.PaperCell, rate_c: np.ndarray) -> Run:
    return Run(cell.run(rate_c), cell.ocv, cell.capacity_ah, cell.elements_at)


def _frame(dataset: Dataset, data: Path, test: str) -> pd.DataFrame:
    return dataset.logs(data, [f"25C_{test}"])[0].frame


def _real(data: Path, test: str) -> list[Run]:
    return [
        Run(_frame(dataset, data, test), load_cell(dataset.shipped_as).ocv, dataset.capacity_ah, dataset)
        for dataset in (LG, PANASONIC)
    ]


def _from_pulses(dataset: Dataset, data: Path) -> Run:
    """LA92, with the model made by Wang 2018's own recipe from the HPPC log."""
    pulses = pulse_parameters(_frame(dataset, data, "HPPC"), dataset.capacity_ah)
    ocv = PolynomialOcv.fit(pulses["soc"].to_numpy(), pulses["ocv_v"].to_numpy())
    return Run(_frame(dataset, data, "LA92"), ocv, dataset.capacity_ah, TabulatedElements(pulses))


def _rms_mv(error_v: np.ndarray) -> float:
    return float(1e3 * np.sqrt(np.nanmean(error_v**2)))


def wang_2018(data: Path) -> Iterator[Claim]:
    runs = [_simulated(cells.WANG_2018, profiles.mixed()), *_real(data, "LA92")]
    found = [run.estimate("rp-ukf-paper") for run in runs]
    yield "wang2018", "Worst SOC error / points", 2, [f["max_error_pct"] for f in found]
    yield "wang2018", "Worst voltage error / %", 1, [f["voltage_pct"] for f in found]
    recipe = [_from_pulses(dataset, data).estimate("rp-ukf-paper") for dataset in (LG, PANASONIC)]
    yield (
        "wang2018",
        "Worst SOC error, model from HPPC pulses",
        2,
        [np.nan, *(f["max_error_pct"] for f in recipe)],
    )
    yield (
        "wang2018",
        "Worst SOC error by VCR",
        2,
        [run.estimate("vcr-paper")["max_error_pct"] for run in runs],
    )


def peng_2022(data: Path) -> Iterator[Claim]:
    for name, claimed_mv, profile, test in (
        ("HPPC", 0.2, profiles.hppc(), "HPPC"),
        ("TCDRT; real: US06", 0.352, profiles.tcdrt(), "US06"),
        ("FFCDT; real: LA92", 0.302, profiles.ffcdt(), "LA92"),
    ):
        first, second, unchanged = [], [], []
        for run in (_simulated(cells.PENG_2022, profile), *_real(data, test)):
            pgils = Pgils()
            first.append(_rms_mv(run.identify(pgils)))
            error_v = run.identify(pgils.second_pass())
            second.append(_rms_mv(error_v))
            unchanged.append(_rms_mv(np.diff(run.voltage_v, prepend=np.nan)[np.isfinite(error_v)]))
        yield "peng2022", f"{name}: one-step RMSE / mV", claimed_mv, second
        yield "peng2022", "... in the first pass", None, first
        yield "peng2022", "... of U(k) = U(k-1)", None, unchanged


def wang_2020(data: Path) -> Iterator[Claim]:
    pulsed = [_simulated(cells.WANG_2020, profiles.hppc()), *_real(data, "HPPC")]
    mixed = [_simulated(cells.WANG_2020, profiles.mixed()), *_real(data, "LA92")]
    for what, limit, runs, name, start_error in (
        ("HPPC: worst SOC error / points", 0.3, pulsed, "rp-akf-paper", None),
        ("Mixed load; real: LA92", 2, mixed, "rp-akf-paper", None),
        ("... started 20 points low", 2, mixed, "rp-akf-paper", -0.2),
        ("... the same with `dual`", 2, mixed, "dual", -0.2),
    ):
        yield "wang2020", what, limit, [run.estimate(name, start_error)["max_error_pct"] for run in runs]


def xie_2021(data: Path) -> Iterator[Claim]:
    runs = [_simulated(cells.XIE_2021, profiles.dst()), *_real(data, "US06")]
    table_8 = {
        "gwpf": (2.25, 1.35, 1.07),
        "ukf": (2.30, 1.68, 1.29),
        "pf": (4.10, 2.13, 1.83),
        "ekf": (4.97, 2.89, 2.47),
    }
    for name, limits in table_8.items():
        found = [run.estimate(name) for run in runs]
        whats = (f"`{name}`: worst SOC error / points", "... RMSE", "... mean absolute")
        for what, key, limit in zip(whats, ("max_error_pct", "rmse_pct", "mae_pct"), limits, strict=True):
            yield "xie2021", what, limit, [f[key] for f in found]
    pulsed = [_simulated(cells.XIE_2021, profiles.hppc()), *_real(data, "HPPC")]
    worst_mv = [1e3 * np.nanmax(np.abs(run.identify(IDENTIFIERS["ffrls"].load()()))) for run in pulsed]
    yield "xie2021", "`ffrls` on HPPC: worst one-step error / mV", 36, worst_mv


def shi_2021(data: Path) -> Iterator[Claim]:
    for name, limits, profile, test in (
        ("HPPC", (4.7, 1.6), profiles.hppc(), "HPPC"),
        ("DST; real: LA92", (0.7, 0.2), profiles.dst(1), "LA92"),
    ):
        runs = [_simulated(cells.SHI_2021, profile), *_real(data, test)]
        for identifier, limit in zip(("mils", "f-mils"), limits, strict=True):
            errors_v = [run.identify(IDENTIFIERS[identifier].load()()) for run in runs]
            worst = [
                100 * np.nanmax(np.abs(e / run.voltage_v)) for e, run in zip(errors_v, runs, strict=True)
            ]
            yield "shi2021", f"{name}: `{identifier}` worst one-step error / %", limit, worst
            yield "shi2021", "... RMSE / mV", None, [_rms_mv(e) for e in errors_v]


def measure(data: Path) -> Figures:
    return [
        {"paper": paper, "what": what, "claim": limit, **dict(zip(COLUMNS, measured, strict=True))}
        for claims in (wang_2018, peng_2022, wang_2020, xie_2021, shi_2021)
        for paper, what, limit, measured in claims(data)
    ]


def _verdict(measured: float, limit: float | None) -> str:
    if np.isnan(measured):
        return ""
    return f"{measured:.2f}" if limit is None or measured <= limit else f"**{measured:.2f} (fails)**"


def tabulate(figures: Figures) -> dict[str, str]:
    rows: dict[str, list[list[str]]] = {}
    for row in figures:
        verdicts = [_verdict(row[column], row["claim"]) for column in COLUMNS]
        rows.setdefault(row["paper"], []).append([row["what"], str(row["claim"] or ""), *verdicts])
    return {paper: table(["", "Claim", *COLUMNS], of_paper) for paper, of_paper in rows.items()}
