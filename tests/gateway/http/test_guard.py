import asyncio
import logging
import ssl
import stat

import aiohttp
import pytest
import trustme

from curbgate.cli.admin_client import Client, Unavailable
from curbgate.config.errors import InputError
from curbgate.gateway.http import acting, inputs, listener, reading, simulating
from curbgate.gateway.http.state_files import find_address

TOKEN, READ_TOKEN = "the-operators-own-token", "a-token-that-only-looks"
GETS = ["/metrics", *(f"/api/{name}" for name in reading.ROUTES)]
POSTS = [f"/api/{name}" for name in (*acting.ROUTES, *simulating.ROUTES)]


async def send_raw(served, data):
    reader, writer = await asyncio.open_connection("127.0.0.1", served.site.port)
    writer.write(data)
    line = await reader.readline()
    writer.close()
    return int(line.split()[1])


async def test_every_route_but_health_and_the_console_needs_the_token(served):
    token = served.site.token
    for wrong in (None, "x", token[:-1], token + "x", token.swapcase(), "é"):
        for method, path in [*(("GET", path) for path in (*GETS, "/nowhere")), *(("POST", p) for p in (*POSTS, "/"))]:
            answer = await served.request(method, path, token=wrong, json={"participant": "FIRM1"})
            assert answer == (401, {"error": "the token is missing or wrong"}), path
    assert (await served.get("actions"))["actions"] == []
    assert await served.request("GET", "/health", token=None) == (200, {"status": "ok"})
    assert (await served.request("GET", "/", token=None))[0] == 200
    assert [(await served.request("GET", path))[0] for path in GETS] == [200] * len(GETS)


async def test_the_token_counts_only_as_a_bearer_header(served):
    token = served.site.token
    assert (await served.request("GET", "/api/status", token=None, params={"token": token}))[0] == 401
    for headers in ({"Cookie": f"token={token}"}, {"Authorization": f"Basic {token}"}):
        assert (await served.request("GET", "/api/status", token=None, headers=headers))[0] == 401


async def test_the_read_token_looks_but_cannot_act(start, monkeypatch, tmp_path):
    monkeypatch.setenv("OPS", TOKEN)
    monkeypatch.setenv("LOOK", READ_TOKEN)
    served = await start(http={"token_env": "OPS", "read_token_env": "LOOK"})
    for path in POSTS:
        assert await served.request("POST", path, token=READ_TOKEN) == (403, {"error": "this token is read-only"})
    assert (await served.request("GET", "/api/status", token=READ_TOKEN))[1]["read_only"] is True
    assert (await served.request("GET", "/api/status", token=TOKEN))[1]["read_only"] is False
    assert not any(TOKEN.encode() in path.read_bytes() for path in (tmp_path / "state").iterdir())


@pytest.mark.parametrize(("value", "cause"), [("", "OPS is not set"), ("short", "16 to 512"), (READ_TOKEN, "its own")])
async def test_an_unfit_token_stops_the_start(start, monkeypatch, value, cause):
    monkeypatch.setenv("OPS", value)
    monkeypatch.setenv("LOOK", READ_TOKEN)
    with pytest.raises(InputError, match=cause):
        await start(http={"token_env": "OPS", "read_token_env": "LOOK"})


async def test_a_generated_token_is_private_and_lasts_until_others_could_read_it(start, tmp_path):
    path, tokens = tmp_path / "state" / "http.token", []
    for mode in (0o600, 0o644, 0o600):
        served = await start()
        tokens.append(served.site.token)
        assert (path.read_text().strip(), stat.S_IMODE(path.stat().st_mode)) == (tokens[-1], 0o600)
        assert find_address(path.parent).url == served.site.url
        await start.stop()
        assert find_address(path.parent) is None
        path.chmod(mode)
    assert tokens[0] == tokens[1] != tokens[2]


async def test_the_token_reaches_no_log_and_no_journal(start, caplog, tmp_path):
    caplog.set_level(logging.DEBUG)
    served = await start()
    token = served.site.token
    await served.request("GET", f"/api/{token}?token={token}", token=token + "x")
    assert await send_raw(served, f"GET / HTTP/1.1\r\nAuthorization: Bearer {token}\0\r\n\r\n".encode()) == 400
    assert (await served.post("block", participant="FIRM1"))[0] == 200
    assert "refused an HTTP request from 127.0.0.1" in caplog.text
    assert token not in caplog.text
    assert [path.name for path in (tmp_path / "state").iterdir() if token.encode() in path.read_bytes()] == [
        "http.token"
    ]


