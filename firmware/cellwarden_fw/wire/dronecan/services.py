"""GetSet, ExecuteOpcode and RestartNode: a ground station lists, changes and saves the everyday settings.

All but `write_refusal` is ground code, which may allocate. A change takes effect once it is saved and the
pack has restarted.
"""

import struct

from cellwarden_fw.config import LADDERS, RANGES, Config
from cellwarden_fw.store.store import Store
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
    def __init__(self, config: Config, store: Store) -> None:
        self.restarting = False
        self._config, self._store = config, store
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
        if tag not in (_EMPTY, _STRING):
            self._try_change(setting, struct.unpack_from(_FORMATS[tag], request, _VALUE_AT)[0], scale)
        value = self._changes.get(setting, getattr(self._config, setting))
        low, high = [row[:2] for row in RANGES + LADDERS if setting in row][0]
        # The value, no default, the most and the least.
        if (low, high) == (0, 1):
            return bytes((_BOOLEAN, value, _EMPTY, _EMPTY, _EMPTY)) + key.encode()
        return (
            _value(value, scale) + bytes((_EMPTY,)) + _value(high, scale) + _value(low, scale) + key.encode()
        )

    def _try_change(self, setting: str, number: float, scale: int) -> None:
        """The reply shows the old value if the new one fails a check."""
        try:
            changes = dict(self._changes)
            changes[setting] = round(number * scale)
            if scale > 1 or changes[setting] == number:
                self._config.replace(**changes)
                self._changes = changes
        except (ValueError, OverflowError):
            pass

    def _save_changes(self) -> bool:
        if not self._changes:
            return True
        stored = Config.from_blob(
            self._store.load_config() or b""
        )  # the one in use has let go of its cell model
        return self._store.save_config(stored.replace(**self._changes).to_blob())


def _setting_of(key: str) -> "tuple[str, int]":
    ending = key.split("_")[-1]
    setting_ending, scale = _UNITS.get(ending, (ending, 1))
    return key[: -len(ending)] + setting_ending, scale


def _value(number: int, scale: int) -> bytes:
    if scale == 1:
        return struct.pack("<Bq", _INTEGER, number)
    return struct.pack("<Bf", _REAL, number / scale)
