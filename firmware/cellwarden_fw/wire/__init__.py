"""The pack and the autopilot talk: DroneCAN, MAVLink 2 and plain CAN frames."""
