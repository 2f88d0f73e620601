"""Kill the real gateway again and again under load, and check that nothing is lost or repeated.

python benchmarks/kills.py --kills 200 --durability os
python benchmarks/kills.py --kills 200 --durability fsync
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from tests.gateway.simulation.killing import run_kills
from tests.processes import PROGRAM


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--durability", choices=("os", "fsync"), default="os")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--minutes", type=float, default=60, help="after which there are no more kills")
    options = parser.parse_args()
    subprocess.run([*PROGRAM, "--version"], check=True)
    started = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="curbgate-") as folder:
        tally = run_kills(Path(folder), options.kills, options.durability, options.seed, options.minutes * 60)
    print(", ".join(f"{count:,} {what}" for what, count in tally.items()))
    print(f"nothing lost or repeated, with durability {options.durability}, in {time.monotonic() - started:.0f} s")


if __name__ == "__main__":
    main()
