"""What goes on the autopilot: its parameter file, and ArduPilot's script."""

from pathlib import Path

SCRIPT = Path(__file__).with_name("cellwarden.lua")
