"""A pack's autopilot parameters, in the file format that each autopilot's ground stations load."""

from cellwarden_fw.config import Config
from cellwarden_hil.autopilots import parameters

_AUTOPILOT_COMPONENT = 1
_MAV_PARAM_TYPES = {int: 6, float: 9}  # INT32 and REAL32


def ardupilot_file(config: Config, flight_s: float | None, vehicle: str) -> str:
    """For Mission Planner and MAVProxy."""
    chosen = parameters.ardupilot_parameters(config, flight_s, vehicle)
    return _text(
        *_heading(f"ArduPilot ({vehicle})", config, flight_s),
        *(f"{name},{value}" for name, value in chosen.items()),
    )


def px4_file(config: Config, flight_s: float | None) -> str:
    """For QGroundControl: system, component, name, value and type."""
    if config.dronecan:
        note = "# With DroneCAN motor controllers, make UAVCAN_ENABLE 3."
    else:
        note = f"# Needs PX4 1.15 or later, and a serial port set to MAVLink at {config.mavlink_baud} baud."
    return _text(
        *_heading("PX4", config, flight_s),
        note,
        *(
            f"{config.mavlink_system}\t{_AUTOPILOT_COMPONENT}\t{name}\t{value}\t{_MAV_PARAM_TYPES[type(value)]}"
            for name, value in parameters.px4_parameters(config, flight_s).items()
        ),
    )


def _heading(autopilot: str, config: Config, flight_s: float | None) -> list[str]:
    share = parameters.reserve(config, flight_s)
    full_s = flight_s or parameters.shortest_flight_s(config)
    return [
        f"# Cellwarden: {autopilot} with a {config.series}S {config.capacity_mah / 1000:g} Ah pack.",
        f"# Returns with {share:.0%} of the rated charge still usable, and lands with {share / 2:.0%}.",
        f"# The return has {share * full_s:.0f} s if a full pack flies {full_s / 60:.1f} min"
        + ("." if flight_s else ": a cautious guess, which --flight-min replaces."),
        "# Load it, reboot, and load it again: some parameters appear only once others are set.",
        "# No real autopilot has run this. Try the failsafes on the ground first.",
    ]


def _text(*lines: str) -> str:
    return "\n".join(lines) + "\n"
