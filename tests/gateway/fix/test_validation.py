"""What is rejected and with which code, and what must not be."""

import pytest

from tests.gateway.fix.script import LOGON, TERMS, ack, order, play

DECIMAL = "371=44|372=D|373=6|58=tag 44 is not a valid decimal of at most 40 digits"
ORDER = f"11=A|{TERMS}"
REJECTS = {
    "tags": {
        "35=0|999=x": "371=999|372=0|373=0|58=tag 999 is not defined",
        "35=0|0=x": "371=0|372=0|373=0|58=tag 0 is not defined",
        "35=0|-1=x": "371=-1|372=0|373=0|58=tag -1 is not defined",
        "35=0|55=X": "371=55|372=0|373=2|58=tag 55 does not belong here in this message",
        "35=0|-56": "371=56|372=0|373=1|58=required tag 56 is missing",
        "35=0|-52": "371=52|372=0|373=1|58=required tag 52 is missing",
        f"35=D|{TERMS}": "371=11|372=D|373=1|58=required tag 11 is missing",
        f"35=D|{ORDER}|44=97.99": "371=44|372=D[|373=13]|58=tag 44 appears more than once",
        f"35=D|{ORDER}|97=N": "371=97|372=D[|373=14]|58=tag 97 is out of order",
        f"35=D|93=1|89=x|{ORDER}": "371=11|372=D[|373=14]|58=tag 11 is out of order",
        "35=*": "372=*|373=11|58=invalid MsgType",
        "35=": "371=35|373=4|58=tag 35 has no value",
    },
    "values": {
        "35=0|56=": "371=56|372=0|373=4|58=tag 56 has no value",
        f"35=D|{ORDER.replace('97.32', '')}": "371=44|372=D|373=4|58=tag 44 has no value",
        **{
            f"35=D|{ORDER.replace('97.32', price)}": DECIMAL
            for price in ("97,32", "1E2", "+97.32", " 97.32", "9.7.3", "-", ".", "9_7", "\xb2", "1" * 41)
        },
        f"35=D|{ORDER.replace('97.32', '1' * 10)}": (
            "371=44|372=D|373=5|58=a price has at most 9 digits before its point"
        ),
        f"35=D|{ORDER}|59=Z": "371=59|372=D|373=5|58=tag 59 has a value that this FIX version lacks",
        f"35=D|{ORDER}|18=1 ?": "371=18|372=D|373=5|58=tag 18 has a value that this FIX version lacks",
        f"35=D|{ORDER}|59=00": "371=59|372=D|373=6|58=tag 59 is not a valid char",
        f"35=D|{ORDER}|200=200413": "371=200|372=D|373=6|58=tag 200 is not a valid month",
        f"35=D|{ORDER}|432=2003-12-09": "371=432|372=D|373=6|58=tag 432 is not a valid date",
        f"35=D|{ORDER}|126=20030229-10:00:00": "371=126|372=D|373=6|58=tag 126 is not a valid timestamp",
        f"35=2|7={'1' * 19}|16=0": "371=7|372=2|373=6|58=tag 7 is not a valid count of at most 18 digits",
        "35=0|90=8|91=ABCDE|112=x": "371=91|372=0|373=6|58=tag 90 is not the length of tag 91",
        f"35=0|90={'9' * 18}|91=A": "371=91|372=0|373=6|58=tag 90 is not the length of tag 91",
        f"35=D|11={'x' * 129}|{TERMS}": "371=11|372=D|373=5|58=tag 11 is longer than 128 characters",
        f"35=H|11={'x' * 129}|55=X|54=1": "371=11|372=H|373=5|58=tag 11 is longer than 128 characters",
    },
    "groups": {
        f"35=D|{ORDER}|386=3|336=A|336=B": "371=386|372=D[|373=16]|58=tag 386 counts 3 entries, but 2 follow",
        f"35=D|{ORDER}|386=0|336=A": "371=386|372=D[|373=16]|58=tag 386 counts 0 entries, but 1 follow",
        f"35=D|{ORDER}|78=1|80=5|79=A": (
            "371=80|372=D[|373=15]|58=tag 80 is out of order: each entry of group 78 starts with tag 79"
        ),
        f"35=D|{ORDER}|79=A": "371=79|372=D|373=2|58=tag 79 does not belong here in this message",
        f"35=D|{ORDER}|386=101{'|336=A' * 101}": "371=386|372=D|373=5|58=tag 386 must count from 0 to 100 entries",
    },
    "sizes": {
        f"35=0{'|5000=' * 2042}": "372=0[|373=99]|58=more than 2048 fields",
        f"35=D|{ORDER}|1={'x' * 4096}": (
            "372=D|373=5|58=the routing, Account, Symbol and Parties fields are together over 4096 bytes"
        ),
    },
}


