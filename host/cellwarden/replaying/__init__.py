"""Replay a log through the firmware, open loop, and describe what it did."""

from cellwarden.replaying.result import Replay
from cellwarden.replaying.running import replay_log
from cellwarden.replaying.sizing import PackChoice, choose_pack

__all__ = ["PackChoice", "Replay", "choose_pack", "replay_log"]
