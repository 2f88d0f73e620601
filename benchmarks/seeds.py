"""Simulate many seeded days, and check each one's events.csv.

    python benchmarks/seeds.py [--seeds 200] [--jobs 2]

The check reads the file with the csv module and works out article 6367A itself, using none of curbgate's code.
It also replays the file and compares the verdicts with the simulator's own. Exits 1 on any finding.
"""

import argparse
import contextlib
import csv
import datetime as dt
import io
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from pathlib import Path

FIVE_CASES = {"range", "settlement_above_high", "settlement_below_low", "single_trade", "no_trades"}
# Odd seeds run on the default day. Even ones take turns at these: a last trading day of BAX, of ONX and of CGB, two
# early closes, the days after the clocks change, and both later tick tables.
DATES = (
    *("2003-12-15", "2004-01-30", "2004-03-22", "2003-12-24", "2020-12-31"),
    *("2004-04-05", "2020-11-02", "2023-06-01", "2026-03-09"),
)


def regular_hours(symbol, date):
    opens = dt.time(8, 20) if symbol.startswith("CGB") else dt.time(8)
    return opens, dt.time(13) if (date.month, date.day) in ((12, 24), (12, 31)) else dt.time(15)


class Month:
    def __init__(self):
        self.regular = {}  # trade id -> price
        self.summarised = []
        self.traded = False
        self.settlement = None

    def prices(self):
        return [*self.regular.values(), *self.summarised]

    def allows(self, price):
        """In every case the band runs from the least to the greatest of the trades and the settlement."""
        known = [*self.prices(), self.settlement]
        return self.settlement is not None and min(known) <= price <= max(known)

    def case(self):
        prices = self.prices()
        if len(prices) < 2:
            return "single_trade" if prices else "no_regular_range" if self.traded else "no_trades"
        if self.settlement > max(prices):
            return "settlement_above_high"
        return "settlement_below_low" if self.settlement < min(prices) else "range"


def audit(path):
    """The prints outside their bands, how many prints of each kind were checked, and the day's cases."""
    months, outside, checked = defaultdict(Month), [], Counter()
    with open(path, newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            moment, month = dt.datetime.fromisoformat(row["time"]), months[row["symbol"]]
            opens, closes = regular_hours(row["symbol"], moment.date())
            if row["type"] == "settlement":
                month.settlement = Decimal(row["price"])
            elif row["type"] == "bust":
                del month.regular[row["id"]]
            elif row["type"] == "summary":
                month.regular, month.summarised = {}, [Decimal(row["low"]), Decimal(row["high"])]
            elif row["type"] == "trade":
                month.traded = True
                if moment.time() >= closes:
                    checked[row["kind"]] += 1
                    if not month.allows(Decimal(row["price"])):
                        outside.append(f"{row['symbol']} {row['id']} printed at {row['price']}, outside its band")
                elif moment.time() >= opens and row["kind"] == "regular":
                    month.regular[row["id"]] = Decimal(row["price"])
    return outside, checked, {month.case() for month in months.values() if month.settlement is not None}


def curbgate(*arguments):
    """Run a command in this process, and return what it printed."""
    from curbgate.cli.main import build_app

    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        build_app()([str(argument) for argument in arguments], standalone_mode=False)
    return out.getvalue()


def check_folder(folder):
    """What is wrong with a simulator's output, its counts, and its cases."""
    findings, counts, cases = audit(folder / "events.csv")
    own = (folder / "verdicts.csv").read_text("utf-8").splitlines()
    replayed = curbgate("replay", folder / "events.csv", "--format", "csv").splitlines()
    if own != replayed:
        first = next((pair for pair in zip(own, replayed, strict=False) if pair[0] != pair[1]), "one is shorter")
        findings.append(f"replay differs from the simulator: {first}")
    counts.update(row["decision"] for row in csv.DictReader(own))
    return findings, counts, cases


def check_seed(seed):
    with tempfile.TemporaryDirectory() as folder:
        date = () if seed % 2 else ("--date", DATES[seed // 2 % len(DATES)])
        curbgate("simulate", "--seed", seed, "--speed", "max", "--out", folder, *date)
        findings, counts, cases = check_folder(Path(folder))
    findings += [f"no month shows {case}" for case in sorted(FIVE_CASES - cases)]
    findings += [f"nothing to check: no {kind}" for kind in ("regular", "leg", "cancelled") if not counts[kind]]
    return [f"seed {seed}: {finding}" for finding in findings], counts


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    started, findings, totals = time.monotonic(), [], Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for found, counts in pool.map(check_seed, range(1, arguments.seeds + 1)):
            findings += found
            totals += counts
    print(
        *findings,
        f"{arguments.seeds} seeds in {time.monotonic() - started:.0f} s: {len(findings)} findings",
        f"restricted-session prints checked: {totals['regular']:,} outright, {totals['leg']:,} leg",
        f"verdicts compared: {totals['accepted']:,} accepted, {totals['rejected']:,} rejected, "
        f"{totals['cancelled']:,} swept",
        sep="\n",
    )
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
