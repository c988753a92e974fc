"""GetSet, ExecuteOpcode and RestartNode: a ground station lists, changes and saves the everyday settings.

All but `write_refusal` is ground code, which may allocate. A change takes effect once it is saved and the
pack has restarted.
"""

import struct

from cellwarden_fw.config import LADDERS, RANGES, Config
from cellwarden_fw.store.amending import amend_config
from cellwarden_fw.store.journal import Journal
from cellwarden_fw.viper import const
from cellwarden_fw.wire.dronecan import EXECUTE_OPCODE, GET_SET
from cellwarden_fw.wire.dronecan.transfers import BODY, KEPT_BYTES
from cellwarden_fw.wire.packing import copy_bytes

# By their keys in a pack file, of which PX4 passes on 16 letters. The limits are left out: to check those
# takes the cell's file, which a board does not have.
PARAMETERS = """\
reserve_s reserve_soc_pct takeoff_soc_pct takeoff_min_c takeoff_max_c flight_a landed_s \
charge_a storage_days storage_soc_pct balancing heater heater_on_c heater_off_c preheat_s \
fan fan_on_c fan_off_c buzzer node_id battery_id plain_can mavlink mavlink_system mavlink_baud"""
# By a key's last word: the setting's last word, and its units in one of the key's.
_UNITS = {"pct": ("ppm", 10_000), "c": ("cdeg", 100), "a": ("ma", 1000)}

# The tags of a Value, and the formats that follow them.
_EMPTY = const(0)
_INTEGER = const(1)
_REAL = const(2)
_BOOLEAN = const(3)
_STRING = const(4)
_FORMATS = ("", "<q", "<f", "<B")
_TAG_BITS = const(3)
_VALUE_AT = const(2)  # in a GetSet request, after 13 bits of index and the tag

_SAVE = b"\0"  # an opcode. There is no erasing: defaults come from the cell's file
_RESTART_MAGIC = b"\x1e\x1b\x55\xce\xac"
_OK = const(0x80)  # in a reply's last byte

# A reply of this many zeros says "no such parameter", or "not done".
_GET_SET_BYTES = const(4)
_EXECUTE_OPCODE_BYTES = const(7)
_RESTART_NODE_BYTES = const(1)


def write_refusal(service: int, out: bytearray) -> int:
    """Returns where it ends."""
    count = (
        _GET_SET_BYTES
        if service == GET_SET
        else _EXECUTE_OPCODE_BYTES
        if service == EXECUTE_OPCODE
        else _RESTART_NODE_BYTES
    )
    return copy_bytes(out, BODY, b"\0\0\0\0\0\0\0", 0, count)


class Services:
    def __init__(self, config: Config, journal: Journal) -> None:
        self.restarting = self._unsaved = False
        self._config, self._journal = config, journal
        self._changes: dict[str, int] = {}  # since the start, saved or not

    def answer_request(self, service: int, inbox: bytearray, request_end: int, out: bytearray) -> int:
        """Returns where the reply ends."""
        end = write_refusal(service, out)
        try:
            request = bytes(inbox[BODY : min(request_end, KEPT_BYTES)])
            if service == GET_SET:
                reply = self._get_set(request)
                return copy_bytes(out, BODY, reply, 0, len(reply))
            if service == EXECUTE_OPCODE:
                done = len(request) == _EXECUTE_OPCODE_BYTES and request[:1] == _SAVE and self._save_changes()
            else:
                done = self.restarting = request == _RESTART_MAGIC
            out[end - 1] = _OK * done
        except (IndexError, ValueError, MemoryError):
            pass  # a request that is malformed or names nothing, or no room to carry it out
        return end

    def _get_set(self, request: bytes) -> bytes:
        index, tag = request[0] | request[1] >> _TAG_BITS << 8, request[1] & (1 << _TAG_BITS) - 1
        size = 1 + request[_VALUE_AT] if tag == _STRING else struct.calcsize(_FORMATS[tag])
        if len(request) < _VALUE_AT + size:
            raise ValueError
        keys, name = PARAMETERS.split(), request[_VALUE_AT + size :].decode()
        key = keys[keys.index(name) if name else index]
        setting, scale = _setting_of(key)
        row = [row for row in RANGES + LADDERS if setting in row][0]
        low, high = row[:2]
        if tag not in (_EMPTY, _STRING):
            number = struct.unpack_from(_FORMATS[tag], request, _VALUE_AT)[0]
            if low <= number * scale <= high and (scale > 1 or number == round(number)):
                self._change(setting, round(number * scale), row[2:] if row in LADDERS else ())
        # The value, which is the old one if the new was refused; no default; the most; the least.
        value = self._value_of(setting)
        if (low, high) == (0, 1):
            return bytes((_BOOLEAN, value, _EMPTY, _EMPTY, _EMPTY)) + key.encode()
        return (
            _encoded(value, scale)
            + bytes((_EMPTY,))
            + _encoded(high, scale)
            + _encoded(low, scale)
            + key.encode()
        )

    def _value_of(self, setting: str) -> int:
        return self._changes.get(setting, getattr(self._config, setting))

    def _change(self, setting: str, value: int, ladder: "tuple[str, ...]") -> None:
        rungs = [value if name == setting else self._value_of(name) for name in ladder]
        if all(rungs[at - 1] < rungs[at] for at in range(1, len(rungs))):
            self._changes[setting] = value
            self._unsaved = True

    def _save_changes(self) -> bool:
        self._unsaved = self._unsaved and not amend_config(self._journal, self._changes)
        return not self._unsaved


def _setting_of(key: str) -> "tuple[str, int]":
    ending = key.split("_")[-1]
    setting_ending, scale = _UNITS.get(ending, (ending, 1))
    return key[: -len(ending)] + setting_ending, scale


def _encoded(number: int, scale: int) -> bytes:
    if scale == 1:
        return struct.pack("<Bq", _INTEGER, number)
    return struct.pack("<Bf", _REAL, number / scale)
