"""A last look for what no battery does, which means that a header is wrong or two logs are mixed."""

import numpy as np

from cellwarden.errors import InputError
from cellwarden.logs.samples import Samples
from cellwarden.logs.scaling import MOST_AH


def check_voltage(samples: Samples) -> None:
    voltage, name = samples["voltage"], samples.names["voltage"]
    if np.percentile(voltage, 10) < -0.05:
        raise InputError(
            f"column {name!r} goes down to {voltage.min():.3g} V, which no battery does; "
            "check the header, or pick another with --column voltage=NAME"
        )
    if len(voltage) < 20:
        return

    def zigzags(values: np.ndarray) -> bool:
        return bool(np.median(np.abs(np.diff(values))) > 5 * np.median(np.abs(values[2:] - values[:-2])))

    apart = np.median(np.abs(np.diff(voltage))) > 0.01 * np.median(voltage)
    if apart and zigzags(voltage) and (zigzags(np.diff(samples["time"])) or not zigzags(samples["current"])):
        raise InputError(f"column {name!r} alternates between two batteries; give each a file of its own")


def warn_of_extremes(samples: Samples) -> None:
    swing_ah = np.ptp(np.cumsum(samples.charge_steps()))
    if swing_ah > MOST_AH:
        samples.warnings.append(
            f"the charge spans {swing_ah:,.0f} Ah, more than a supported pack holds; "
            "if the header is wrong, give --unit time=UNIT or --unit current=UNIT"
        )
    size = np.abs(samples["current"])
    if size.max() > max(100, 20 * np.percentile(size, 99.5)):
        when = samples["time"][size.argmax()]
        samples.warnings.append(f"the current spikes to {size.max():,.0f} A at {when:,.1f} s; kept as it is")
