"""Run the speed benchmarks, or those named: `make bench BENCH_FLAGS="chain coverage"`."""

import sys

from benchmarks.against import against
from benchmarks.chain import chain, memory
from benchmarks.coding import codes, schedules
from benchmarks.growth import estimation, long_channels, receivers, rivals, scaling
from benchmarks.honesty import coverage, decibels, early_stop, finding
from benchmarks.low_rates import floors, known_by_counting, low_rates, splitting_speed
from benchmarks.peak import peak
from benchmarks.rivals import peers
from benchmarks.running import dask, startup, workers

SPEED = (
    chain,
    against,
    codes,
    peak,
    peers,
    receivers,
    rivals,
    estimation,
    long_channels,
    scaling,
    workers,
    memory,
    startup,
    dask,
)
HONESTY = (
    coverage,
    schedules,
    decibels,
    finding,
    early_stop,
    low_rates,
    known_by_counting,
    floors,
    splitting_speed,
)
SECTIONS = {run.__name__: run for run in (*SPEED, *HONESTY)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; there are: {', '.join(SECTIONS)}")
    for run in [SECTIONS[name] for name in sys.argv[1:]] or SPEED:
        print(f"{run.__name__}: {run.__doc__}", flush=True)
        run()
