"""Replay a log through the firmware, open loop, and describe what it did."""

from cellwarden.replaying.result import Replay
from cellwarden.replaying.running import replay_log

__all__ = ["Replay", "replay_log"]
