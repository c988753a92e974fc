"""The same bytes in give the same bytes out, on every target and over a bad line."""

import random

import numpy as np
import pytest

from cellwarden.cell import load_cell
from cellwarden.pack import build_config
from cellwarden_fw.sample import ABSENT, REPLAYED, SHORTED
from cellwarden_hil.simulator import Pack, PackSpec, fly
from cellwarden_hil.targets import PowerCut, Refused, Samples, Target, TargetError, open_target
from cellwarden_hil.targets.in_process import InProcessTarget, Loopback, bench_link


def blob(series):
    return build_config(load_cell("generic-lipo"), series).to_blob()


def flight(series, seconds):
    return list(fly(Pack(PackSpec(series=series, soc_spread=0.02)), seconds=seconds))


def as_columns(samples):
    names = ("dt_ms", "current_ma", "cell_uv", "temp_cdeg", "pack_mv", "load_mv", "flags")
    return Samples(*(np.array([getattr(sample, name) for sample in samples]) for name in names))


def everything_from(target, series=14):
    """A session with a bit of all that the bench can do."""
    samples = flight(series, 12)
    target.start(blob(series), initial_soc_ppm=700_000, buses=True)
    seen = [target.step(sample).as_dict() for sample in samples[:20]]
    seen += [{k: v.tolist() for k, v in block.items()} for block in target.replay(as_columns(samples[20:80]))]
    target.reset()
    target.set_can_up(False)
    seen += [target.step(sample).as_dict() for sample in samples[80:90]]
    target.set_can_up(True)
    samples[-1].flags |= SHORTED
    seen += [target.step(sample).as_dict() for sample in samples[90:]]
    return seen, target.take_bus(), target.read_storage()


@pytest.fixture(scope="module")
def reference():
    seen, bus, storage = result = everything_from(InProcessTarget())
    assert any(row["flying"] for row in seen[-10:]) and seen[-1]["faults"] and bus.can and bus.uart
    return result


def test_the_hosts_short_cut_equals_the_real_link(reference):
    assert everything_from(Target(Loopback(bench_link()))) == reference


def test_qemu_equals_cpython(qemu, reference):
    assert everything_from(qemu) == reference


class BadLine:
    """Drops, repeats, corrupts and delays what passes, in both directions."""

    def __init__(self, line, seed):
        self.line, self.name, self.patience_s, self.halt = line, line.name, 60, line.halt
        self.rng = random.Random(seed)
        self.late = self.arriving = b""
        self.harm = dict.fromkeys(("dropped", "repeated", "corrupted", "cut"), 0)

    def spoil(self, frame):
        harm = self.rng.choice([*self.harm, *[None] * 8])
        if harm:
            self.harm[harm] += 1
        at = self.rng.randrange(len(frame))
        corrupted = frame[:at] + bytes([frame[at] ^ self.rng.randrange(1, 256)]) + frame[at + 1 :]
        spoilt = {"dropped": b"", "repeated": frame * 3, "corrupted": corrupted, "cut": frame[:at]}
        return spoilt.get(harm, frame)

    def write(self, frame):
        self.line.write(self.spoil(frame) + self.late)
        self.late = frame if frame[3:4] != b"H" and self.rng.random() < 0.2 else b""

    def read(self):
        *frames, self.arriving = (self.arriving + self.line.read()).split(b"\0")
        return b"".join(self.spoil(b"\0" + frame + b"\0") for frame in frames if frame)


@pytest.mark.parametrize("where", ["host", "qemu"])
def test_a_bad_line_changes_nothing(where, reference, request):
    device = Loopback(bench_link()) if where == "host" else request.getfixturevalue("qemu").session.line
    line = BadLine(device, seed=3)
    target = Target(line)
    target.session.resend_s = 0.001 if where == "host" else 0.03
    assert everything_from(target) == reference
    assert min(line.harm.values()) > 10 and target.session.resends > 10
    if where == "qemu":
        request.getfixturevalue("qemu").session.forget_sequence()


def test_extreme_samples_cross_the_link_unchanged(qemu):
    rng = np.random.default_rng(5)
    cell_uv = rng.choice([ABSENT, -ABSENT, 0, 4_200_000], (40, 16))
    samples = Samples(
        [*rng.choice([0, 100, 70_000], 39), 10**12],
        rng.integers(-500_000, 500_000, 40),
        cell_uv,
        flags=REPLAYED,
    )
    results = []
    for target in (qemu, InProcessTarget()):
        target.start(blob(16), store=False)
        (columns,) = target.replay(samples)
        results.append({name: values.tolist() for name, values in columns.items()})
    assert results[0] == results[1]
    assert results[0]["raw_cell_uv"] == cell_uv.tolist()
    assert max(results[0]["dt_ms"]) == 2**30 - 1


@pytest.mark.parametrize("where", ["host", "qemu"])
def test_a_power_cut_tears_one_write_and_storage_can_be_carried_to_a_new_run(where, request):
    target = InProcessTarget() if where == "host" else request.getfixturevalue("qemu")
    sample = flight(6, 1)[0]
    target.start(blob(6))
    before = target.read_storage()
    target.cut_power_after(6)
    with pytest.raises(PowerCut):
        for _ in range(200):
            target.step(sample)
    torn = target.read_storage()
    assert 0 < sum(old != new for old, new in zip(before, torn, strict=True)) <= 6
    target.reset(power_loss=True)
    assert target.step(sample).series == 6

    target.start(blob(6), storage=torn, store=False)
    assert all(new == old for old, new in zip(torn, target.read_storage(), strict=True) if old != 255)


def test_the_device_checks_a_configuration_itself(qemu):
    with pytest.raises(Refused, match="qemu: the device refused the configuration: series must be from 1"):
        qemu.start(blob(6).replace(b"series=6", b"series=17"))


@pytest.mark.parametrize(
    ("name", "complaint"), [("missing", "no such serial port"), ("file", "cannot be used")]
)
def test_a_wrong_port_is_named(name, complaint, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(TargetError, match=f"{name}: {complaint}"), open_target(str(tmp_path / name)):
        pass
