"""What the pack does: states, charging, balancing, heating, alarms."""
