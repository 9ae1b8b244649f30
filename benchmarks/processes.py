"""Time and memory of whole commands. It needs a POSIX system.

python -m benchmarks.processes [--row GLOB]...

The lots take only the rows given, since 800 parts on every row take half an hour.
"""

import argparse
import os
import subprocess
import tempfile
import time
from statistics import median

from .commands import HWTEST, PARTS


def cost(*arguments: str, repeats: int = 1) -> tuple[float, float]:
    """The median seconds, and the megabytes of the largest process."""
    times = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            began, quiet = (
                time.perf_counter(),
                dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL),
            )
            with subprocess.Popen([*HWTEST, *arguments], cwd=folder, **quiet) as process:
                _, status, usage = os.wait4(process.pid, 0)
            times.append(time.perf_counter() - began)
        if status:
            raise RuntimeError(f"hwtest {' '.join(arguments)} ended with status {status}")
    return median(times), usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--row", action="append")
    rows = [f"--row={row}" for row in parser.parse_args().row or ("iq", "toff_52k")]
    print(f"--help: {cost('--help', repeats=5)[0]:.2f} s")
    for part in PARTS:
        command = "run", part, "--sim", "--stress", "--no-report"
        with tempfile.TemporaryDirectory() as os.environ["HWTEST_CACHE"]:
            (first, _), (later, megabytes) = cost(*command), cost(*command)
        print(f"{part}: {later:.1f} s, {megabytes:.0f} MB; {first:.1f} s with no cache", flush=True)
    del os.environ["HWTEST_CACHE"]
    for parts in (80, 800):
        lot = "--lot=L", f"--lot-size={parts}", "--all", "--no-report"
        seconds, megabytes = cost("inspect", "MAP3612", "--sim", *lot, *rows)
        print(f"a lot of {parts}: {seconds / parts:.3f} s for each part, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
