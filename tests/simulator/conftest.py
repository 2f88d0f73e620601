import pytest

from tests.simulator.floor import Floor


@pytest.fixture
def open_floor(tmp_path):
    floors = []

    def make(*arguments, **options):
        floors.append(Floor(tmp_path / f"floor{len(floors)}", *arguments, **options))
        return floors[-1]

    yield make
    for floor in floors:
        floor.exchange.closing.close()


@pytest.fixture
def floor(open_floor):
    """15:05, with BAXH04 at 97.30 to 97.35 and an empty book."""
    return open_floor()
