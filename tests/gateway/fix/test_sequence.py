"""Sequence numbers, gaps, duplicates, resends, and garbled input."""

import pytest

from tests.gateway.fix.script import AGAIN, LOGON, ack, order, play

NO_ORIGINAL_TIME = "371=122|372=D|373=1|58=PossDupFlag needs OrigSendingTime (122)"
LATER = "SendingTime accuracy problem: OrigSendingTime is later"

SCRIPTS = {
    "a gap is asked for once, and what waited is taken in order": f"""
        > {order(4, "C")}
        < 35=2|34=2|7=2|16=0
        > {order(3, "B")}
        > {order(2, "A", AGAIN)}
        < {ack(3, "A")}
        < {ack(4, "B")}
        < {ack(5, "C")}
        > {order(3, "B", AGAIN)}
        > {order(4, "C", AGAIN)}
        > 35=0|34=6
        < 35=2|34=6|7=5|16=0""",
    "an unanswered request is made again": """
        > 35=0|34=3
        < 35=2|34=2|7=2|16=0
        wait 9
        wait 1
        < 35=2|34=3|7=2|16=0""",
    "too low": """
        > 35=0|34=1
        < 35=5|34=2|58=MsgSeqNum too low, expecting 2 but received 1
        closed""",
    "no number": """
        > 35=0|34=x
        < 35=5|34=2|58=MsgSeqNum (34) is missing or is not a number
        closed""",
    "a duplicate needs its original time": f"""
        > {order(2, "A", "43=Y")}
        < 35=3|34=2|45=2|{NO_ORIGINAL_TIME}
        > {order(2, "A", "43=Y")}
        < 35=3|34=3|45=2|{NO_ORIGINAL_TIME}
        > {order(3, "A")}
        < {ack(4, "A")}""",
    "an original cannot be later than its duplicate": f"""
        > {order(2, "A", "43=Y|122=NOW+10")}
        < 35=3|34=2|45=2|371=122|372=D|373=10|58={LATER}
        < 35=5|34=3|58={LATER}
        closed""",
    "PossResend is ignored only for a known id": f"""
        > {order(2, "A", "97=Y")}
        < {ack(2, "A")}
        > {order(3, "A", "97=Y")}
        > 35=1|34=4|112=x
        < 35=0|34=3|112=x""",
    "a sequence reset goes forward only, whatever its own number": """
        > 35=4|34=0|36=25
        > 35=4|34=99|36=25
        > 35=4|34=0|36=24
        < 35=3|34=2|45=0|371=36|372=4|373=5|58=NewSeqNo may not be below 25
        > 35=1|34=25|112=x
        < 35=0|34=3|112=x""",
    "a gap fill keeps to its number": f"""
        > 35=4|34=2|123=Y|36=10
        > 35=4|34=3|{AGAIN}|123=Y|36=20
        > 35=4|34=10|123=Y|36=10
        < 35=3|34=2|45=10|371=36|372=4|373=5|58=NewSeqNo may not be below 11
        > 35=4|34=12|123=Y|36=20
        < 35=2|34=3|7=11|16=0
        > 35=4|34=3|123=Y|36=20
        < 35=5|34=4|58=MsgSeqNum too low, expecting 11 but received 3
        closed""",
    "a gap fill over a held message drops it": f"""
        > {order(3, "dropped")}
        < 35=2|34=2|7=2|16=0
        > {order(5, "kept")}
        > 35=4|34=2|{AGAIN}|123=Y|36=5
        < {ack(3, "kept")}""",
    "the largest number": f"""
        > 35=4|34=2|36={"9" * 18}
        > 35=2|34={"9" * 18}|7={"9" * 18}|16={"9" * 18}
        > 35=0|34=1{"0" * 18}
        < 35=5|34=2|58=MsgSeqNum (34) is missing or is not a number
        closed""",
    "an order behind a high logon is handled once": f"""
        > 35=4|34=2|36=11
        drop
        connect
        > 35=A|34=100|98=0|108=30
        < 35=A|34=2|98=0|108=30
        < 35=2|34=3|7=11|16=0
        > {order(101, "A")}
        > 35=4|34=11|{AGAIN}|123=Y|36=101
        < {ack(4, "A")}
        > {order(101, "A", AGAIN)}
        > {order(102, "B")}
        < {ack(5, "B")}""",
    "crossed requests: theirs is served first, and ours is made once": f"""
        > {order(2, "A")}
        < {ack(2, "A")}
        > 35=4|34=3|36=5
        > 35=2|34=8|7=2|16=0
        < {ack(2, "A", AGAIN)}
        < 35=2|34=3|7=5|16=0
        > 35=0|34=9
        > 35=4|34=5|{AGAIN}|123=Y|36=8
        > 35=1|34=10|112=x
        < 35=0|34=4|112=x""",
    "a resend fills gaps, repeats rejects, and ends at our true next number": f"""
        > {order(2, "A", "50=ann")}
        < {ack(2, "A", "57=ann")}
        > 35=1|34=3
        < 35=3|34=3|45=3|371=112|372=1|373=1|58=required tag 112 is missing
        > 35=1|34=4|112=x
        < 35=0|34=4|112=x
        wait 5
        > 35=2|34=5|7=1|16=999999
        < 35=4|34=1|{AGAIN}|123=Y|36=2
        < {ack(2, "A", "43=Y|122=NOW-5|57=ann")}
        < 35=3|34=3|43=Y|122=NOW-5|45=3|371=112|372=1|373=1|58=required tag 112 is missing
        < 35=4|34=4|{AGAIN}|123=Y|36=5
        > 35=2|34=6|7=2|16=2
        < {ack(2, "A", "43=Y|122=NOW-5|57=ann")}
        > 35=2|34=7|7=4|16=0
        < 35=4|34=4|{AGAIN}|123=Y|36=5
        > 35=2|34=8|7=50|16=0
        > 35=2|34=9|7=3|16=2
        < 35=3|34=5|45=9|371=16|372=2|373=5|58=EndSeqNo is below BeginSeqNo""",
    "a bad length is skipped": """
        >> 8=VERSION|9=02A|
        > 35=1|34=2|112=once
        < 35=0|34=2|112=once""",
    "too small a length loses only that order": f"""
        > {order(2, "A")}|9=-20
        > {order(3, "B")}
        < 35=2|34=2|7=2|16=0
        > {order(2, "A", AGAIN)}
        < {ack(3, "A")}
        < {ack(4, "B")}""",
    "too large a length loses the next message too": f"""
        > {order(2, "A")}|9=+20
        > 35=0|34=3
        > 35=0|34=4
        < 35=2|34=2|7=2|16=0""",
    "garbled messages use up no number": """
        > 35=1|34=2|112=x|10=999
        > 34=2|35=1|112=x
        > 35=1|34=2|112=x|no tag=1
        > 35=1|34=2|112=x|=1
        > 35=1|34=2|112=x|12345678901=1
        >> 35=1|8=VERSION|34=2|10=000|
        > 35=1|34=2|112=x
        < 35=0|34=2|112=x""",
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_script(make_rig, name):
    play(make_rig, LOGON + SCRIPTS[name])


def test_what_does_not_fit_behind_a_gap_comes_by_resend(make_rig):
    script = f"""{LOGON}
        > {order(3, "B")}
        < 35=2|34=2|7=2|16=0
        > {order(4, "C")}
        > {order(5, "D")}
        > {order(2, "A", AGAIN)}
        < {ack(3, "A")}
        < {ack(4, "B")}
        < {ack(5, "C")}
        > {order(3, "B", AGAIN)}
        > {order(4, "C", AGAIN)}
        > {order(5, "D", AGAIN)}
        < {ack(6, "D")}"""
    play(make_rig, script, fix={"max_held_messages": 2})


def test_a_resend_differs_from_its_original_only_in_the_header(rig):
    firm = rig.logged_on()
    [first] = firm.order("A", extra="|453=2|448=DESK|447=D|452=12|802=1|523=\xe9|803=2|448=CLEAR|447=D|452=4")
    rig.wait(3)
    [again] = firm.send("2", "7=2|16=2")
    assert [value for tag, value in again.pairs if tag in (448, 523)] == ["DESK", "\xe9", "CLEAR"]
    assert again.pairs[7:-1] == [(43, "Y"), (122, first[52]), *first.pairs[7:-1]]
