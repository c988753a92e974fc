import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import cellwarden
from cellwarden.commands import main
from cellwarden.logbooks import cache, keeping
from cellwarden.logbooks.season import DEMO, Career, fly_season
from cellwarden.simulation.configuring import configure
from cellwarden.simulation.fitted_cell import simulated_cell
from cellwarden_hil.scenarios import SCENARIOS, Bench, run_scenario
from cellwarden_hil.targets import open_target

pytestmark = pytest.mark.filterwarnings("ignore:left out")

BRIEF = Career("a", cycles=100, flights=3, depth=0.35, series=2, c_rate=9)
COLUMNS = (
    "pack,source,start,duration_s,used_ah,capacity_ah,capacity_sigma_ah,resistance_mohm,lowest_cell_v,"
    "max_temp_c,time_left_s,weak_cell"
)


@pytest.fixture
def logs(tmp_path, monkeypatch):
    """The flights of pack a in order of time, under the folder "logs"."""
    monkeypatch.chdir(tmp_path)
    return list(fly_season(BRIEF, Path("logs")))


def keep(*given, out=None, **options):
    return cellwarden.logbook(given or "logs", out=out, **{"capacity_ah": 5, "jobs": 1} | options)


def rewrite(path, change, to=None):
    change(pd.read_csv(path)).to_csv(to or path, index=False)


def undated(frame):
    return frame.drop(columns="time").assign(time_s=frame.index)


def test_a_folder_needs_no_options(logs, capsys):
    assert main(["logbook", "logs", "--out", "book"]) == 0
    assert Path("book/flights.csv").read_text().startswith(COLUMNS)
    flights, first = pd.read_csv("book/flights.csv"), pd.read_csv(logs[0])
    assert flights["source"].tolist() == list(map(str, logs))
    row = flights.iloc[0]
    assert (row["pack"], row["start"], row["duration_s"]) == ("a", "2025-03-15T10:00:00", len(first) - 1)
    assert row["used_ah"] == pytest.approx(5 * BRIEF.depth, rel=0.02)
    assert row["lowest_cell_v"] == first[["cell_1_v", "cell_2_v"]].min(axis=None)
    assert (row["max_temp_c"], row["weak_cell"]) == (first["temp_c"].max(), 0)
    assert row["time_left_s"] > 60
    assert "a: " in capsys.readouterr().out


def test_dated_logs_go_by_time_and_others_as_given(logs):
    assert keep(*logs[::-1]).flights["source"].tolist() == list(map(str, logs))
    for log, name in zip(logs, ("flight 10.csv", "flight 9.csv", "flight 11.csv"), strict=True):
        rewrite(log, undated, name)
        log.unlink()
    given = ["flight 11.csv", "flight 9.csv", "flight 10.csv"]
    assert keep(*given).flights["source"].tolist() == given
    assert keep(".").flights["source"].tolist() == ["flight 9.csv", "flight 10.csv", "flight 11.csv"]


def test_serial_numbers_tell_packs_apart_and_adopt_their_subfolder(logs):
    rewrite(logs[0], lambda frame: frame.assign(battery_serial="X1"))
    assert keep().flights["pack"].tolist() == ["X1"] * 3
    rewrite(logs[1], lambda frame: frame.assign(battery_serial="X2"))
    assert keep().flights["pack"].tolist() == ["a", "X1", "X2"]


def test_the_gauge_starts_each_flight_with_what_it_learned(logs):
    """On a label that is too large, a gauge that has seen the pack before promises less."""
    rows = [
        keep(*given, capacity_ah=6, cell=simulated_cell()).flights.iloc[-1] for given in (logs, logs[-1:])
    ]
    assert rows[0]["time_left_s"] < rows[1]["time_left_s"]


