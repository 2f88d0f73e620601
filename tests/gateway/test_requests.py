"""Orders, replaces, cancels and status requests, as FIX brings them."""

import pytest

from tests.gateway.rig import DAY, stamp

BOTH = pytest.mark.parametrize("name", ["FIRM1", "FIRM2"])
REGULAR = "2003-12-08T14:00:00"
# BAXM04's band is 97.30 to 97.40, so the spread's range is -0.10 to 0.05.
TWO_MONTHS = DAY + [
    event | {"symbol": "BAXM04", "price": price} for event, price in zip(DAY, ("97.30", "97.40", "97.35"), strict=True)
]


def outcome(replies):
    [reply] = replies
    return reply.get(58, "accepted").partition(":")[0]


def bare(firm, id, fields, type="D"):
    return firm.send(type, f"11={id}|21=1|60={stamp(firm.rig.now_ns)}|{fields}")


@BOTH
def test_prices_are_exact(rig, name):
    firm = rig.logged_on(name)
    prices = {
        **dict.fromkeys(["97.30", "97.35", "97.3", "0097.350000000000"], "accepted"),
        **dict.fromkeys(["97.36", "999999999", "98."], "PRICE_ABOVE_BAND"),
        **dict.fromkeys(["97.29", "0", "-0", "-97.32", ".5", "-999999999"], "PRICE_BELOW_BAND"),
        **dict.fromkeys(["97.32000000000001", "97.321", "97.34" + "9" * 36], "OFF_TICK"),
    }
    assert {price: outcome(firm.order(price, price)) for price in prices} == prices


def test_quantities(rig):
    firm = rig.logged_on()
    good = ["1", "5.00", "005", "999999999"]
    bad = ["0", "-5", "1.5", ".0", "1000000000", "9" * 18, "-" + "9" * 18, str(2**63), str(2**64 + 5)]
    assert {outcome(firm.order(text, quantity=text)) for text in good} == {"accepted"}
    assert {outcome(firm.order(text, quantity=text)) for text in bad} == {"BAD_QUANTITY"}
    assert outcome(bare(firm, "none", "55=BAXH04|54=1|40=2|44=97.32")) == "BAD_QUANTITY"


@BOTH
def test_order_types_and_times_in_force(rig, name):
    firm = rig.logged_on(name)
    limit = "54=1|40=2|44=97.32"
    taken = ["", "|59=0", "|59=1", "|59=6|432=20031208", "|59=6|432=99991231", "|59=6|126=99991231-23:59:59"]
    refused = ["|59=2", "|59=4", "|59=5", "|59=6", "|59=6|432=20031207", "|59=6|432=20040231", "|59=6|432=00000101"]
    refused += ["|59=6|126=20031208-20:10:00", "|167=OPT"]
    others = ["54=1|40=1", "54=1|40=1|44=97.32", "54=1|40=2", "54=1|40=4|44=97.32|99=97.32", "54=5|40=2|44=97.32"]
    terms = [limit + more for more in taken + refused] + others
    outcomes = [outcome(bare(firm, id, f"55=BAXH04|38=1|{fields}")) for id, fields in enumerate(terms)]
    assert outcomes == ["accepted"] * len(taken) + ["ORDER_TYPE_NOT_ALLOWED"] * (len(refused) + len(others))
    assert [reply.show(39, 151) for reply in firm.order("ioc", extra="|59=3")] == ["39=0|151=5", "39=4|151=0"]


def test_a_market_order_is_taken_in_the_regular_session_whatever_its_price_says(make_rig):
    firm = make_rig(clock=REGULAR, market=DAY[:2]).logged_on()
    assert [reply.show(39, 40, 44) for reply in bare(firm, "A", "55=BAXH04|54=1|38=1|40=1|44=1")] == ["39=0|40=1"]


def test_an_order_expires_at_its_time(rig):
    firm = rig.logged_on()
    firm.order("A", extra="|59=6|126=20031208-20:10:05.5")
    rig.wait(5.4)
    assert firm.replies() == []
    rig.wait(0.1)
    assert [reply.show(11, 150, 39) for reply in firm.replies()] == ["11=A|150=C|39=C"]


@BOTH
def test_an_instrument_by_root_and_month(rig, name):
    firm = rig.logged_on(name)
    for id, (symbol, month) in enumerate([("BAX", "200403"), ("BAXH04", "200403"), ("BAX", "20040315")]):
        [reply] = firm.order(id, symbol=symbol, extra=f"|200={month}")
        assert reply.show(39, 55, 200) == f"39=0|55={symbol}|200={month}"
    unknown = [("BAXH04", "200406"), ("BAX", "210403"), ("BAX", "190403"), ("BAX", "200403w2"), ("\xe9", "200403")]
    outcomes = {outcome(firm.order(f"{s}{m}", symbol=s, extra=f"|200={m}")) for s, m in unknown}
    assert outcomes | {outcome(firm.order("root", symbol="BAX"))} == {"UNKNOWN_SYMBOL"}


