"""Requests go to the engine, and its answers come back, in every pair of FIX versions."""

import pytest

from tests.gateway.upstream.floor import LEGS, SPREAD, VERSIONS, kinds, shown

PARTIES = "453=3|448=DESK|447=D|452=12|802=1|523=Ann|803=2|448=CLEAR|447=D|452=4|448=FUND|447=D|452=3"


def test_an_order_is_acknowledged_filled_replaced_and_cancelled(any_floor):
    firm, engine = any_floor.firm, any_floor.engine
    order = any_floor.sent("A", extra="|1=ACC|59=1")
    assert (
        order.show(35, 115, 55, 54, 38, 40, 44, 59, 1) == "35=D|115=FIRM1|55=BAXH04|54=1|38=5|40=2|44=97.32|59=1|1=ACC"
    )
    engine.report(order, "0", "0")
    engine.fill(order, 2)
    assert firm.replace("B", "A", "97.33", quantity=7)[1].show(32, 31, 1) == "32=2|31=97.32|1=ACC"
    replace = engine.request()
    assert replace.show(35, 41, 37, 38, 44) == f"35=G|41={order[11]}|37=E1|38=7|44=97.33"
    engine.report(replace, "E", "E", "14=2")
    engine.report(replace, "5", "1", "14=2|151=5")
    assert shown(firm.cancel("C", "B"), 150, 11, 41, 37, 38, 151) == ["150=5|11=B|41=A|37=1|38=7|151=5"]
    cancel = engine.request()
    assert cancel.show(35, 41) == f"35=F|41={replace[11]}"
    engine.report(cancel, "6", "6", "14=2")
    engine.report(cancel, "4", "4", "14=2")
    assert shown(firm.replies(), 150, 39, 11, 41, 14, 151, 6) == ["150=4|39=4|11=C|41=B|14=2|151=0|6=97.32"]
    assert any_floor.alerts() == []


def test_a_fill_is_in_the_participants_own_version(any_floor):
    order = any_floor.resting()
    any_floor.engine.fill(order, 2, changes="60=20031208-20:09:59.123456|30=XMOD")
    any_floor.engine.fill(order, 3, 5, "97.31")
    partial, full = any_floor.firm.replies()
    is_42 = any_floor.firm.version == "FIX.4.2"
    assert shown([partial, full], 20, 150) == (["20=0|150=1", "20=0|150=2"] if is_42 else ["150=F"] * 2)
    assert partial.show(39, 60, 30) == "39=1|60=20031208-20:09:59.123|30=XMOD"
    assert full.show(39, 14, 151, 6) == "39=2|14=5|151=0|6=97.314"


def test_a_refused_request_never_reaches_the_engine(any_floor):
    any_floor.resting()
    assert any_floor.firm.order("B", "97.36")[0][58].startswith("PRICE_ABOVE_BAND")
    assert any_floor.firm.replace("C", "A", "97.29")[0][58].startswith("PRICE_BELOW_BAND")
    assert any_floor.engine.replies() == []


def test_the_engines_refusals_are_relayed_and_leave_the_original_live(any_floor):
    firm, engine = any_floor.firm, any_floor.engine
    engine.report(any_floor.sent("X"), "8", "8", "103=3|58=too big")
    assert shown(firm.replies(), 39, 11, 103, 58) == ["39=8|11=X|103=3|58=UPSTREAM_REJECTED: too big"]
    order = any_floor.resting()
    firm.replace("B", "A")
    engine.refuse(engine.request())
    assert shown(firm.cancel("C", "A"), 35, 11, 41, 39, 434) == ["35=9|11=B|41=A|39=0|434=2"]
    engine.refuse(engine.request())
    assert shown(firm.replies(), 11, 39, 434, 58) == ["11=C|39=0|434=1|58=UPSTREAM_REJECTED: no"]
    engine.fill(order, 5)
    assert kinds(firm.replies()) == ["F A"]


@pytest.mark.parametrize("reject", ["3 45={seq}", "j 45={seq}|372=D|380=0", "j 372=D|379={id}|380=0"])
def test_a_session_or_business_reject_is_the_orders_answer(floor, reject):
    order = floor.sent()
    type, fields = reject.format(seq=order[34], id=order[11]).split()
    floor.engine.send(type, f"{fields}|58=bad")
    assert shown(floor.firm.replies(), 39, 11, 58) == ["39=8|11=A|58=UPSTREAM_REJECTED: bad"]


