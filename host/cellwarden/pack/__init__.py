"""The pack file, and the firmware's Config made from it."""

from pathlib import Path

from cellwarden.pack.building import build_config, load_pack, sized_cell
from cellwarden.pack.file import PackFile, pack_toml, pack_values, read_pack

EXAMPLE = Path(__file__).with_name("example.toml")

__all__ = [
    "EXAMPLE",
    "PackFile",
    "build_config",
    "load_pack",
    "pack_toml",
    "pack_values",
    "read_pack",
    "sized_cell",
]
