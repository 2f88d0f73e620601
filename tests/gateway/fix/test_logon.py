"""Logon, logout, heartbeats and resets."""

import pytest

from tests.gateway.fix.script import AGAIN, LOGON, ack, order, play
from tests.quickfix_peers import Initiator
from tests.quickfix_peers.venue import Venue

SCRIPTS = {
    "logon and logout": f"""{LOGON}
        > 35=5|34=2
        < 35=5|34=2
        closed
        connect
        > 35=A|34=3|98=0|108=7
        < 35=A|34=3|98=0|108=7""",
    "a logon that is too high is answered before the gap is asked for": """
        > 35=A|34=5|98=0|108=30
        < 35=A|34=1|98=0|108=30
        < 35=2|34=2|7=1|16=0""",
    "a logon that is too low": f"""{LOGON}
        drop
        connect
        > 35=A|34=1|98=0|108=30
        < 35=5|34=2|58=MsgSeqNum too low, expecting 2 but received 1
        closed""",
    "a reset at logon asks for nothing": f"""{LOGON}
        > 35=4|34=2|36=80
        drop
        connect
        > 35=A|34=1|98=0|108=30|141=Y
        < 35=A|34=1|98=0|108=30|141=Y
        > 35=1|34=2|112=x
        < 35=0|34=2|112=x""",
    "a reset while logged on forgets numbers, but not orders": f"""{LOGON}
        > {order(2, "A")}
        < {ack(2, "A")}
        > {order(9, "held")}
        < 35=2|34=3|7=3|16=0
        > 35=A|34=1|98=0|108=30|141=Y
        < 35=A|34=1|98=0|108=30|141=Y
        > 35=4|34=2|123=Y|36=9
        > {order(9, "A", "97=Y")}
        > 35=2|34=10|7=1|16=0
        < 35=4|34=1|{AGAIN}|123=Y|36=2""",
    "a second logon": f"""{LOGON}
        > 35=A|34=2|98=0|108=30
        < 35=5|34=2|58=a second Logon needs ResetSeqNumFlag
        closed""",
    "a logout is answered whatever its number": f"""{LOGON}
        > 35=5|34=9
        < 35=5|34=2
        closed
        connect
        > 35=A|34=10|98=0|108=30
        < 35=A|34=3|98=0|108=30
        < 35=2|34=4|7=2|16=0""",
    "heartbeats go when we have nothing to say": f"""{LOGON}
        wait 29
        > 35=0|34=2
        wait 1
        < 35=0|34=2
        wait 29""",
    "silence brings a test request, then the end": f"""{LOGON}
        wait 36
        < 35=1|34=2|112=2
        > 35=0|34=2|112=2
        wait 36
        < 35=1|34=3|112=3
        wait 36
        < 35=5|34=4|58=nothing received for 72 seconds
        closed""",
    "a connection with no heartbeats stays up across midnight UTC": """
        > 35=A|34=1|98=0|108=0
        < 35=A|34=1|98=0|108=0
        wait 86400
        > 35=1|34=2|112=x
        < 35=0|34=2|112=x""",
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_script(make_rig, name):
    play(make_rig, SCRIPTS[name])


def test_a_stranger_gets_no_answer_and_uses_up_no_number(make_rig):
    strangers = [
        "> 35=0|34=1",
        f"> {order(1, 'A')}",
        *(f"> 35=A|{fault}|34=1|98=0|108=30" for fault in ("49=WHO", "56=WHO", "-49", "8=FIX.4.3", "9=-3", "10=999")),
        ">> GET / HTTP/1.1",
        ">> 8=VERSION|9=16385",
        "wait 10.1",
    ]
    play(make_rig, "".join(f"{line}\nclosed\nconnect\n" for line in strangers) + LOGON)


def test_a_participants_faulty_logon_is_told_why(make_rig):
    faults = {
        "34=1|52=NOW-121|98=0|108=30": "SendingTime accuracy problem: more than 120 seconds from UTC",
        "34=1|98=0": "required tag 108 is missing",
        "98=0|108=30": "required tag 34 is missing",
        "34=1|98=0|108=-1": "HeartBtInt must be 0 to 86400",
        f"34=1|98=0|108={'9' * 18}": "HeartBtInt must be 0 to 86400",
        "34=1|98=1|108=30": "EncryptMethod must be 0; use TLS",
        "34=1|98=0|108=30|141=yes": "tag 141 is not a valid boolean",
    }
    script = ""
    for seq, (fields, why) in enumerate(faults.items(), 1):
        script += f"> 35=A|{fields}\n< 35=5|34={seq}|58=Logon refused: {why}\nclosed\nconnect\n"
    play(make_rig, script)


def test_a_second_connection_cannot_take_over_or_disturb_the_first(rig):
    first, second = rig.logged_on(), rig.peer()
    assert (second.log_on("|141=Y"), second.wire.closed) == ([], True)
    assert [reply.show(35, 34) for reply in first.order("A")] == ["35=8|34=2"]


def test_reset_on_logon_says_so_and_does_not_answer_the_peers_answer(make_rig):
    script = f"""
        > 35=A|34=1|98=0|108=30
        < 35=A|34=1|98=0|108=30|141=Y
        > {order(2, "A")}
        < {ack(2, "A")}
        > 35=A|34=1|98=0|108=30|141=Y
        < 35=A|34=1|98=0|108=30|141=Y
        drop
        connect
        > 35=A|34=57|98=0|108=30
        < 35=A|34=1|98=0|108=30|141=Y
        < 35=2|34=2|7=1|16=0
        > 35=A|34=1|98=0|108=30|141=Y
        > {order(2, "B")}
        < {ack(3, "B")}
        wait 11"""
    play(make_rig, script, reset_on_logon=True)


def test_quickfix_settles_after_a_reset_that_it_did_not_ask_for(tmp_path):
    participants = [{"comp_id": "FIRM1", "reset_on_logon": True}]
    with Venue(tmp_path, participants=participants) as venue, Initiator(tmp_path, venue.port) as firm:
        assert firm.order("A")[39] == "0"
        firm.kill()
        firm.start()
        assert firm.order("B")[39] == "0"
        assert [message[35] for message in firm.received].count("A") <= 2


def test_our_logout_cannot_be_undone_by_a_reset(rig):
    firm = rig.logged_on()
    rig.gateway.log_out_all("stopping\x0199=x")
    assert [reply.show(35, 58, 99) for reply in firm.send("A", "98=0|108=30|141=Y", seq=1)] == ["35=5|58=stopping 99=x"]
    rig.wait(2)
    assert firm.wire.closed
