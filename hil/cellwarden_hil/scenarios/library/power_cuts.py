"""The power fails in the middle of a write to flash."""

from collections.abc import Callable

from cellwarden_fw.config import Config
from cellwarden_fw.sample import SHORTED
from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.rig import Rig, trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec
from cellwarden_hil.storage_image import Image, ImageError
from cellwarden_hil.targets import PowerCut, Refused

_SPEC = PackSpec(series=2, soc=0.8)
_MOST_BYTES = 1 << 16  # an erase counts as its whole sector

# Brings a rig to just before a write, and returns what sets that write off.
Write = Callable[[Rig], Callable[[], object]]


def _state(rig: Rig) -> Callable[[], object]:
    return lambda: rig.run(2, 1)


def _trip(rig: Rig) -> Callable[[], object]:
    rig.run(2, 0.5)
    rig.errors.flags = SHORTED
    return lambda: rig.run(0.3)


def _config(rig: Rig) -> Callable[[], object]:
    return lambda: rig.target.write_config(rig.config.replace(name="new").to_blob())


def _with_history(bench: Bench) -> tuple[bytes, bytes]:
    """Storage with a flight and a trip on it; and the same, about to move to the other sector."""
    rig = bench.rig("preparing", _SPEC)
    rig.switch_on()
    rig.take_off()
    mend = injuries.lose_thermistor(rig, 1)
    rig.run(3, 0.5)
    mend()
    rig.unplug()
    rig.run(60, 5)
    images = [rig.target.read_storage()]
    erases = rig.stored().erases
    while rig.stored().erases == erases:
        rig.target.write_config(rig.config.replace(name=f"filler {len(images)}").to_blob())
        images.append(rig.target.read_storage())
    # Starting a rig stores its configuration, which leaves no room for the next one.
    return images[0], images[-3]


def _cut(bench: Bench, case: str, storage: bytes, write: Write, byte: int) -> tuple[bool, str | None]:
    """Whether the write was long enough to be cut after `byte` bytes, and what is wrong afterwards."""
    rig = bench.rig(case, _SPEC, storage=storage)
    set_off = write(rig)
    old = rig.stored()
    rig.target.cut_power_after(byte)
    try:
        set_off()
        was_cut = False
    except PowerCut:
        was_cut = True
    try:
        rig.reset(power_loss=True)
        rig.errors.flags = 0
        problem = _loss(old, rig.stored())
    except (Refused, ImageError) as error:
        return was_cut, str(error)
    if "internal" in trips(rig.run(3, 1)):
        problem = "the next write fails"
    return was_cut, problem


def _loss(old: Image, new: Image) -> str | None:
    if new.config != old.config and not (new.config and Config.from_blob(new.config).name == "new"):
        return "the configuration is neither the old nor the new"
    if new.trips[: len(old.trips)] != old.trips or len(new.trips) > len(old.trips) + 1:
        return "the fault log has changed"
    if any(not count <= new.counters.get(name, -1) <= count + 20 for name, count in old.counters.items()):
        return "the counters are neither the old nor the new"
    return None


@scenario()
def power_cut(bench: Bench) -> None:
    """A power cut inside any kind of storage write leaves the old record or the new, never neither.

    Cuts close in on each write's last byte, then cover its first bytes and a spread between.
    """
    roomy, full = _with_history(bench)
    spread = 16 if bench.target.name == "host" else 2
    for case, storage, write in (
        ("a configuration that moves the journal", full, _config),
        ("a configuration", roomy, _config),
        ("the learned state", roomy, _state),
        ("a trip", roomy, _trip),
    ):
        problems = {}
        cut, whole = 0, _MOST_BYTES
        while whole - cut > 1:
            middle = (cut + whole) // 2
            was_cut, problems[middle] = _cut(bench, case, storage, write, middle)
            cut, whole = (middle, whole) if was_cut else (cut, middle)
        for byte in {*range(spread // 2 + 1), *range(0, whole, whole // spread | 1)}:
            _, problems[byte] = _cut(bench, case, storage, write, byte)
        found = [f"after {byte} bytes {problem}" for byte, problem in sorted(problems.items()) if problem]
        bench.between("The length of the write", whole, 16, _MOST_BYTES - 1, "bytes")
        bench.expect(
            f"None of {sum(byte < whole for byte in problems)} cuts loses anything", not found, found[:3]
        )
