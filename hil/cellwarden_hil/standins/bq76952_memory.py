"""The BQ76952's data memory, by name, with its values at power-up (TI SLUUBY2B, chapter 13)."""

import struct

FIRST, END = 0x9180, 0x9400

# name: address, struct format, default
_SETTINGS: dict[str, tuple[int, str, float]] = {
    "cc_gain": (0x91A8, "f", 7.4768),
    "capacity_gain": (0x91AC, "f", 2230042.463),
    "power_config": (0x9234, "H", 0x2982),
    "comm_type": (0x9239, "B", 0),
    "shutdown_stack_10mv": (0x9241, "h", 600),
    "shutdown_c": (0x9244, "B", 85),
    "sleep_current_ma": (0x9248, "h", 20),
    "sleep_interval_s": (0x924A, "B", 5),
    "wake_current_ma": (0x924B, "h", 500),
    "sleep_hysteresis_s": (0x924D, "B", 10),
    "enabled_a": (0x9261, "B", 0x88),
    "enabled_b": (0x9262, "B", 0),
    "enabled_c": (0x9263, "B", 0),
    "chg_mask_a": (0x9265, "B", 0x98),
    "chg_mask_b": (0x9266, "B", 0xD5),
    "chg_mask_c": (0x9267, "B", 0x56),
    "dsg_mask_a": (0x9269, "B", 0xE4),
    "dsg_mask_b": (0x926A, "B", 0xE6),
    "dsg_mask_c": (0x926B, "B", 0xE2),
    "body_diode_ma": (0x9273, "h", 500),
    "cuv": (0x9275, "B", 50),
    "cuv_delay": (0x9276, "H", 74),
    "cov": (0x9278, "B", 86),
    "cov_delay": (0x9279, "H", 74),
    "occ": (0x9280, "B", 2),
    "occ_delay": (0x9281, "B", 4),
    "ocd1": (0x9282, "B", 4),
    "ocd1_delay": (0x9283, "B", 1),
    "scd": (0x9286, "B", 0),
    "scd_recovery_s": (0x9294, "B", 5),
    "otc_c": (0x929A, "b", 55),
    "otc_delay_s": (0x929B, "B", 2),
    "otc_recovery_c": (0x929C, "b", 50),
    "utc_c": (0x92A6, "b", 0),
    "utc_delay_s": (0x92A7, "B", 2),
    "utc_recovery_c": (0x92A8, "b", 5),
    "recovery_s": (0x92AF, "B", 3),
    "host_watchdog_s": (0x92B2, "H", 60),
    "ts1": (0x92FD, "B", 0x07),
    "ts2": (0x92FE, "B", 0),
    "ts3": (0x92FF, "B", 0),
    "hdq": (0x9300, "B", 0),
    "dchg": (0x9301, "B", 0),
    "da_config": (0x9303, "B", 0x05),
    "vcell_mode": (0x9304, "H", 0),
    "cc3_samples": (0x9307, "B", 80),
    "fet_options": (0x9308, "B", 0x0D),
    "predischarge_10ms": (0x930E, "B", 5),
    "predischarge_delta_10mv": (0x930F, "B", 50),
    "open_wire_s": (0x9314, "B", 5),
    "balance_min_c": (0x9336, "b", -20),
    "balance_max_c": (0x9337, "b", 60),
    "balance_max_die_c": (0x9338, "b", 70),
    "balance_interval_s": (0x9339, "B", 20),
    "mfg_status_init": (0x9343, "H", 0x0040),
}
_RANGES = {
    "cov": (20, 110),
    "cov_delay": (0, 2047),
    "occ": (2, 62),
    "occ_delay": (0, 127),
    "scd": (0, 15),
    "otc_c": (-40, 120),
    "utc_c": (-40, 120),
    "cc3_samples": (2, 255),
    "shutdown_c": (0, 150),
}


class DataMemory:
    def __init__(self) -> None:
        self._bytes = bytearray(END - FIRST + 32)
        for address, kind, default in _SETTINGS.values():
            struct.pack_into("<" + kind, self._bytes, address - FIRST, default)

    def read(self, address: int) -> bytes:
        return bytes(self._bytes[address - FIRST :][:32])

    def write(self, address: int, data: bytes) -> None:
        self._bytes[address - FIRST : address - FIRST + len(data)] = data

    def settings(self) -> dict[str, int]:
        """The values by name. What the chip does outside a documented range is unknown, so that fails."""
        values = {
            name: struct.unpack_from("<" + kind, self._bytes, address - FIRST)[0]
            for name, (address, kind, _) in _SETTINGS.items()
        }
        for name, (lowest, highest) in _RANGES.items():
            if not lowest <= values[name] <= highest:
                raise AssertionError(f"BQ76952 {name} = {values[name]} is outside {lowest}..{highest}")
        return values
