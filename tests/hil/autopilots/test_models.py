"""The models against messages that the protocols' own libraries make, with no firmware."""

import random

import dronecan
import pytest
from pymavlink.dialects.v20 import common

from cellwarden_hil.autopilots import LAND, RETURN, ArduPilot, Px4, arming_status
from cellwarden_hil.autopilots.frames import BatteryDecoder
from cellwarden_hil.targets.records import BusTraffic

ARDUPILOT = {"BATT_MONITOR": 8, "BATT_CAPACITY": 5000, "BATT_LOW_MAH": 1000, "BATT_CRT_MAH": 500}
ARDUPILOT |= {"BATT_LOW_VOLT": 19, "BATT_FS_LOW_ACT": 2, "BATT_FS_CRT_ACT": 1}
PX4 = {"UAVCAN_SUB_BAT": 1, "BAT_CRIT_THR": 0.2, "BAT_EMERGEN_THR": 0.1, "COM_LOW_BAT_ACT": 3}


def battery(left_ah=4.0, full_ah=5.0, soc=80, volts=22.0, amps=10.0, cells=(3.75,) * 6, battery_id=0):
    info = dronecan.uavcan.equipment.power.BatteryInfo(
        voltage=volts,
        current=amps,
        remaining_capacity_wh=left_ah * 20,
        full_charge_capacity_wh=full_ah * 20,
        status_flags=0x7FF,
        state_of_health_pct=127,
        state_of_charge_pct=soc,
        state_of_charge_pct_stdev=127,
        battery_id=battery_id,
    )
    aux = dronecan.ardupilot.equipment.power.BatteryInfoAux(voltage_cell=list(cells), nominal_voltage=20)
    transfers = (dronecan.transport.Transfer(payload=body, source_node_id=42) for body in (info, aux))
    return BusTraffic([(0, f.message_id, True, bytes(f.bytes)) for t in transfers for f in t.to_frames()])


def test_the_quick_decoder_reads_what_dronecan_wrote_and_drops_what_is_damaged():
    draw = random.Random(1)
    for _ in range(20):
        cells = tuple(draw.randrange(700, 1100) / 256 for _ in range(draw.randrange(17)))
        soc, amps, number = draw.randrange(101), draw.randrange(-500, 500) / 4, draw.randrange(8)
        frames = battery(3, 5, soc, 22.5, amps, cells, number).can
        assert list(BatteryDecoder().decode(frames)) == [(22.5, amps, 60, 100, soc, number, 20, cells)]
        del frames[draw.randrange(len(frames))]
        assert list(BatteryDecoder().decode(frames)) == []


def test_the_arming_status_is_dronecans():
    for armed, status in ((True, 255), (False, 0)):
        can_id, _, data = arming_status(armed)
        transfer = dronecan.transport.Transfer()
        transfer.from_frames([dronecan.transport.Frame(can_id, data)])
        assert transfer.payload.status == status and "ArmingStatus" in repr(transfer.payload)


def test_ardupilot_goes_by_its_own_capacity_less_the_charge_used():
    pilot = ArduPilot(ARDUPILOT)
    pilot.step(1, True, battery(left_ah=0, full_ah=3.5, soc=0))
    assert (pilot.left_mah, pilot.order) == (1500, None)
    for time_s, left_ah, order in ((2, 0.9, RETURN), (3, 4, RETURN), (4, 0.4, LAND), (5, 0.9, LAND)):
        pilot.step(time_s, True, battery(left_ah))
        assert (pilot.order, pilot.ordered_at_s) == (order, 2)
    pilot.step(6, False, battery(0))
    assert pilot.order is None


def test_ardupilot_waits_out_a_sag_and_does_nothing_about_silence():
    pilot = ArduPilot(ARDUPILOT)
    for time_s, volts in ((0, 18), (9, 18), (10, 20), (11, 18), (20, 18)):
        pilot.step(time_s, True, battery(volts=volts))
    assert pilot.order is None
    pilot.step(22, True, battery(volts=18))
    assert (pilot.order, pilot.cause) == (RETURN, "low voltage")
    pilot = ArduPilot(ARDUPILOT)
    pilot.step(0, True, battery())
    pilot.step(6, True, BusTraffic())
    assert not pilot.healthy and pilot.order is None


@pytest.mark.parametrize(
    ("heard", "order"),
    [({}, None), ({"soc": 19}, RETURN), ({"soc": 9}, LAND)]
    + [({"amps": amps}, RETURN) for amps in (0, -0.01, 150)],
)
def test_px4_goes_by_the_soc_and_by_the_current_of_the_moment(heard, order):
    pilot = Px4(PX4)
    pilot.step(0, True, battery(**heard))
    assert pilot.order == order


@pytest.mark.parametrize(
    ("version", "action", "order"), [((1, 16), 3, RETURN), ((1, 15), 0, None), ((1, 14), 0, RETURN)]
)
def test_px4_takes_a_mavlink_battery_to_have_no_time_left(version, action, order):
    link = common.MAVLink(None, srcSystem=1, srcComponent=180)
    status = link.battery_status_encode(0, 1, 1, 2500, [3800] * 10, 1000, 0, 0, 80, time_remaining=900)
    pilot = Px4({"COM_FLTT_LOW_ACT": action}, version)
    pilot.step(0, True, BusTraffic(uart=[(0, status.pack(link))]))
    assert (pilot.left_pct, pilot.order) == (80, order)
