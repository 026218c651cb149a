"""Time and memory of `ridership analyze` on simulated bus networks over two years. Arguments are sizes."""

import sys

import ridership as rs
from benchmarks.common import output_path, print_table, run_command


def bus_arguments(n_stops):
    """Write a network's files, and return what names them to a command."""
    network = rs.simulate.bus_network(n_stops, 730)
    counts, events, stations = map(output_path, ("bus.parquet", "bus_events.csv", "bus_stations.csv"))
    network.panel.to_frame().to_parquet(counts)
    network.events.to_csv(events, index=False)
    network.stations.to_csv(stations, index=False)
    return counts, "--country", network.country, "--events", events, "--stations", stations


def analyze(n_stops):
    out = output_path(f"scale_{n_stops}")
    seconds, megabytes = run_command("analyze", *bus_arguments(n_stops), "--out", out, "--quiet")
    return seconds, megabytes, (out / "report.html").stat().st_size / 1e6


def main(sizes):
    analyze(200)  # Compile first.
    measured = {size: analyze(size) for size in sizes}
    seconds, megabytes, _ = measured[sizes[0]]
    print_table(
        ["Stops", "Seconds", "Times the first", "Peak MB", "Times the first", "Report MB"],
        [
            [size, f"{s:.0f}", f"{s / seconds:.1f}", f"{mb:.0f}", f"{mb / megabytes:.1f}", f"{page:.1f}"]
            for size, (s, mb, page) in measured.items()
        ],
    )


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [2000, 6000, 20000])
