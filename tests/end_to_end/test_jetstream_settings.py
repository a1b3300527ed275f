"""Streams and buckets that someone else has made or edited, on a real NATS server."""

import json
import re

import pytest
from support.lone_nats import LoneNats

from gateways.support.errors import UserError

pytestmark = pytest.mark.slow

JOURNAL, LEASE, SNAPSHOTS = "{}-journal", "KV_{}-lease", "OBJ_{}-snapshots"
EDIT, ANEW = "nats stream edit", "choose another name"
OF_ANY = [
    ({"storage": "memory"}, ANEW),
    ({"retention": "interest"}, EDIT),
    ({"retention": "workqueue"}, ANEW),
    ({"persist_mode": "async"}, ANEW),
    ({"discard": "old"}, EDIT),
    ({"max_age": 3600 * 10**9}, EDIT),
    ({"max_msgs": 1000}, EDIT),
    ({"max_msg_size": 100}, EDIT),
    ({"no_ack": True}, EDIT),
    ({"sources": [{"name": "other"}]}, EDIT),
    ({"subject_transform": {"src": ">", "dest": "other.>"}}, EDIT),
    ({"mirror": {"name": "other"}, "subjects": []}, ANEW),
    ({"subjects": []}, EDIT),
]
UNSAFE = [
    *((which, *case) for which in (JOURNAL, LEASE, SNAPSHOTS) for case in OF_ANY),
    (JOURNAL, {"max_msgs_per_subject": 1000}, EDIT),
    (JOURNAL, {"allow_rollup_hdrs": True}, EDIT),
    (JOURNAL, {"allow_direct": False}, EDIT),
    (JOURNAL, {"deny_purge": True}, ANEW),
    (JOURNAL, {"first_seq": 10}, ANEW),
    (JOURNAL, {"allow_msg_counter": True, "discard": "old"}, ANEW),
    (LEASE, {"allow_direct": True}, EDIT),
    (LEASE, {"max_msgs_per_subject": -1}, EDIT),
    (LEASE, {"discard_new_per_subject": True}, EDIT),
    (SNAPSHOTS, {"max_msgs_per_subject": 1}, EDIT),
    (SNAPSHOTS, {"allow_rollup_hdrs": False}, EDIT),
]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with LoneNats(tmp_path_factory.mktemp("nats")) as server:
        yield server


@pytest.fixture
async def stream(server, tmp_path):
    """With all three made as the first release makes them."""
    name = tmp_path.name
    async with server.stream(name=name) as stream:
        js = stream.client.jetstream()
        await js.add_stream(
            name=stream.name,
            subjects=[stream.subject],
            storage="file",
            num_replicas=1,
            discard="new",
            allow_direct=True,
        )
        await js.create_key_value(bucket=f"{name}-lease", replicas=1, direct=False)
        await js.create_object_store(f"{name}-snapshots", replicas=1)
        yield stream


async def call(stream, verb, name, body=None):
    request = json.dumps(body).encode() if body else b""
    answer = json.loads((await stream.client.request(f"$JS.API.STREAM.{verb}.{name}", request, timeout=5)).data)
    assert "error" not in answer
    return answer.get("config")


async def open_all(stream):
    return await stream.ensure(), await stream.keys(), await stream.objects()


@pytest.mark.parametrize(("which", "changes", "cure"), UNSAFE, ids=str)
async def test_an_unsafe_setting_is_named_with_a_cure_that_works(stream, tmp_path, which, changes, cure):
    name = which.format(tmp_path.name)
    good = await call(stream, "INFO", name)
    await call(stream, "DELETE", name)
    await call(stream, "CREATE", name, good | changes)
    with pytest.raises(UserError, match=f"{re.escape(name)} is refused: .*{next(iter(changes))} is .*{cure}"):
        await open_all(stream)
    await (call(stream, "UPDATE", name, good) if cure == EDIT else call(stream, "DELETE", name))
    await open_all(stream)


async def test_what_a_release_made_is_accepted_and_so_is_a_size_limit_but_not_a_seal(stream):
    await stream.store(1, b"kept")
    assert (await open_all(stream))[0].last_seq == 1
    config = await call(stream, "INFO", stream.name)
    await call(stream, "UPDATE", stream.name, config | {"max_bytes": 100_000})
    assert (await stream.ensure()).last_seq == 1
    await call(stream, "UPDATE", stream.name, config | {"sealed": True})
    with pytest.raises(UserError, match="sealed is true"):
        await stream.ensure()


@pytest.mark.usefixtures("stream")
async def test_too_few_replicas_are_refused(server, tmp_path):
    async with server.stream(name=tmp_path.name, replicas=3) as wanting:
        for opening in (wanting.ensure, wanting.keys, wanting.objects):
            with pytest.raises(UserError, match=r"num_replicas is 1.*set it to 3"):
                await opening()