def test_a_strategy_by_symbol_or_by_legs(make_rig):
    rig = make_rig(market=TWO_MONTHS)
    firm, near, far = rig.logged_on(), "600=BAXH04|623=1|624=1", "600=BAX|610=200406|624=2"

    def multileg(id, price, *legs, symbol="[N/A]"):
        return outcome(
            firm.order(id, price, "B", symbol=symbol, extra="|".join([f"|555={len(legs)}", *legs]), type="AB")
        )

    assert {outcome(firm.order(price, price, symbol="BAXH04-BAXM04")) for price in ("0", "-0.05")} == {"accepted"}
    assert multileg("A", "-0.10", near, far) == multileg("B", "0", far, near) == "accepted"
    assert multileg("C", "0.06", near, far) == "PRICE_ABOVE_BAND"
    assert multileg("D", "0", symbol="BAXH04-BAXM04") == "accepted"
    wrong = [
        f"600=BAXH04|{terms}" for terms in ("624=2", "623=1.5|624=1", "623=-1|624=2", f"623={'9' * 18}|624=1", "623=1")
    ]
    refusals = {multileg(leg.replace("|", " "), "0", leg, far) for leg in wrong}
    assert refusals | {multileg("E", "97.32", near, far, symbol="BAXH04")} <= {"UNKNOWN_STRATEGY", "UNKNOWN_SYMBOL"}
    assert [reply.show(35, 373) for reply in rig.logged_on("FIRM2").order("A", type="AB")] == ["35=3|373=11"]


@BOTH
def test_a_refused_replace_leaves_the_order_live(rig, name):
    firm = rig.logged_on(name)
    firm.order("A")
    assert [reply.show(35, 37, 39, 11, 41, 434, 102) for reply in firm.replace("B", "A", "98.00")] == [
        "35=9|37=1|39=0|11=B|41=A|434=2|102=2"
    ]
    assert outcome(firm.replace("C", "A", side=2)) == outcome(firm.cancel("D", "B")) == "UNKNOWN_ORDER"
    assert [reply.show(150, 11, 41) for reply in firm.cancel("E", "A")] == ["150=4|11=E|41=A"]
    assert [reply.show(35, 39, 102) for reply in firm.cancel("F", "A")] == ["35=9|39=4|102=0"]
    assert {outcome(firm.order(id)) for id in "ABCDEF"} == {"DUPLICATE_ORDER_ID"}


def test_status_requests(rig):
    for name, kinds in (("FIRM1", ["150=I"] * 4), ("FIRM2", ["20=3|150=0"] * 2 + ["20=3|150=8"] * 2)):
        firm = rig.logged_on(name)
        firm.order("A")
        firm.replace("B", "A", "97.33")
        firm.order("refused", "98")
        answers = [firm.send("H", f"11={id}|55=BAXH04|54=1")[0] for id in ("A", "B", "refused", "never")]
        assert [answer.show(20, 150) for answer in answers] == kinds
        assert [answer.show(17, 39, 11, 44, 58) for answer in answers] == [
            *["17=0|39=0|11=B|44=97.33"] * 2,
            "17=0|39=8|11=refused|58=UNKNOWN_ORDER: the request was refused",
            "17=0|39=8|11=never|58=UNKNOWN_ORDER: no order has this id today",
        ]


def test_an_old_duplicate_meets_the_band_as_it_is_now(rig):
    firm = rig.logged_on()
    rig.feed({"type": "bust", "time": "2003-12-08T15:09:00", "symbol": "BAXH04", "id": "T2"})
    then = stamp(rig.now_ns - 600 * 10**9)
    fields = f"43=Y|122={then}|11=A|55=BAXH04|54=1|60={then}|38=1|40=2|44=97.35"
    assert outcome(firm.send("D", fields)) == "PRICE_ABOVE_BAND"


def test_with_no_band_nothing_is_waved_through(make_rig):
    assert outcome(make_rig(market=[]).logged_on().order("A")) == "NO_SETTLEMENT"


@pytest.mark.parametrize(("day", "utc_hour"), [("2026-10-30", 19), ("2026-11-02", 20)])
def test_the_close_follows_exchange_time(make_rig, day, utc_hour):
    rig = make_rig(clock=f"{day}T14:59:59", market=[])
    firm = rig.logged_on()
    assert outcome(firm.order("A", symbol="BAXZ26")) == "accepted"
    rig.wait(1)
    [reply] = firm.order("B", symbol="BAXZ26")
    assert reply.show(39, 60) == f"39=8|60={day.replace('-', '')}-{utc_hour}:00:00.000"


def test_reports_wait_for_an_absent_participant_across_a_restart_and_a_reset(make_rig):
    rig = make_rig(participants=[{"comp_id": "FIRM1", "cancel_on_disconnect": True}])
    firm = rig.logged_on()
    firm.order("A")
    firm.order("B")
    firm.drop()
    rig.crash_and_restart()
    firm = rig.peer().connect()
    replies = firm.send_bytes(firm.encode("A", "98=0|108=30|141=Y") + firm.encode("H", "11=A|55=BAXH04|54=1"))
    assert [reply.show(34, 43, 11, 150) for reply in replies] == [
        "34=1",
        "34=2|11=A|150=4",
        "34=3|11=B|150=4",
        "34=4|11=A|150=I",
    ]


def test_a_drop_copy_cannot_trade_and_its_rejects_are_not_answered(make_rig):
    copy = make_rig(participants=[{"comp_id": "FIRM1", "role": "drop_copy", "copies": ["*"]}]).logged_on()
    assert [reply.show(35, 58) for reply in copy.order("A")] == ["35=j|58=a drop copy is read-only"]
    assert copy.send("j", "372=8|380=3") == []


def test_orders_that_differ_in_one_echoed_field_each_get_their_own_echo(rig):
    firm = rig.logged_on()
    fields = {1: "ACC", 453: "1", 448: "desk", 447: "D", 452: "1", 802: "1", 523: "sub", 803: "2"}
    changes = [{}, {1: "B"}, {448: "other"}, {447: "C"}, {452: "3"}, {523: "x"}, {803: "4"}, {}]
    for number, change in enumerate(changes):
        sent = "|".join(f"{tag}={value}" for tag, value in (fields | change).items())
        assert firm.order(f"E{number}", extra=f"|{sent}")[0].show(*fields) == sent
