import random

import pandas as pd
import pytest

from cellwarden.cell import load_cell
from cellwarden.commands import main
from cellwarden.pack import build_config
from cellwarden_fw.sample import REPLAYED, Sample
from cellwarden_hil.simulator import Pack, PackSpec
from cellwarden_hil.standins.rig import BoardRig
from cellwarden_hil.targets import open_target


def stored(target, steps, **settings):
    """The image that steps of (ticks, dt_ms, current_ma, third cell's mV) leave."""
    target.start(build_config(load_cell("lg-hg2"), 4, **settings).to_blob())
    sample = Sample()
    sample.flags, sample.temp_cdeg[0], sample.temp_cdeg[1] = REPLAYED, -250, -400
    for ticks, sample.dt_ms, sample.current_ma, low_mv in steps:
        for cell in range(4):
            sample.cell_uv[cell] = 1000 * (low_mv if cell == 2 else 3600)
        for _ in range(ticks):
            target.step(sample)
    return target.read_storage()


TWO_TRIPS = [(120, 100, -6000, 3590), (40, 100, -7000, 2300), (2, 3_600_000, 0, 3590)] * 2


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    path = tmp_path_factory.mktemp("pack") / "storage.bin"
    with open_target("host") as target:
        path.write_bytes(stored(target, TWO_TRIPS, cell_offsets_uv=[5000] + [0] * 15, current_offset_ma=-100))
    return path


def test_the_emulator_stores_the_same_bytes_as_cpython(qemu):
    with open_target("host") as host:
        assert stored(qemu, TWO_TRIPS) == stored(host, TWO_TRIPS)


def test_trips_samples_and_report(image, tmp_path, capsys):
    assert main(["blackbox", str(image.parent), "--out", str(tmp_path)]) == 0
    trips, samples = pd.read_csv(tmp_path / "trips.csv"), pd.read_csv(tmp_path / "blackbox.csv")
    assert trips[["fault", "cell", "value", "unit"]].values.tolist() == [["under_voltage", 3, 2.3, "V"]] * 2
    assert set(trips["time_s"]) <= set(samples["time_s"]) and samples["time_s"].is_monotonic_increasing
    first = samples.iloc[0]
    assert (first["current_a"], first["cell_1_v"], first["cell_3_v"]) == (-6.1, 3.605, 3.59)
    assert (first["temp_c"], first["thermistor_2_c"], first["state"]) == (-2.5, -4, "flight")
    assert samples[samples["time_s"].diff() > 60]["current_a"].tolist() == [0]
    assert trips["reason"][0] in capsys.readouterr().out
    assert "cell 3, 2.3 V" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("choice", "first_s"), [([], 4), (["--trip", "2"], 7220)])
def test_the_csv_replays(image, tmp_path, choice, first_s):
    assert main(["blackbox", str(image), "--out", str(tmp_path), *choice]) == 0
    assert (
        main(["replay", str(tmp_path / "blackbox.csv"), "--cell", "lg-hg2", "--out", str(tmp_path / "run")])
        == 0
    )
    time_s = pd.read_csv(tmp_path / "run/trace.csv")["time_s"]
    assert time_s.iloc[0] == pytest.approx(first_s, abs=1) and time_s.iloc[-1] == pytest.approx(7230, abs=1.5)


def test_a_running_board_is_read_through_its_port(tmp_path):
    config = build_config(load_cell("generic-lipo"), 6, cold_trip_cdeg=-1500)
    with BoardRig(config, Pack(PackSpec(series=6, soc=0.6, ambient_c=-25))) as rig:
        rig.run(5)
        with rig.running():
            assert main(["blackbox", "--port", rig.port, "--out", str(tmp_path)]) == 0
    cold = pd.read_csv(tmp_path / "trips.csv").set_index("fault").loc["cold"]
    assert cold["value"] == pytest.approx(-25, abs=1) and cold["limit"] == -15
    assert main(["blackbox", str(tmp_path), "--out", str(tmp_path / "again")]) == 0
    assert (tmp_path / "again/blackbox.csv").read_text() == (tmp_path / "blackbox.csv").read_text()


def test_a_pack_that_never_tripped(tmp_path):
    (tmp_path / "blank.bin").write_bytes(b"\xff" * 4096)
    assert main(["blackbox", str(tmp_path / "blank.bin"), "--out", str(tmp_path / "out")]) == 0
    assert "No trip is stored" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "no such file"),
        (b"", "its size"),
        (bytes(3 << 20), "its size"),
        (random.Random(6).randbytes(4096), "neither sector"),
    ],
    ids=["missing", "empty", "huge", "noise"],
)
def test_bad_images(tmp_path, capsys, content, words):
    path = tmp_path / "image.bin"
    if content is not None:
        path.write_bytes(content)
    assert main(["blackbox", str(path), "--out", str(tmp_path / "out")]) == 2
    error = capsys.readouterr().err
    assert words in error and "image.bin" in error and error.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_a_trip_that_is_not_there(image, tmp_path, capsys):
    assert main(["blackbox", str(image), "--trip", "9", "--out", str(tmp_path / "out")]) == 2
    assert "no trip 9" in capsys.readouterr().err
