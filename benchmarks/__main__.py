"""Run all benchmarks, or those named: `make bench BENCH_FLAGS="chain peers"`."""

import sys

from benchmarks.chain import chain, memory

SECTIONS = {section.__name__: section for section in (chain, memory)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; there are: {', '.join(SECTIONS)}")
    for name in sys.argv[1:] or SECTIONS:
        print(f"{name}: {SECTIONS[name].__doc__}", flush=True)
        SECTIONS[name]()
