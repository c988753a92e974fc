"""Fly the campaign that the manual reports. Writes build/campaign.json and the table of docs/campaign.md."""

from pathlib import Path

from cellwarden.output.progress import progress
from cellwarden.simulation import campaign
from tools.doc_tables import table
from tools.refreshing import Figures, run_parts

MISSIONS = 1000


def measure(_data: Path) -> Figures:
    with progress("Flying", MISSIONS, "missions") as advance:
        tally = campaign.fly(MISSIONS, 0, None, None, advance)
    return [row._asdict() for row in tally.rows]


def tabulate(figures: Figures) -> dict[str, str]:
    return {"campaign": table(["Claim", "Found"], [[row["claim"], row["found"]] for row in figures], 2)}


if __name__ == "__main__":
    run_parts("campaign", __doc__, {"campaign": (measure, tabulate)})
