import signal

import pytest

from tests.gateway.mqtt.parts import Mosquitto, Node


@pytest.fixture
def mosquitto(tmp_path):
    """Not started yet."""
    broker = Mosquitto(tmp_path / "mosquitto")
    yield broker
    broker.stop(signal.SIGKILL)


@pytest.fixture
async def node(tmp_path):
    """`await node(broker, **mqtt_settings)`; with no broker, the embedded one."""
    nodes = []

    async def make(broker=None, online=True, settings=None, **mqtt):
        mqtt = ({"port": broker.port} if broker else {"embedded": True, "port": 0}) | mqtt
        nodes.append(Node(tmp_path / f"state{len(nodes)}", mqtt, **(settings or {})))
        return await nodes[-1].start(online)

    yield make
    for made in nodes:
        await made.stop()
