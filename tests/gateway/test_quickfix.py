"""A stock QuickFIX initiator, validating with its stock dictionary, must take everything that we send."""

import pytest

from tests.quickfix_peers import Initiator
from tests.quickfix_peers.venue import Venue

VERSIONS = ["FIX.4.2", "FIX.4.4"]


@pytest.mark.parametrize("version", VERSIONS)
def test_it_enters_replaces_and_cancels(tmp_path, version):
    participants = [{"comp_id": "FIRM1", "fix_version": version}]
    with Venue(tmp_path, participants=participants) as venue, Initiator(tmp_path, venue.port, "FIRM1", version) as firm:
        assert firm.order("A").show(35, 150, 39, 151) == "35=8|150=0|39=0|151=5"
        assert firm.replace("B", "A", "97.35", quantity=7).show(150, 41, 44, 151) == "150=5|41=A|44=97.35|151=7"
        assert firm.cancel("C", "B").show(150, 39, 41, 151) == "150=4|39=4|41=B|151=0"
        assert firm.complaints() == []


@pytest.mark.parametrize("body", ["17=1|", "37=1|17=1|150=?|39=0|55=X|54=1|151=0|14=0|6=0|"])
def test_the_peer_does_complain_of_a_bad_report(tmp_path, body):
    with Venue(tmp_path, participants=[{"comp_id": "FIRM1"}]) as venue, Initiator(tmp_path, venue.port) as firm:
        venue.call(venue.gateway.members["FIRM1"].session.sender.send, "8", body.replace("|", "\x01"))
        firm.catch_up()
        assert firm.complaints()[0].startswith("35=3|45=2|371=")
