"""A ground station sets the pack up: the dronecan package as the client, and the firmware in QEMU."""

import math

import dronecan
import pytest

from cellwarden.device.settings import config_for_board
from cellwarden.errors import InputError
from cellwarden.pack import pack_toml
from cellwarden.pack.keys import KEYS
from cellwarden_fw.config import Config

PROTOCOL = dronecan.uavcan.protocol
Value = PROTOCOL.param.Value
SAVE, ERASE = 0, 1
MAGIC = PROTOCOL.RestartNode.Request().MAGIC_NUMBER
KEY_BY_NAME = {key.name: key for key in KEYS}


def number(value):
    kind = dronecan.get_active_union_field(value)
    return None if kind == "empty" else getattr(value, kind)


class Station:
    def __init__(self, autopilot):
        self.autopilot, self.node_id, self.current_a = autopilot, 42, 0
        self.target = autopilot.pack.target

    def ask(self, request):
        events = []
        self.autopilot.node.request(request, self.node_id, events.append)
        while not events:
            self.autopilot.run(0.1, self.current_a)
        return events[0] and events[0].response

    def get(self, name, **value):
        """Sets it first, if a value is given."""
        return number(self.ask(PROTOCOL.param.GetSet.Request(name=name, value=Value(**value))).value)

    def listed(self):
        replies = []
        while (reply := self.ask(PROTOCOL.param.GetSet.Request(index=len(replies)))).name:
            replies.append(reply)
        return {reply.name.decode(): reply for reply in replies}

    def execute(self, opcode):
        return self.ask(PROTOCOL.param.ExecuteOpcode.Request(opcode=opcode)).ok

    def restart(self, magic=MAGIC):
        return self.ask(PROTOCOL.RestartNode.Request(magic_number=magic)).ok

    def say_armed(self, armed):
        self.autopilot.node.broadcast(dronecan.uavcan.equipment.safety.ArmingStatus(status=255 * armed))

    def stored(self):
        return Config.from_blob(self.target.read_config())

    def uptime_s(self):
        return self.ask(PROTOCOL.GetNodeInfo.Request()).status.uptime_sec


@pytest.fixture
def station(qemu, feed, join):
    autopilot = join(feed(qemu, buses="configured", node_id=42))
    autopilot.run(0.5)
    return Station(autopilot)


def test_the_list_has_the_pack_files_names_units_and_ranges(station):
    listed, config = station.listed(), station.stored()
    assert {"reserve_s", "reserve_soc_pct", "takeoff_min_c", "charge_a", "buzzer", "node_id"} <= set(listed)
    for name, reply in listed.items():
        key = KEY_BY_NAME[name]
        assert len(name) <= 16  # or PX4 would cut it short
        assert number(reply.value) == pytest.approx(float(key.to_file(getattr(config, key.setting))))
        if number(reply.max_value) is not None:
            low, high = (round(number(end), 4) for end in (reply.min_value, reply.max_value))
            assert key.to_setting(low) < key.to_setting(high)
            for beyond in (low - 1, high + 1):
                with pytest.raises(ValueError):
                    key.to_setting(beyond)


def test_a_change_is_saved_and_takes_effect_at_the_restart(station):
    before = station.stored()
    station.autopilot.run(3)
    assert station.get("takeoff_soc_pct", real_value=99.5) == 99.5
    assert station.get("node_id", real_value=43) == 43
    assert station.get("buzzer", boolean_value=0) == 0
    assert station.stored().to_blob() == before.to_blob()
    assert station.execute(SAVE)
    wanted = before.replace(takeoff_soc_ppm=995_000, node_id=43, buzzer=0)
    assert station.stored().to_blob() == wanted.to_blob()
    assert station.autopilot.pack.telemetry.verdict == 0 and station.uptime_s() >= 3
    assert station.restart()
    station.autopilot.run(1.5)
    station.node_id = 43
    assert station.uptime_s() < 3 and station.get("takeoff_soc_pct") == 99.5
    station.autopilot.run(1)
    assert (
        station.autopilot.pack.heard().named("dronecan", "LogMessage")[-1].text.decode()
        == "Low charge: no-go"
    )


def test_a_restart_drops_what_was_not_saved(station):
    assert station.get("reserve_s", integer_value=200) == 200
    assert station.restart()
    station.autopilot.run(0.5)
    assert station.get("reserve_s") == 120


CHANGES = {
    "reserve_s": (4, 5, 3601, 90.5, 2**40),
    "reserve_soc_pct": (100.5, 22.5),
    "takeoff_min_c": (50, -12.5),
    "flight_a": (250,),
    "charge_a": (21, 20, 0.4, math.nan, math.inf, 1e30),
    "heater_off_c": (36,),
    "fan_on_c": (30,),
    "node_id": (126,),
    "battery_id": (-1,),
}


def test_it_takes_and_refuses_what_config_write_does(station, tmp_path):
    config, path, taken = station.stored(), tmp_path / "pack.toml", 0
    for name, value in [(key, value) for key, values in CHANGES.items() for value in values]:
        lines = pack_toml(config).splitlines()
        path.write_text(
            "\n".join(f"{name} = {value}" if line.startswith(name + " =") else line for line in lines)
        )
        try:
            config = config_for_board(path, config)
            taken += 1
        except InputError:
            pass
        key = KEY_BY_NAME[name]
        got = station.get(name, **{"integer_value" if isinstance(value, int) else "real_value": value})
        assert got == pytest.approx(key.to_file(getattr(config, key.setting))), (name, value)
    assert taken == 4 and station.execute(SAVE) and station.stored().settings() == config.settings()


def test_what_is_not_served_changes_nothing(station):
    before = station.stored().to_blob()
    for name in ("short_circuit_a", "guards_off", "reserve", "reserve_s" * 10):
        assert station.get(name, integer_value=100) is None
    assert station.get("reserve_s", string_value="100") == 120
    assert not station.execute(ERASE) and not station.restart(magic=MAGIC + 1)
    assert station.execute(SAVE) and station.stored().to_blob() == before


@pytest.mark.parametrize("moment", ["flying", "gliding", "armed on the pad"])
def test_every_change_and_restart_is_refused_unless_the_aircraft_is_down(station, moment):
    before = station.stored().to_blob()
    station.autopilot.run(2)
    assert station.get("landed_s", integer_value=60) == 60
    if moment == "armed on the pad":
        station.say_armed(True)
    else:
        station.autopilot.run(2, -20)
        station.current_a = -20 if moment == "flying" else -0.4
        station.autopilot.pack.run(60, station.current_a, dt_ms=2000)
    assert not station.restart() and not station.execute(SAVE)
    assert station.get("reserve_s", integer_value=200) is None
    assert station.stored().to_blob() == before and station.uptime_s() >= 2

    station.current_a = 0
    station.autopilot.pack.run(200, dt_ms=2000)
    assert station.get("reserve_s") == 120 and station.execute(SAVE) and station.stored().landed_s == 60


def test_arming_just_after_a_restart_was_granted_calls_it_off(station):
    station.autopilot.run(3)
    station.autopilot.node.request(PROTOCOL.RestartNode.Request(magic_number=MAGIC), 42, lambda event: None)
    station.say_armed(True)
    station.autopilot.run(0.5)
    assert station.uptime_s() >= 3
