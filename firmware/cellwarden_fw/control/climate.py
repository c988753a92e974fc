"""The heater and the fan."""

from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT, CHARGER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms

_COLD = 1 << faults.COLD | 1 << faults.COLD_CHARGE


def heat_and_cool(bms: "Bms", flags: int) -> None:
    config, hottest = bms.config, bms.hottest_cdeg
    hot = hottest > (config.fan_off_cdeg if bms.fan_on else config.fan_on_cdeg)
    bms.fan_on = config.fan if hot else 0
    cold = ABSENT < bms.coldest_cdeg < (config.heater_off_cdeg if bms.heater_on else config.heater_on_cdeg)
    bms.heater_on = 0
    # Any doubt about a sensor keeps the heater off at once, before that fault's delay has run.
    if cold and hottest < config.fan_off_cdeg and not (bms.faults | bms.protection.pending) & ~_COLD:
        plugged_in = flags & CHARGER or bms.charging.active
        # Unplugged, the heater spends the pack's own charge: only for a while, and never the last of it.
        waiting = bms.idle_s < config.preheat_s and bms.low_mv > config.bleed_floor_mv
        if not bms.flying and (plugged_in or waiting):
            bms.heater_on = config.heater
