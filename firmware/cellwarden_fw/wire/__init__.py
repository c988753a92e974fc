"""What the pack tells an autopilot: DroneCAN, MAVLink 2 and plain CAN frames."""
