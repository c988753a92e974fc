import http.client
import queue
import threading

import pandas as pd
import pytest

from cellwarden.commands import main
from cellwarden.monitor import feed as feed_module
from cellwarden.monitor.feed import Feed
from cellwarden.monitor.readings import describe
from cellwarden.monitor.recorder import Recorder
from cellwarden.monitor.server import Dashboard
from cellwarden.simulation.configuring import configure
from cellwarden_fw.sample import STALE
from cellwarden_hil.scenarios.rig import Rig
from cellwarden_hil.simulator import PackSpec
from cellwarden_hil.targets import TargetError, open_target


def new_rig(target, series=3):
    spec = PackSpec(series=series)
    return Rig(target, configure(spec, {}), spec)


@pytest.fixture
def rig():
    with open_target("host") as target:
        yield new_rig(target)


@pytest.fixture
def line(tmp_path):
    """A feed, and a queue of what its source will give or raise."""
    arrivals = queue.Queue()

    def source():
        while not isinstance(arrival := arrivals.get(), Exception):
            yield arrival
        raise arrival

    with Feed("test", source, Recorder(tmp_path)) as feed:
        yield feed, arrivals
        arrivals.put(TargetError("over"))


def test_a_silent_source_goes_stale_and_keeps_its_last_readings(line, rig, eventually, monkeypatch):
    feed, arrivals = line
    monkeypatch.setattr(feed_module, "STALE_AFTER_S", 600)
    assert (feed.state()["live"], feed.state()["readings"]) == (False, None)
    arrivals.put(rig.tick())
    eventually(lambda: feed.state()["live"])
    monkeypatch.setattr(feed_module, "STALE_AFTER_S", 0.1)
    eventually(lambda: not feed.state()["live"])
    assert len(feed.state()["readings"]["cells"]) == 3


def test_a_recordings_clock_runs_on_when_the_board_restarts(line, rig, eventually):
    feed, arrivals = line
    feed.recorder.start()
    ticks = [rig.tick() for _ in range(3)]
    for arrival in [*ticks, TargetError("unplugged"), *ticks]:
        arrivals.put(arrival)
    eventually(lambda: "6 rows" in feed.recorder.state()["message"])
    steps_s = pd.read_csv(feed.recorder.saved[0])["Test Time / s"].diff().round(3).tolist()
    assert steps_s[1:3] == steps_s[4:] == [0.1, 0.1]
    assert steps_s[3] > 0


def test_recordings_never_share_a_file_or_mix_two_packs(rig, tmp_path):
    recorder = Recorder(tmp_path)
    for _ in range(2):
        recorder.stop()
        recorder.start()
        recorder.add(0, rig.tick())
    recorder.add(100, new_rig(rig.target, series=4).tick())
    assert [len(pd.read_csv(path)) for path in tmp_path.iterdir()] == [1, 1]
    assert "another number of cells" in recorder.state()["message"]


def test_a_recording_that_cannot_be_written_says_so(rig, tmp_path):
    (tmp_path / "file").touch()
    recorder = Recorder(tmp_path / "file" / "logs")
    recorder.start()
    recorder.add(0, rig.tick())
    state = recorder.state()
    assert (state["on"], state["failed"]) == (False, True)


def test_a_trip_in_flight_says_land_now_and_why(rig):
    rig.switch_on()
    rig.take_off()
    assert describe(rig.now.telemetry)["verdict"]["word"] == "In flight"
    for cell in rig.pack.cells:
        cell.fault_heat_w = 40
    rig.run(400, 0.5, until=lambda tick: tick.faults)
    verdict = describe(rig.now.telemetry)["verdict"]
    assert (verdict["word"], verdict["tone"]) == ("Land now", "bad")
    assert "°C" in verdict["reason"]


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/state", {}, 200),
        ("GET", "/state", {"Host": "other.example"}, 403),
        ("GET", "/../feed.py", {}, 404),
        ("GET", "/recording/start", {}, 404),
        ("POST", "/recording/start", {}, 403),
        ("POST", "/recording/start", {"Origin": "http://other.example"}, 403),
        ("POST", "/recording/start", {"Host": "localhost:9", "Origin": "http://localhost:8"}, 403),
        ("POST", "/recording/start", {"Host": "localhost:9", "Origin": "http://localhost:9"}, 200),
    ],
)
def test_only_the_monitors_own_page_is_answered(line, method, path, headers, status):
    feed, _ = line
    with Dashboard(feed) as dashboard:
        assert dashboard.server_address[0] == "127.0.0.1"
        threading.Thread(target=dashboard.handle_request, daemon=True).start()
        connection = http.client.HTTPConnection(*dashboard.server_address)
        connection.request(method, path, headers=headers)
        assert connection.getresponse().status == status
    assert feed.recorder.state()["on"] == (method == "POST" and status == 200)


def test_bad_options_get_one_line(line, capsys, tmp_path):
    with Dashboard(line[0]) as taken:
        for options, cause in [
            (["--simulate", "--http-port", str(taken.server_address[1])], "--http-port"),
            (["--simulate", "--out", __file__], "not a folder"),
            (["--port", str(tmp_path / "absent")], "absent"),
            (["--port", "COM3", "--simulate"], "not both"),
        ]:
            assert main(["monitor", *options]) == 2
            (message,) = capsys.readouterr().err.splitlines()
            assert cause in message


def test_a_silent_front_ends_old_readings_are_neither_shown_nor_recorded(rig, tmp_path):
    recorder = Recorder(tmp_path)
    recorder.start()
    live = rig.run(2)[-1].telemetry
    rig.errors.flags |= STALE
    stale = rig.run(0.1)[-1].telemetry
    for clock_ms, telemetry in enumerate((live, stale)):
        recorder.add(clock_ms, telemetry)
    recorder.stop()
    assert [describe(each)["texts"]["voltage"][-1] for each in (live, stale)] == ["V", "–"]
    assert len(pd.read_csv(recorder.saved[0])) == 1
