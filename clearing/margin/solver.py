"""How many lots of each offset save the most: an integer programme, solved by HiGHS and checked exactly."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...config.errors import InputError

# For each group of offsets that compete for the same positions.
TIME_LIMIT_S = 60.0

_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    # Leave the feasibility tolerance alone: at 1e-9, HiGHS cuts off the best pairing and still reports an optimum.
    # On problems this small, more threads only spin.
    "threads": 1,
    # This heuristic has a fixed cost of milliseconds, more than most accounts take to solve outright.
    "mip_heuristic_run_feasibility_jump": False,
}

Stock = Mapping[Hashable, int]


@dataclass(frozen=True)
class Choice:
    """What one lot saves, and how much it takes from each stock."""

    saving: Fraction
    uses: Mapping[Hashable, Fraction]

    def most(self, stock: Mapping[Hashable, int | Fraction]) -> int:
        return min(stock[key] // amount for key, amount in self.uses.items())


class Solver:
    """HiGHS is loaded when offsets first compete; an account with no such choice never needs it."""

    def __init__(self, time_limit_s: float = TIME_LIMIT_S) -> None:
        self._time_limit_s = time_limit_s

    def best_lots(self, choices: Sequence[Choice], stock: Stock) -> tuple[list[int], bool]:
        """The lots of each choice, and whether they are proven to be the best."""
        lots = [choice.most(stock) if choice.saving > 0 else 0 for choice in choices]
        proven = True
        for group in _rivals(choices, lots, stock):
            found, optimal = self._solve([choices[index] for index in group], stock)
            proven = proven and optimal
            for index, count in zip(group, found, strict=True):
                lots[index] = count
        return lots, proven

    def _solve(self, choices: Sequence[Choice], stock: Stock) -> tuple[list[int], bool]:
        highspy = _import_highspy()
        highs = highspy.Highs()
        for option, value in (_OPTIONS | {"time_limit": self._time_limit_s}).items():
            highs.setOptionValue(option, value)
        highs.passModel(_programme(highspy, choices, stock))
        if highs.run() == highspy.HighsStatus.kError:
            # HiGHS has one pool of threads per process, and the host program may have sized it already.
            highs.setOptionValue("threads", 0)
            highs.run()
        solution = highs.getSolution()
        found = [round(value) for value in solution.col_value] if solution.value_valid else [0] * len(choices)
        lots = _made_exact(choices, stock, found)
        return lots, lots == found and highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def _import_highspy() -> Any:
    try:
        import highspy
    except ImportError:
        raise InputError(
            "offsets compete for the same position, and choosing among them needs the HiGHS solver: "
            "install curbgate's solver extra, or run pip install highspy"
        ) from None
    return highspy


def _rivals(choices: Sequence[Choice], lots: Sequence[int], stock: Stock) -> Iterator[list[int]]:
    """Groups of choices that are linked by stocks too small to give each its fill."""
    users: defaultdict[Hashable, list[int]] = defaultdict(list)
    for index, choice in enumerate(choices):
        if lots[index]:
            for key in choice.uses:
                users[key].append(index)
    groups: list[set[int]] = []
    for key, indexes in users.items():
        if len(indexes) > 1 and sum(choices[index].uses[key] * lots[index] for index in indexes) > stock[key]:
            joined = set(indexes).union(*(group for group in groups if not group.isdisjoint(indexes)))
            groups = [group for group in groups if group.isdisjoint(joined)] + [joined]
    return (sorted(group) for group in groups)


def _programme(highspy: Any, choices: Sequence[Choice], stock: Stock) -> Any:
    rows = {key: row for row, key in enumerate(dict.fromkeys(key for choice in choices for key in choice.uses))}
    model = highspy.HighsLp()
    model.sense_ = highspy.ObjSense.kMaximize
    model.num_col_, model.num_row_ = len(choices), len(rows)
    model.col_cost_ = [float(choice.saving) for choice in choices]
    model.col_lower_ = [0.0] * len(choices)
    model.col_upper_ = [float(choice.most(stock)) for choice in choices]
    model.integrality_ = [highspy.HighsVarType.kInteger] * len(choices)
    model.row_lower_ = [-math.inf] * len(rows)
    model.row_upper_ = [float(stock[key]) for key in rows]
    starts = [0]
    for choice in choices:
        starts.append(starts[-1] + len(choice.uses))
    model.a_matrix_.start_ = starts
    model.a_matrix_.index_ = [rows[key] for choice in choices for key in choice.uses]
    model.a_matrix_.value_ = [float(amount) for choice in choices for amount in choice.uses.values()]
    return model


def _made_exact(choices: Sequence[Choice], stock: Stock, found: Sequence[int]) -> list[int]:
    """HiGHS works in floats. Grant its lots only as far as the stock exactly allows, then hand out what is left."""
    left: dict[Hashable, Fraction] = {key: Fraction(stock[key]) for choice in choices for key in choice.uses}
    lots = [0] * len(choices)
    order = sorted(range(len(choices)), key=lambda index: -choices[index].saving)
    for topping_up in (False, True):
        for index in order:
            room = choices[index].most(left)
            granted = room if topping_up else min(room, found[index])
            lots[index] += granted
            for key, amount in choices[index].uses.items():
                left[key] -= granted * amount
    return lots