async def test_other_host_names_and_other_sites_pages_are_refused(start):
    served = await start(http={"names": ["Gate.example"]})
    cases = [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "gate.example"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Origin": served.site.url}, 200),
        ({"Origin": "https://gate.example"}, 200),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
    ]
    for path in ("/health", "/api/status"):
        assert [(headers, (await served.request("GET", path, headers=headers))[0]) for headers, _ in cases] == cases


async def test_every_answer_confines_the_browser(served):
    for path in ("/", "/health", "/api/status"):
        async with served.session.get(served.site.url + path) as response:
            policy = response.headers["Content-Security-Policy"]
            assert "default-src 'none'" in policy and "unsafe" not in policy and "frame-ancestors 'none'" in policy
            assert "Access-Control-Allow-Origin" not in response.headers


@pytest.mark.parametrize(
    ("data", "status", "cause"),
    [
        (b"{", 400, "not JSON"),
        (b"\xff\xfe{", 400, "not JSON"),
        (b"[" * 16_000, 400, "not JSON"),
        (b"[]", 400, "a JSON object"),
        (b"", 400, "symbol: Field required"),
        (b'{"symbol": "BAXH04", "price": 97.3}', 400, "price: Input should be a valid string"),
        (b'{"symbol": "BAXH04", "price": "97.3", "forse": true}', 400, "forse: unknown key"),
        (b'{"symbol": "BAXH04", "price": "97.3", "operator": "\\ud800"}', 400, "operator"),
        (b" " * 20_000, 413, "16384 bytes"),
    ],
    ids=range(9),
)
async def test_a_bad_body_is_named_and_changes_nothing(served, data, status, cause):
    answer = await served.request("POST", "/api/settle", data=data)
    assert answer[0] == status and cause in answer[1]["error"]
    assert (await served.get("bands", symbol="BAXH04"))["bands"][0]["settlement"] == "97.33"


async def test_a_body_that_never_ends_times_out(served, monkeypatch):
    monkeypatch.setattr(inputs, "BODY_SECONDS", 0.05)
    head = f"POST /api/halt HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {served.site.token}\r\n"
    assert await send_raw(served, f"{head}Content-Length: 100\r\n\r\n{{".encode()) == 408


async def test_idle_connections_give_way_to_an_operator(served, monkeypatch):
    monkeypatch.setattr(listener, "MAX_CONNECTIONS", 4)
    await served.get("status")
    (operator,) = served.site.listener.clients
    idle = [await asyncio.open_connection("127.0.0.1", served.site.port) for _ in range(10)]
    assert [await reader.read() for reader, _ in idle[:7]] == [b""] * 7
    assert len(served.site.listener.clients) == 4 and operator in served.site.listener.clients
    async with aiohttp.ClientSession() as served.session:
        assert (await served.post("block", participant="FIRM1"))[0] == 200
    for _, writer in idle:
        writer.close()


async def test_tls_by_authority_or_by_the_state_folders_fingerprint(start, tmp_path):
    authority, pem, ca = trustme.CA(), tmp_path / "gate.pem", tmp_path / "ca.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    authority.cert_pem.write_to_path(ca)
    served = await start(http={"tls": {"certificate": pem, "key": pem}})
    state, url = tmp_path / "state", served.site.url
    assert (await served.request("GET", "/health", ssl=ssl.create_default_context(cafile=ca)))[0] == 200
    local, remote = Client(state, None, None, None), Client(None, url, state / "http.token", ca)
    for client in (local, remote):
        assert (await asyncio.to_thread(client.get, "status"))["status"] == "ok"
    local.address, remote.ca = local.address._replace(fingerprint="0" * 64), None
    for client, cause in ((local, "not this gateway's"), (remote, "CERTIFICATE_VERIFY_FAILED")):
        with pytest.raises(Unavailable, match=cause):
            await asyncio.to_thread(client.get, "status")


async def test_a_port_in_use_is_named(served, tmp_path):
    with pytest.raises(InputError, match=f"http: cannot listen on 127.0.0.1:{served.site.port}"):
        listener.Listener("127.0.0.1", served.site.port, None)
