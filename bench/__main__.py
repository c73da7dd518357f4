"""Run the benchmarks, print their summary, and write it to out/bench. Other arguments go to pytest."""

import argparse
import json
import sys
from pathlib import Path

import pytest

from bench import summary


def main():
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the ratios that have targets, and no plots")
    parser.add_argument("--out", type=Path, default=Path("out/bench"))
    options, others = parser.parse_known_args()
    options.out.mkdir(parents=True, exist_ok=True)
    report = options.out / "benchmarks.json"
    arguments = [
        str(Path(__file__).parent),
        "-q",
        "-o",
        "python_files=bench_*.py",
        "-o",
        "markers=full: not in --quick",
    ]
    arguments += [
        f"--benchmark-json={report}",
        "--benchmark-quiet",
        "--benchmark-min-rounds=3",
        "--benchmark-max-time=0.4",
    ]
    status = pytest.main([*arguments, *(["-m", "not full"] if options.quick else []), *others])
    if not report.exists() or not report.stat().st_size:
        return status

    record = summary.Record(json.loads(report.read_text()))
    text = summary.markdown(record)
    (options.out / "summary.md").write_text(text, encoding="utf-8")
    print("\n" + text)
    if not options.quick:
        summary.plot_race(record, options.out / "error-against-time.png")
        summary.plot_sizes(record, options.out / "solvers-by-size.png")
    print(f"Written to {options.out}")
    return status


sys.exit(main())