@pytest.mark.parametrize(("kind", "told"), [("4", "4"), ("C", "C"), ("3", "C")])
def test_an_unsolicited_ending_is_relayed(any_floor, kind, told):
    any_floor.engine.report(any_floor.resting(), kind, kind, "58=by the desk")
    assert shown(any_floor.firm.replies(), 150, 39, 11, 151, 58) == [f"150={told}|39={told}|11=A|151=0|58=by the desk"]


def test_done_for_the_day_leaves_a_good_till_cancelled_order_open(floor):
    floor.engine.report(floor.resting(extra="|59=1"), "3", "3")
    assert floor.order().status == "open"


def test_two_participants_may_use_the_same_id(any_floor):
    first = any_floor.sent("A")
    any_floor.other.order("A", side=2, quantity=9)
    second = any_floor.engine.request()
    assert first[11] != second[11]
    any_floor.engine.fill(second, 9)
    assert any_floor.firm.replies() == []
    assert shown(any_floor.other.replies(), 11, 39, 14) == ["11=A|39=0|14=0", "11=A|39=2|14=9"]


def test_fills_wait_for_a_participant_that_is_offline(any_floor):
    order = any_floor.resting()
    any_floor.firm.drop()
    any_floor.engine.fill(order, 2)
    any_floor.restart()
    any_floor.engine.log_on()
    any_floor.engine.fill(order, 3, 5)
    any_floor.firm.seq = 1
    assert shown(any_floor.firm.log_on("|141=Y"), 35, 32) == ["35=A", "35=8|32=2", "35=8|32=3"]


def test_a_fill_that_beats_a_replace_and_a_cancel_answers_both(any_floor):
    order = any_floor.resting()
    any_floor.firm.replace("B", "A", quantity=9)
    any_floor.firm.cancel("C", "B")
    requests = any_floor.engine.replies()
    assert shown(requests, 35, 41)[1:] == [f"35=F|41={requests[0][11]}", f"35=F|41={order[11]}"]
    any_floor.engine.fill(order, 5)
    for request in requests:
        any_floor.engine.refuse(request, 0, "2")
    assert kinds(any_floor.firm.replies()) == ["F A", "9 B", "9 C"]
    assert any_floor.alerts() == []


def test_parties_and_other_legal_fields_pass_through_in_order(floor):
    more = "1=ACC|18=G|110=2|77=O|528=A|58=a note|167=FUT|78=1|79=SUB|80=5"
    floor.firm.send(
        "D", f"50=ann|11=A|55=BAX|200=200403|54=1|60=20031208-20:00:00|38=5.0|40=2|44=97.320|{PARTIES}|{more}"
    )
    order = floor.engine.request()
    assert f"{PARTIES}|{more}" in "|".join(f"{tag}={value}" for tag, value in order.pairs)
    assert order.show(116, 55, 200, 38, 44) == "116=ann|55=BAXH04|38=5|44=97.32"
    floor.engine.report(order, "0", "0", "1=OTHER||453=1|448=GATE")
    assert shown(floor.firm.replies(), 57, 55, 200, 1, 453) == ["57=ann|55=BAX|200=200403|1=ACC|453=3"]
    floor.control("block", "FIRM1")
    assert floor.engine.request().show(35, 1, 453, 523) == "35=F|1=ACC|453=3|523=Ann"


def test_parties_are_translated_between_versions(make_floor):
    floor = make_floor("FIX.4.4", "FIX.4.2")
    assert floor.sent(extra=f"|{PARTIES}").show(453, 76, 109, 439) == "109=FUND|439=CLEAR"
    floor.control("block", "FIRM1")
    assert floor.engine.request().show(35, 109) == "35=F|109=FUND"
    order = make_floor("FIX.4.2", "FIX.4.4").sent(extra="|109=FUND|76=BROKER")
    assert [value for tag, value in order.pairs if tag in (453, 448, 452)] == ["2", "BROKER", "1", "FUND", "3"]


def test_other_names_for_the_instrument_or_size_are_not_passed_on(any_floor):
    assert any_floor.sent(extra="|48=CGBH04|22=8|152=9000000|9717=x|389=0").show(48, 22, 152, 9717) == ""


@pytest.mark.parametrize("field", ["389=0.05", "388=1", "423=9", "167=OPT", "201=1", "202=97.5"])
def test_a_field_that_would_change_what_trades_stops_the_order(floor, field):
    [refusal] = floor.firm.order("A", extra=f"|{field}")
    assert refusal[58].startswith("ORDER_TYPE_NOT_ALLOWED: ")
    assert field[:3] in refusal[58] or field == "423=9"
    assert floor.engine.replies() == []


