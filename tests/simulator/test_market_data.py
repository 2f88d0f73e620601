"""FIX market data and trading-session status."""

import pytest

from tests.simulator.floor import show

ALL_TYPES = "267=6|269=0|269=1|269=2|269=6|269=7|269=8"


def request(id="R", kind=1, depth=0, symbols=("BAXH04",), update=1, types=ALL_TYPES):
    named = "|".join(f"55={symbol}" for symbol in symbols)
    return f"262={id}|263={kind}|264={depth}|265={update}|{types}|146={len(symbols)}|{named}"


def entries(reply):
    found = []
    for tag, value in reply.pairs:
        if tag == (279 if reply[35] == "X" else 269):
            found.append({55: reply[55]})
        if found:
            found[-1][tag] = value
    assert len(found) == int(reply[268])
    return found


def apply(picture, replies):
    """As a client would keep its book. It insists that each action fits what it holds."""
    for entry in (entry for reply in replies for entry in entries(reply) if entry[269] != "2"):
        key, action = (entry[55], entry[269], entry[270] if entry[269] in "01" else ""), entry.get(279, "0")
        assert (key in picture) == (action != "0")
        picture[key] = (entry[270], entry.get(271))
        if action == "2":
            del picture[key]
    return picture


def test_a_snapshot_and_its_increments(floor):
    watcher, firm = floor.firm("WATCHER"), floor.firm()
    firm.order("A", "97.31")
    firm.order("B", "97.31")
    (snapshot,) = watcher.send("V", request())
    assert [(e[269], e[270], e.get(271)) for e in entries(snapshot)] == [
        *(("0", "97.31", "10"), ("6", "97.33", None), ("7", "97.35", None), ("8", "97.30", None), ("2", "97.35", "10"))
    ]
    firm.order("S", "97.31", side=2, quantity=7)
    (update,) = watcher.replies()
    assert [(e[279], e[269], e[270], e[271]) for e in entries(update)] == [
        *(("0", "2", "97.31", "5"), ("0", "2", "97.31", "2"), ("1", "0", "97.31", "3"))
    ]
    assert watcher.send("V", request(kind=2)) == []
    firm.cancel("C", "B")
    assert watcher.replies() == []


@pytest.mark.parametrize("depth", [0, 1])
def test_increments_rebuild_the_book_through_the_close(open_floor, depth):
    floor = open_floor(None, start="14:30", activity=0.3)
    watcher, symbols = floor.firm(), ("BAX", "CGBZ03", "BAXH04-BAXM04")
    picture = apply({}, watcher.send("V", request(depth=depth, symbols=symbols)))
    floor.run_to("15:30")
    updates = watcher.replies()
    assert {entry[279] for update in updates for entry in entries(update)} == {"0", "1", "2"}
    assert apply(picture, updates) == apply({}, watcher.send("V", request("AGAIN", 0, depth, symbols)))


def test_full_refreshes_end_with_the_connection(floor):
    watcher, firm = floor.firm("WATCHER", "FIX.4.2"), floor.firm()
    assert show(watcher.send("V", request(update=0, types="267=1|269=1")), 35, 268) == ["35=W|268=0"]
    firm.order("BID", "97.31")
    firm.order("ASK", "97.34", side=2)
    assert show(watcher.replies(), 35, 268, 270) == ["35=W|268=1|270=97.34"]
    watcher.drop()
    firm.order("ASK2", "97.33", side=2)
    assert show(watcher.log_on(), 35) == ["35=A"]


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        (request(symbols=("BAXH04", "BAXH99")), "281=0"),
        (request("HELD"), "281=1"),
        (request(depth=-1), "281=5"),
        (request(update="1|266=N"), "281=7"),
        (request(types="267=1|269=9"), "281=8"),
        (request(kind=2), ""),
    ],
)
def test_a_request_that_cannot_be_served(floor, fields, code):
    firm = floor.firm()
    firm.send("V", request("HELD"))
    (refusal,) = firm.send("V", fields)
    assert (refusal[35], refusal.show(281), bool(refusal[58])) == ("Y", code, True)


def test_subscriptions_are_limited(floor):
    firm = floor.firm()
    assert [firm.send("V", request(n))[0][35] for n in range(101)] == ["W"] * 100 + ["Y"]
    assert [firm.send("g", f"335={n}|336=BAX|263=1")[0][35] for n in range(101)] == ["h"] * 100 + ["j"]


def test_trading_session_status_follows_each_product(open_floor):
    floor = open_floor(start="08:10")
    firm = floor.firm()
    assert show(firm.send("g", "335=ALL|263=0"), 336, 625, 340) == [
        *("336=BAX|625=regular|340=2", "336=ONX|625=regular|340=2", "336=CGB|625=early|340=2")
    ]
    assert firm.send("g", "335=S|336=CGB|263=1")[0][344] == "20031208-20:00:00.000"
    floor.run_to("16:00")
    assert show(firm.replies(), 58, 340) == ["58=regular|340=2", "58=restricted|340=2", "58=closed|340=3"]
    assert show(firm.send("g", "335=X|336=SXF|263=0"), 35, 380) == ["35=j|380=1"]
