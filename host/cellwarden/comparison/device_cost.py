"""What each of the firmware's methods costs. Counting needs QEMU, so a release carries its counts."""

import json
from pathlib import Path

SERIES = 14
COUNTS = Path(__file__).with_name("instructions.json")  # written by tools/method_costs.py


def read_instructions() -> dict[str, int]:
    """Instructions in a mean estimator step, by the method's label."""
    return json.loads(COUNTS.read_text())
