"""Measure the papers' claims and methods. Writes build/methods.json and the tables of docs/methods.md."""

from tools.papers import claims, costs, ranking
from tools.refreshing import run_parts

if __name__ == "__main__":
    parts = {
        "claims": (claims.measure, claims.tabulate),
        "costs": (costs.measure, costs.tabulate),
        "pairs": (ranking.measure_pairs, ranking.tabulate_pairs),
        "ranking": (ranking.measure, ranking.tabulate),
    }
    run_parts("methods", __doc__, parts)