def test_a_flight_counts_once_however_it_is_given(logs):
    once = keep().flights
    shutil.copy(logs[0], "logs/a/flight-001 (1).csv")
    shutil.copytree("logs/a", "logs/backup")
    assert main(["convert", str(logs[1]), "--out", "logs/a/z.csv"]) == 0
    Path("logs/a/loop").symlink_to("..")
    twice = keep("logs", logs[2], "logs")
    assert twice.flights.equals(once)
    assert (
        len(twice.left_out) == 6 and twice.left_out["cause"].str.startswith("the same log as logs/a/").all()
    )


def test_unreadable_files_are_listed_and_the_rest_go_on(logs, capsys):
    Path("logs/a/empty.bin").touch()
    Path("logs/a/notes.txt").write_text("bought in March")
    Path("logs/a/film.mp4").write_bytes(b"\0" * 99)
    Path("logs/a/storage.bin").write_bytes(b"\1" * 4096)
    Path("logs/a/.DS_Store").touch()
    assert main(["logbook", "logs", "gone.csv", "--jobs", "1", "--out", "book"]) == 0
    assert len(pd.read_csv("book/flights.csv")) == 3
    told, page = capsys.readouterr().err, Path("book/report.html").read_text()
    for name in ("empty.bin", "notes.txt", "film.mp4", "storage.bin", "gone.csv"):
        assert name in told and name in page
    assert "not a storage image" in page and "DS_Store" not in page