@pytest.mark.parametrize("kind", REJECTS)
def test_a_malformed_message_uses_up_its_number_and_nothing_else(make_rig, kind):
    script = LOGON
    for seq, (sent, answer) in enumerate(REJECTS[kind].items(), 2):
        type, _, fields = sent.partition("|")
        script += f"> {type}|34={seq}{'|' if fields else ''}{fields}\n< 35=3|34={seq}|45={seq}|{answer}\n"
    play(make_rig, f"{script}> {order(seq + 1, 'A')}\n< {ack(seq + 1, 'A')}")


def test_unusual_but_legal_orders_are_accepted(make_rig):
    unusual = [
        *((f"52=NOW{digits}", "") for digits in ("", "456", "456789")),
        ("52=NOW-119", ""),
        ("212=4|213=a|b>", ""),
        ("", "|58=\xa3 \xc3\xa9 8=FIX.4.4"),
        ("", "|354=3|355=a|b"),
        ("", "|386=0"),
        ("", "|386=100" + "|336=A" * 100),
        ("", "|9717=x|9717=y"),
        ("9717=x", "|78=2|79=A|9717=x|80=2|79=B|80=3"),
        ("", "|203=01|18=1 G"),
        ("", "|93=1|89=x"),
    ]
    script = LOGON
    for seq, (header, more) in enumerate(unusual, 2):
        script += f"> {order(seq, seq, header, more)}\n< {ack(seq, seq)}\n"
    backwards = "|".join(reversed(ORDER.split("|")))
    play(make_rig, f"{script}> 35=D|56=MX|52=NOW|49=ME|34={seq + 1}|{backwards}\n< {ack(seq + 1, 'A')}")


def test_strict_tags(make_rig):
    script = f"""{LOGON}
        > {order(2, "A", more="|9717=x")}
        < 35=3|34=2|45=2|371=9717|372=D|373=0|58=tag 9717 is not defined
        > {order(3, "A", more="|78=1|79=A|9717=x")}
        < 35=3|34=3|45=3|371=9717|372=D|373=0|58=tag 9717 is not defined"""
    play(make_rig, script, strict_tags=True)


def test_routing_is_reversed_in_every_kind_of_answer(make_rig):
    there = "50=a|57=b|142=c|143=d|115=e|128=f|116=g|129=h|144=i|145=j"
    back = "57=a|50=b|143=c|142=d|128=e|115=f|129=g|116=h|145=i|144=j"
    script = f"""{LOGON}
        > {order(2, "A", there)}
        < {ack(2, "A", back)}
        > 35=F|34=3|{there}|11=B|41=Z|55=BAXH04|54=1|60=NOW
        < 35=9|34=3|{back}|39=8|11=B|41=Z|434=1|58=UNKNOWN_ORDER: no open order has the id Z|102=1
        > 35=B|34=4|{there}|148=news
        < 35=j|34=4|{back}|45=4|372=B|380=3|58=Unsupported Message Type
        > 35=0|34=5|115=|116=g
        < 35=3|34=5|129=g|45=5|371=115|372=0|373=4|58=tag 115 has no value"""
    play(make_rig, script)


def test_a_reject_is_never_answered(make_rig):
    play(make_rig, f"{LOGON}> 35=3|34=2|45=1\n> 35=j|34=3|372=8|380=0\n> {order(4, 'A')}\n< {ack(2, 'A')}")


@pytest.mark.parametrize(
    ("fault", "fields", "why"),
    [
        ("49=OTHER", "372=D|373=9", "CompID problem: expecting ME to MX"),
        ("56=OTHER", "372=D|373=9", "CompID problem: expecting ME to MX"),
        *(
            (f"52={time}", "371=52|372=D|373=10", "SendingTime accuracy problem: more than 120 seconds from UTC")
            for time in ("NOW+121", "NOW-121", "99991231-23:59:60.999999999999", "00010101-00:00:00")
        ),
    ],
)
def test_a_wrong_party_or_time_ends_the_fix_session(make_rig, fault, fields, why):
    script = f"""{LOGON}
        > {order(2, "A", fault)}
        < 35=3|34=2|45=2|{fields}|58={why}
        < 35=5|34=3|58={why}
        closed
        connect
        > 35=A|34=3|98=0|108=30
        < 35=A|34=4|98=0|108=30"""
    play(make_rig, script)


def test_another_version_or_too_large_a_message_ends_the_fix_session(make_rig):
    script = f"""{LOGON}
        > 35=0|34=2|8=FIX.4.1
        < 35=5|34=2|58=Incorrect BeginString, expecting VERSION
        closed
        connect
        > 35=A|34=2|98=0|108=30
        < 35=A|34=3|98=0|108=30
        >> 8=VERSION|9={"9" * 30}
        < 35=5|34=4|58=a message is longer than the limit of 16384 bytes
        closed"""
    play(make_rig, script)
