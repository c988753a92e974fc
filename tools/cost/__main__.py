"""Measure what the firmware costs. Writes build/bench.json and the tables in docs/cost.md."""

import json
from pathlib import Path

from tools.cost import board, estimator, host_speed
from tools.doc_tables import refresh, table

ROOT = Path(__file__).parents[2]
SERIES = (1, 6, 14)
ROWS = (
    "Estimator, mean step",
    "The same in C",
    "Ours over C",
    "The same in float MicroPython",
    "Float over ours",
    "Worst tick",
    "Mean tick",
    "Worst tick with the bus traffic that follows it",
)


def main() -> None:
    figures: dict[str, int] = {}
    columns = []
    boards = {series: board.board_cost(series) for series in (*SERIES, 16)}
    for series in SERIES:
        integer, cost = estimator.integer_counts(series), boards[series]
        ours, c, floats = (
            int(integer["viper"]),
            int(integer["c"]),
            int(estimator.float_counts(series)["float"]),
        )
        counts = {"estimator": ours, "tick": cost.worst_tick, "float": floats, "c": c}
        figures |= {f"{name}_instructions_{series}s": count for name, count in counts.items()}
        columns.append(
            [f"{ours:,}", f"{c:,}", f"{ours / c:.2f}", f"{floats:,}", f"{floats / ours:.1f}"]
            + [f"{count:,}" for count in (cost.worst_tick, cost.mean_tick, cost.worst_period)]
        )
    figures["bytes_allocated_per_tick"] = max(cost.allocated_bytes for cost in boards.values())
    figures["heap_used_bytes"] = boards[16].heap_bytes
    figures["flash_bytes"] = board.flash_bytes()
    (ROOT / "build").mkdir(exist_ok=True)
    (ROOT / "build/bench.json").write_text(json.dumps(figures, indent=1) + "\n")

    memory = [
        ["Allocated in a tick", f"{figures['bytes_allocated_per_tick']:,}"],
        *([f"Heap, {series}S", f"{cost.heap_bytes:,}"] for series, cost in boards.items()),
        ["Flash", f"{figures['flash_bytes']:,}"],
    ]
    host = host_speed.measure()
    tables = {
        "instructions": table(
            ["Instructions", *(f"{series}S" for series in SERIES)], list(zip(ROWS, *columns, strict=True))
        ),
        "memory": table(["Bytes", "Measured"], memory),
        "host": table(
            ["On the host", "Measured"],
            [
                ["Replay, µs a row", f"{host['replay_us_per_row']:.0f}"],
                ["FilterPy's UKF, µs a row", f"{host['filterpy_us_per_row']:.0f}"],
                ["Time at ten times the rows", f"{host['time_at_ten_times']:.1f} times"],
                ["Peak memory at ten times the rows", f"{host['memory_at_ten_times']:.1f} times"],
            ],
        ),
    }
    refresh(ROOT / "docs/cost.md", tables)
    print(*tables.values(), sep="\n\n")


if __name__ == "__main__":
    main()
