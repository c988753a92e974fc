import tomllib

import pytest
import tomli_w

from cellwarden.simulation.scenario_file import parse_scenario
from cellwarden_hil.campaign.missions import plan_mission
from cellwarden_hil.campaign.tally import Flown, Tally
from cellwarden_hil.campaign.troubles import FAULTS, UPSETS
from cellwarden_hil.scenarios.criteria import Findings


def test_missions_repeat_by_seed_and_survive_being_saved():
    first, again, other = (plan_mission(seed, 7) for seed in (1, 1, 2))
    assert first == again != other
    assert tomllib.loads(tomli_w.dumps(first.document)) == first.document


def test_they_cover_every_size_link_and_trouble():
    missions = [plan_mission(0, number) for number in range(300)]
    assert {mission.document["battery"]["series"] for mission in missions} == set(range(3, 17))
    assert len({mission.link for mission in missions}) == 5
    assert {trouble for mission in missions for trouble in mission.troubles} > {*FAULTS, *UPSETS}


@pytest.mark.parametrize("chemistry", ["lipo", "li-ion", "lfp"])
@pytest.mark.parametrize(("series", "capacity_ah", "parallel"), [(1, 0.5, 1), (16, 5, 40)])
def test_any_pack_gets_missions_that_a_scenario_file_may_hold(chemistry, series, capacity_ah, parallel):
    battery = {"chemistry": chemistry, "series": series, "capacity_ah": capacity_ah, "parallel": parallel}
    for number in range(24):
        _, script = parse_scenario(plan_mission(5, number, battery).document, "", None)
        assert script.spec.capacity_ah == capacity_ah * parallel


@pytest.mark.parametrize(
    ("changes", "count", "passed"),
    [
        ({}, 1, True),
        ({"cut": "at 3 s"}, 1, False),
        ({"lowest_after_v": 2.69}, 1, False),
        ({"notice_s": 59}, 1, False),
        ({"faults": ["hot"]}, 2, True),
        ({"faults": ["hot"]}, 3, False),
    ],
)
def test_of_200_flights_none_may_fail_but_two_may_raise_a_fault(changes, count, passed):
    mission = next(m for n in range(20) if "faults" in (m := plan_mission(0, n)).document["judge"])
    sound = {
        "airborne_s": 9,
        "cut": None,
        "lowest_after_v": 3.0,
        "notice_s": 60,
        "faults": [],
        "landings": {},
    }
    flights = [Flown(n, mission, Findings(**sound | (changes if n < count else {}))) for n in range(200)]
    assert Tally(0, flights).passed == passed
