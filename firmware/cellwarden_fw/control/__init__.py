"""What the pack does: its switches, charging, balancing, heating and alarms."""
