"""What goes into the BQ76952's data memory.

The chip is the second line. Its limits lie just beyond the firmware's, and only its short-circuit
guard may open the discharge switch: the masks cannot be changed in flight, since CONFIG_UPDATE
opens every switch.
"""

from struct import pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.config import Config


def input_mask(cell_mask: int, series: int) -> int:
    """Cells sit on inputs 1 to series - 1, and the top one on input 16."""
    top = series - 1
    return cell_mask & (1 << top) - 1 | (cell_mask >> top & 1) << 15


def settings(config: "Config") -> bytearray:
    """Runs of data memory, each an address, a length and its bytes. The very last byte is FET Options."""
    shunt_uohm = config.shunt_uohm
    series = config.series

    # Round up, so that the chip never cuts a current which the firmware would carry.
    short_mv = (config.short_circuit_ma * shunt_uohm + 999_999) // 1_000_000
    short_step = 0
    for step_5mv in b"\x02\x04\x08\x0c\x10\x14\x19\x1e\x23\x28\x32\x3c\x46\x50\x5a":
        short_step += 5 * step_5mv < short_mv
    surge_2mv = min(62, config.charge_surge_ma * shunt_uohm // 2_000_000 + 2)
    over_voltage = (config.over_voltage_trip_mv + 25) * 10 // 506 + 1  # in steps of 50.6 mV
    hot_c = config.hot_charge_trip_cdeg // 100 + 5
    cold_c = max(-40, config.cold_charge_trip_cdeg // 100 - 5)
    ts1, ts3, hdq, dchg = (7 * (index < config.thermistors) for index in range(4))

    runs = (
        # The gains of a 1 milliohm shunt, 7.5684 and 2257363 as floats, whatever is fitted. A count
        # is then 10 uV, which covers the whole input range, and the driver divides by the real shunt.
        (0x91A8, b"\x55\x30\xf2\x40\x4d\xc7\x09\x4a"),
        (0x9234, b"\x02\x28"),  # no SLEEP, and no shutdown for a hot die
        (0x9239, b"\x12"),  # I2C with CRC
        (0x9241, b"\x00\x00\x01\x96"),  # no shutdown for a low stack; for heat, the highest level: 150 C
        (0x925F, b"\x00\x00\x98\x11\x02"),  # armed: SCD, OCC, COV; OTC, UTC; host watchdog
        (0x9265, b"\x98\x11\x02"),  # all of them open the charge switch
        (0x9269, b"\x80\x00\x00"),  # SCD alone opens the discharge switch
        (0x9273, pack("<H", min(max(shunt_uohm // 2, 50), 30_000))),  # spare a body diode from 0.5 A
        (0x9278, pack("<BH", over_voltage, 604)),  # for 2 s
        (0x9280, pack("BB", surge_2mv, 127)),  # for 0.43 s
        (0x9286, pack("BB", short_step, 15)),  # for 210 us
        (0x929A, pack("bBb", hot_c, 5, hot_c - 5)),
        (0x92A6, pack("bBb", cold_c, 5, cold_c + 5)),
        (0x92B2, b"\x0a\x00"),  # charging stops after 10 s without the host
        # TS2 stays free to wake the chip. Then the units (10 mA, 10 mV) and the inputs that hold a cell.
        (0x92FD, pack("<7BH", ts1, 0, ts3, hdq, dchg, 0, 6, input_mask(0xFFFF, series))),
        # Precharge ends within 2 V of the pack, or just after the firmware would have given it up.
        (0x930E, pack("BB", min(255, config.precharge_ms // 10 + 30), 200)),
        (0x9314, b"\x01"),  # pull on each sense wire once a second, so that a loose one drifts
        (0x9339, b"\x05\x10"),  # bleeding lapses 5 s after the host last asked; any number of cells
        (0x9343, b"\x10\x00"),  # switches under normal control; no permanent failures
        # CC3 is the mean of 33 samples, one tick. The switches are in series and start held open.
        (0x9307, b"\x21\x2d"),
    )
    return bytearray(b"".join(pack("<HB", address, len(data)) + data for address, data in runs))
