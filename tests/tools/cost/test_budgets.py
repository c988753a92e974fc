"""Holds the counts and sizes of docs/cost.md, so that later work cannot lose them."""

import pytest

from cellwarden_hil.builder.bundle import firmware_files
from cellwarden_hil.emulator import PYBOARD_FLASH_BYTES
from cellwarden_hil.emulator.remote import run_on_device
from tools.cost import board, estimator


def test_the_counter_counts_a_known_assembly_loop_exactly():
    assert estimator.known_loop(123_456) == 2 * 123_456


def test_the_estimator_costs_near_c_and_far_less_than_floats():
    integer, floats = estimator.integer_counts(14), estimator.float_counts(14)
    assert integer["viper"] <= 30_000
    assert 1000 < integer["c"] < integer["viper"] <= 2 * integer["c"]
    assert floats["float"] >= 6 * integer["viper"]
    assert floats["soc"] == pytest.approx(integer["soc"], abs=0.001)


def test_the_worst_tick_at_14s_is_within_budget_and_allocates_nothing():
    cost = board.board_cost(14)
    assert 50_000 < cost.mean_tick < cost.worst_tick <= 600_000
    assert cost.allocated_bytes == 0


def test_the_heap_at_16s_has_room_to_spare():
    assert 40_000 < board.board_cost(16).heap_bytes <= 85_000


def free_flash_bytes():
    import os

    block_bytes, _, _, free_blocks = os.statvfs("/flash")[:4]
    return block_bytes * free_blocks


def test_the_files_are_within_budget_and_fit_a_pyboards_file_system():
    assert board.flash_bytes() <= 90_000
    files = {f"board/{path}": content for path, content in firmware_files("pyboard_bq76952").items()}
    assert run_on_device(free_flash_bytes, files=files, flash_bytes=PYBOARD_FLASH_BYTES) > 5000
