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
from cellwarden_hil.targets import PowerCut, Refused, open_target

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


def _is_cut(rig: Rig, set_off: Callable[[], object], byte: int) -> bool:
    rig.target.cut_power_after(byte)
    try:
        set_off()
    except PowerCut:
        return True
    return False


def _problem_after_cut(rig: Rig, write: Write, byte: int) -> str | None:
    set_off = write(rig)
    old = rig.stored()
    if not _is_cut(rig, set_off, byte):
        return "the write had already ended"
    try:
        rig.reset(power_loss=True)
        loss = _loss(old, rig.stored())
    except (Refused, ImageError) as error:
        return str(error)
    rig.errors.flags = 0
    return "the next write fails" if "internal" in trips(rig.run(3, 1)) else loss


def _loss(old: Image, new: Image) -> str | None:
    if new.config != old.config and not (new.config and Config.from_blob(new.config).name == "new"):
        return "the configuration is neither the old nor the new"
    if new.trips[: len(old.trips)] != old.trips or len(new.trips) > len(old.trips) + 1:
        return "the fault log has changed"
    if any(not count <= new.counters.get(name, -1) <= count + 20 for name, count in old.counters.items()):
        return "the counters are neither the old nor the new"
    return None


def _length(bench: Bench, storage: bytes, write: Write) -> int:
    """The write's bytes, by bisection. Every target writes the same, so the quickest one does the search."""
    with open_target("host") as host:
        twin = Bench(host, bench.configure)
        cut, whole = 0, _MOST_BYTES
        while whole - cut > 1:
            middle = (cut + whole) // 2
            rig = twin.rig("", _SPEC, storage=storage)
            cut, whole = (middle, whole) if _is_cut(rig, write(rig), middle) else (cut, middle)
    return whole


@scenario()
def power_cut(bench: Bench) -> None:
    """A power cut inside any kind of storage write leaves the old record or the new, never neither."""
    roomy, full = _with_history(bench)
    count = 8 if bench.target.name == "host" else 2  # cuts at each end of the write, and between
    for case, storage, write in (
        ("a configuration that moves the journal", full, _config),
        ("a configuration", roomy, _config),
        ("the learned state", roomy, _state),
        ("a trip", roomy, _trip),
    ):
        length = _length(bench, storage, write)
        stride = length // (count + 1) | 1
        places = sorted({*range(count), *range(stride, length, stride), *range(length - count, length)})
        problems = []
        for byte in places:
            if problem := _problem_after_cut(bench.rig(case, _SPEC, storage=storage), write, byte):
                problems.append(f"after {byte} bytes {problem}")
        bench.expect(
            f"None of {len(places)} cuts in its {length:,} bytes loses anything", not problems, problems[:3]
        )