def test_with_nothing_to_read_nothing_is_written(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("bought in March")
    assert main(["logbook", str(tmp_path), "--out", str(tmp_path / "book")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "notes.txt" in line
    assert [file.name for file in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize(("added", "replayed"), [(2, 1), (1, 2), (0, 3)])
def test_a_second_run_replays_from_the_new_log_on_and_equals_a_fresh_one(logs, added, replayed):
    fly_season(replace(BRIEF, name="b", flights=1, seed=50), Path("logs"))
    keep(out="fresh")
    logs[added].rename("aside")
    assert keep(out="logs/book").replayed == 3
    Path("aside").rename(logs[added])
    second = keep(out="logs/book")
    assert second.replayed == replayed and second.left_out.empty
    for name in ("flights.csv", "report.html"):
        assert Path("logs/book", name).read_bytes() == Path("fresh", name).read_bytes()


def test_what_the_cache_depends_on(logs, monkeypatch):
    logs[2].unlink()
    assert [keep(out="book").replayed for _ in range(2)] == [2, 0]
    rewrite(logs[0], lambda frame: frame[:-1])
    assert keep(out="book").replayed == 2
    assert keep(out="book", capacity_ah=5.1).replayed == 2
    monkeypatch.setattr(keeping, "code_digest", lambda: "of other firmware")
    assert keep(out="book", capacity_ah=5.1).replayed == 2
    monkeypatch.setattr(cache, "VERSION", cache.VERSION + 1)
    assert keep(out="book", capacity_ah=5.1).replayed == 2


def test_the_codes_digest_covers_the_firmware(tmp_path, monkeypatch):
    monkeypatch.setattr(cache.cellwarden_fw, "__file__", str(tmp_path / "__init__.py"))
    before = cache.code_digest.__wrapped__()
    (tmp_path / "gauge.py").touch()
    assert cache.code_digest.__wrapped__() != before


@pytest.mark.parametrize(
    "damage", [lambda data: b"junk", lambda data: data.replace(b'"used_ah": 1', b'"used_ah": 7')]
)
def test_a_damaged_cache_is_only_a_slower_run(logs, damage):
    first, file = keep(logs[0], out="book"), Path("book/logbook.cache")
    file.write_bytes(damage(file.read_bytes()))
    second = keep(logs[0], out="book")
    assert second.replayed == 1 and second.flights.equals(first.flights)


def test_the_folder_of_logs_may_be_the_output_too(logs):
    assert keep(out="logs").flights.equals(keep(out="logs").flights)
    assert keep(out="logs").left_out.empty


def test_processes_change_nothing(logs):
    fly_season(replace(BRIEF, name="b", flights=2, seed=50), Path("logs"))
    Path("logs/b/notes.txt").write_text("bought in March")
    alone, shared = keep(), keep(jobs=2)
    assert alone.flights.equals(shared.flights) and alone.left_out.equals(shared.left_out)


def test_names_stay_text(logs, capsys):
    name = "=1+1<b>\x1b[2J"
    Path(name).mkdir()
    logs[0].rename(Path(name, "<i>.csv"))
    assert main(["logbook", name, "--out", "book"]) == 0
    row = pd.read_csv("book/flights.csv").iloc[0]
    assert (row["pack"], row["source"]) == (f"'{name}", f"'{name}/<i>.csv")
    page = Path("book/report.html").read_text()
    assert "&lt;i&gt;.csv" in page and "1+1<b>" not in page
    assert "\x1b" not in capsys.readouterr().out


def test_packs_are_ranked_with_their_reasons(tmp_path):
    for career in DEMO:
        fly_season(career, tmp_path)
    fly_season(Career("hops", 0, 2, depth=0.08, seed=9), tmp_path)
    logbook = keep(tmp_path, cell=simulated_cell())
    packs = logbook.packs.set_index("pack")
    assert (packs.index[0], packs["verdict"].iloc[0]) == ("alpha", "fly")
    assert packs["verdict"].tolist() == sorted(packs["verdict"], key=["fly", "watch", "retire"].index)
    assert (
        packs.loc["charlie", "verdict"] == "retire" and "of its rated 5 Ah" in packs.loc["charlie", "reason"]
    )
    assert packs.loc["bravo", "verdict"] != "fly" and "Cell 3" in packs.loc["bravo", "reason"]
    assert packs.loc["hops", "verdict"] == "watch" and "too shallow" in packs.loc["hops", "reason"]
    sigmas_ah = logbook.flights.groupby("pack")["capacity_sigma_ah"].last()
    assert sigmas_ah["hops"] > 1.5 * sigmas_ah["alpha"]


def test_a_pack_that_doubles_its_capacity_is_taken_for_two(data_dir):
    logs = [data_dir / "flight_logs" / name for name in ("edgetx_6s_wing.csv", "icharger_6s_discharge.txt")]
    assert "may be of different packs" in cellwarden.logbook(logs).packs["reason"].iloc[0]


def test_a_boards_image_gives_what_it_learned_and_its_black_box_a_row(tmp_path):
    with open_target("host") as target:
        outcome = run_scenario(SCENARIOS["drone-flight"], Bench(target, configure))
    (tmp_path / "board.bin").write_bytes(outcome.evidence.storage)
    row = cellwarden.logbook(tmp_path).flights.iloc[0]
    assert row["kind"] == "board"
    assert row["capacity_ah"] == pytest.approx(5, rel=0.03) and row["capacity_sigma_ah"] < 0.3


def test_what_an_earlier_release_stored_counts():
    stored = Path(__file__).parents[2] / "promises/release_0_1_0"
    board, box = (cellwarden.logbook(stored / name) for name in ("storage.bin", "blackbox.csv"))
    assert "recorded trips" in board.packs["reason"][0]
    lowest_v = pd.read_csv(stored / "blackbox.csv").filter(like="cell_").min(axis=None)
    assert [book.flights["lowest_cell_v"][0] for book in (board, box)] == pytest.approx(
        [lowest_v] * 2, abs=0.002
    )


def test_real_logs_of_unlike_aircraft_are_not_one_pack(data_dir):
    names = (
        "arducopter_3_4_4s.bin",
        "arducopter_3_6_4s.bin",
        "px4_two_batteries.ulg",
        "icharger_2s_storage.txt",
    )
    logbook = cellwarden.logbook([data_dir / "flight_logs" / name for name in names], jobs=1)
    flights = logbook.flights
    assert len(flights) == flights["pack"].nunique() == 5
    assert sorted(flights["used_ah"]) == pytest.approx([0.0005, 0.0026, 0.226, 0.538, 0.603], abs=0.003)
    assert "retire" not in logbook.packs["verdict"].tolist()