def test_an_instruction_that_the_engines_version_lacks_stops_the_order(make_floor):
    [refusal] = make_floor("FIX.4.4", "FIX.4.2").firm.order("A", extra="|18=G Z")
    assert refusal[58] == "ORDER_TYPE_NOT_ALLOWED: tag 18 has a value that the matching engine's FIX version lacks"


@pytest.mark.parametrize("price", ["0.10", "0.25"])
def test_a_strategy_goes_by_symbol(any_floor, price):
    assert any_floor.resting("A", price, symbol=SPREAD).show(35, 55, 44) == f"35=D|55={SPREAD}|44={price}"


@pytest.mark.parametrize("version", VERSIONS)
def test_a_multileg_order_stays_one_where_the_engine_has_them(make_floor, version):
    floor = make_floor("FIX.4.4", version)
    floor.multileg("A", "0.20", side="C", extra="|167=MLEG")
    order = floor.engine.request()
    floor.engine.report(order, "0", "0")
    assert kinds(floor.multileg("B", "0.21", side="C", type="AC", extra="|41=A")) == ["0 A"]
    sent = shown([order, floor.engine.request()], 35, 55, 54, 555, 21)
    by_legs = [f"35={type}|55={SPREAD}|54=2|555=2" for type in ("AB", "AC")]
    assert sent == (by_legs if version == "FIX.4.4" else [f"35={type}|55={SPREAD}|54=2|21=1" for type in "DG"])


def test_a_multileg_order_with_no_legs_goes_by_symbol(floor):
    floor.firm.order("A", "0.20", symbol=SPREAD, type="AB", extra="|555=0")
    assert floor.engine.request()[35] == "D"


def test_a_leg_price_stops_a_multileg_order(floor):
    assert "LegPrice (566)" in floor.multileg("A", "0.20", legs=f"{LEGS}|566=99")[0][58]


def test_leg_fills_are_relayed_and_not_counted(any_floor):
    order, engine = any_floor.resting("A", "0.20", symbol=SPREAD, extra="|1=ACC"), any_floor.engine
    engine.fill(order, 2, price="0.20", changes="17=T|442=3")
    for _ in range(2):
        engine.fill(order, 2, price="97.32", changes="17=T|442=2|55=BAXH04")
        engine.fill(order, 2, price="97.12", changes="17=T|442=2|55=BAX|200=200406|54=2")
    reports = any_floor.firm.replies()
    assert shown(reports, 442, 55, 54, 31, 14, 1) == [
        f"442=3|55={SPREAD}|54=1|31=0.20|14=2|1=ACC",
        "442=2|55=BAXH04|54=1|31=97.32|14=2|1=ACC",
        "442=2|55=BAXM04|54=2|31=97.12|14=2|1=ACC",
    ]
    assert len({report[17] for report in reports}) == 3
    assert any_floor.alerts() == []


def test_a_fill_outside_the_band_raises_an_alert_and_is_still_relayed(any_floor):
    order = any_floor.resting()
    any_floor.engine.fill(order, 1, price="97.30")
    assert any_floor.alerts() == []
    any_floor.engine.fill(order, 1, 2, price="97.29")
    [alert] = any_floor.alerts()
    assert "BAXH04 traded at 97.29, outside its 6367A band, 97.30 to 97.35" in alert
    assert kinds(any_floor.firm.replies()) == ["F A", "F A"]


@pytest.mark.parametrize("changes", ["442=2|55=BAXM04|31=97.21", "||555=2|600=BAXH04|637=97.35|600=BAXM04|637=97.21"])
def test_so_does_a_leg_outside_its_own(floor, changes):
    floor.engine.fill(floor.resting("A", "0.14", symbol=SPREAD), 1, price="0.14", changes=changes)
    [alert] = floor.alerts()
    assert "BAXM04 traded at 97.21" in alert


@pytest.mark.parametrize(("clock", "wait", "alerts"), [("14:00:00", 0, 0), ("15:59:59", 5, 1)])
def test_no_band_applies_in_the_regular_session_but_a_late_report_is_held_to_it(make_floor, clock, wait, alerts):
    floor = make_floor(clock=f"2003-12-08T{clock}")
    order = floor.resting()
    floor.wait(wait)
    floor.engine.fill(order, 1, price="97.00")
    assert len(floor.alerts()) == alerts
