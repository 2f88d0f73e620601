"""The twelve offsets. Every amount is for the matched quantities; `nu` is the underlying's normal requirement.

Each formula scales with the quantity matched, which is what lets the pairing be a linear programme.
"""

from dataclasses import dataclass
from fractions import Fraction

from ..exact import ZERO, excess

# Workout risk: 20% of the normal requirement for each leg that must be closed in the market.
ONE_LEG = Fraction(1, 5)
TWO_LEGS = Fraction(2, 5)

MATRIX = "circular's matrix"


@dataclass(frozen=True)
class Form:
    source: str
    formula: str
    amount: Fraction


@dataclass(frozen=True)
class Requirement:
    article: str
    printed: Form
    other: Form | None = None


def _printed(formula: str, amount: Fraction) -> Form:
    return Form("as printed", formula, amount)


def _workout(nu: Fraction, direct: bool, rate: Fraction = ONE_LEG) -> Fraction:
    return ZERO if direct else rate * nu


def capital_loss(vc: Fraction, vu: Fraction, cash: Fraction, *, direct: bool) -> Fraction:
    """7202A 1) b) and e) A). `cash` is payable on a direct retraction, and receivable otherwise."""
    return excess(vc - (excess(vu - cash) if direct else cash))


def combined_loss(vc: Fraction, vp: Fraction, retraction_value: Fraction) -> Fraction:
    """7202A 1) c). By e) B), the retraction value is the underlying's if direct, and the cash receivable otherwise."""
    return excess(vc + vp - retraction_value)


def conversion_loss(vv: Fraction, vu: Fraction) -> Fraction:
    """7227 1) a)."""
    return excess(vv - vu)


def exercise_loss(vw: Fraction, payment: Fraction, vu: Fraction) -> Fraction:
    """7228 1) a)."""
    return excess(vw + payment - vu)


def long_capital(lc: Fraction, np: Fraction, nu: Fraction, *, direct: bool) -> Requirement:
    workout = _workout(nu, direct)
    return Requirement(
        "7202A 2)",
        _printed("min(Lc + Np, Nu) + 0.2 i Nu", min(lc + np, nu) + workout),
        Form(MATRIX, "Lc + Np + 0.2 i Nu", lc + np + workout),
    )


def long_capital_and_preferred(lcp: Fraction, nu: Fraction, *, direct: bool) -> Requirement:
    workout = _workout(nu, direct)
    return Requirement(
        "7202A 3)",
        _printed("min(Lcp, Nu) + 0.2 i Nu", min(lcp, nu) + workout),
        Form(MATRIX, "Lcp + 0.2 i Nu", lcp + workout),
    )


def long_capital_short_calls(
    lc: Fraction, nu: Fraction, *, vu: Fraction, x: Fraction, nc: Fraction, vk: Fraction, direct: bool
) -> Requirement:
    rest = lc + _workout(nu, direct)
    return Requirement(
        "7202A 4)",
        _printed("min(Nu, (X - (Vu - Nu))+) + Lc + 0.2 i Nu", min(nu, excess(x - (vu - nu))) + rest),
        Form("IIROC 5655", "min((Nc - Vk)+, (Vu - X)+) + Lc + 0.2 i Nu", min(excess(nc - vk), excess(vu - x)) + rest),
    )


def short_capital(lc: Fraction, np: Fraction, nu: Fraction) -> Requirement:
    total = lc + np + TWO_LEGS * nu
    return Requirement(
        "7202A 5)", _printed("max(Lc + Np + 0.4 Nu, Nu)", max(total, nu)), Form(MATRIX, "Lc + Np + 0.4 Nu", total)
    )


def short_capital_and_preferred(lcp: Fraction, nu: Fraction, *, direct: bool) -> Requirement:
    return Requirement(
        "7202A 6)",
        _printed("min(Lcp, Nu) + 0.4 i Nu", min(lcp, nu) + _workout(nu, direct, TWO_LEGS)),
        Form("IIROC 5654", "min(Lcp, Nu) + 0.4 Nu", min(lcp, nu) + TWO_LEGS * nu),
    )


def long_convertible(lv: Fraction, nu: Fraction, *, direct: bool, current: bool) -> Requirement:
    if current:
        return Requirement("7227 2)", _printed("Lv + 0.2 i Nu", lv + _workout(nu, direct)))
    return Requirement(
        "7227 3)",
        _printed("Lv + 0.2 Nu + 0.2 i Nu", lv + ONE_LEG * nu + _workout(nu, direct)),
        Form(f"{MATRIX} and IIROC 5642", "Lv + 0.4 Nu", lv + TWO_LEGS * nu),
    )


def short_convertible(lv: Fraction, nu: Fraction) -> Requirement:
    return Requirement("7227 4)", _printed("Lv + 0.4 Nu", lv + TWO_LEGS * nu))


def reorganization(vold: Fraction, vnew: Fraction) -> Requirement:
    return Requirement("7227 5)", _printed("(Vold - Vnew)+", excess(vold - vnew)))


def long_exercisable(pc: Fraction, lw: Fraction, nu: Fraction, *, direct: bool, current: bool) -> Requirement:
    """`pc` is the exercise payment in a client's account, and zero in the firm's."""
    if current:
        return Requirement("7228 2)", _printed("Pc + Lw + 0.2 i Nu", pc + lw + _workout(nu, direct)))
    return Requirement(
        "7228 3)",
        _printed("Pc + Lw + 0.2 Nu + 0.2 i Nu", pc + lw + ONE_LEG * nu + _workout(nu, direct)),
        Form(MATRIX, "Pc + Lw + 0.4 Nu", pc + lw + TWO_LEGS * nu),
    )


def short_exercisable(pc: Fraction, lw: Fraction, nu: Fraction) -> Requirement:
    return Requirement("7228 4)", _printed("Pc + Lw + 0.4 Nu", pc + lw + TWO_LEGS * nu))
