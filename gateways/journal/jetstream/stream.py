"""The stream that holds the journal, and the two buckets beside it. All are named after one name."""

from collections.abc import AsyncIterator
from contextlib import suppress

import msgspec
from nats.js import api
from nats.js.errors import APIError, NotFoundError
from nats.js.kv import KeyValue
from nats.js.object_store import ObjectStore

from gateways.journal.jetstream import requirements
from gateways.journal.jetstream.chain import OVERHEAD
from gateways.journal.jetstream.connection import REQUEST_S, UNAVAILABLE, Connection
from gateways.journal.jetstream.trouble import NO_QUORUM, Trouble, Unavailable
from gateways.settings.schema import NatsSettings
from gateways.support.errors import UserError

LARGEST_MESSAGE_BYTES = 512 << 10
NATS_HEADER_BYTES = 256  # they count towards max_payload, though nats-py leaves them out of its check
READ_MESSAGES = 256
READ_BYTES = 2 << 20
TRANSFER_S = 10.0
NOT_CLUSTERED = 10074
NO_MESSAGE = 10037


class Stream:
    def __init__(self, client: Connection, settings: NatsSettings) -> None:
        self.client = client
        self.name, self.subject = f"{settings.name}-journal", f"{settings.name}.journal"
        self.unread = 0  # messages that followed the last one read, by the replica that answered
        self._settings, self._snapshots = settings, f"{settings.name}-snapshots"
        self._js = client.jetstream(timeout=REQUEST_S)

    @property
    def room_bytes(self) -> int:
        """For journal bytes in one message."""
        return self._message_bytes - NATS_HEADER_BYTES - OVERHEAD

    @property
    def _message_bytes(self) -> int:
        return min(self.client.max_payload, LARGEST_MESSAGE_BYTES)

    async def ensure(self) -> api.StreamState:
        """Creates the stream if need be. The state is its leader's. Raises UserError if its settings are unsafe."""
        replicas = self._settings.replicas
        try:
            info = await self._js.stream_info(self.name)
        except NotFoundError:
            try:
                await self._js.add_stream(
                    name=self.name,
                    subjects=[self.subject],
                    storage=api.StorageType.FILE,
                    num_replicas=replicas,
                    discard=api.DiscardPolicy.NEW,  # a full stream stops us, and loses nothing
                    allow_direct=True,
                )
            except APIError as error:
                if error.err_code == NOT_CLUSTERED:
                    raise UserError(f"journal nats: {replicas} replicas need a NATS cluster") from None
                raise
            info = await self._js.stream_info(self.name)
        requirements.check_journal(_from_leader(info).config, replicas, self.subject, self._message_bytes)
        return info.state

    async def keys(self) -> KeyValue:
        bucket, replicas = f"{self._settings.name}-lease", self._settings.replicas
        try:
            info = await self._js.stream_info(f"KV_{bucket}")
        except NotFoundError:
            # Not direct: only the leader answers, so that an election is not taken for the primary's silence.
            return await self._js.create_key_value(bucket=bucket, replicas=replicas, direct=False)
        requirements.check_lease(_from_leader(info).config, replicas, bucket)
        return await self._js.key_value(bucket)

    async def objects(self) -> ObjectStore:
        bucket, replicas = self._snapshots, self._settings.replicas
        try:
            info = await self._js.stream_info(f"OBJ_{bucket}")
            requirements.check_snapshots(_from_leader(info).config, replicas, bucket, self._message_bytes)
        except NotFoundError:
            await self._js.create_object_store(bucket, replicas=replicas)
        return await self.client.jetstream(timeout=TRANSFER_S).object_store(bucket)

    async def chunks(self, stored: api.ObjectInfo) -> AsyncIterator[bytes]:
        """What is left of an object. nats-py's own `get` waits for ever for a chunk that does not come."""
        js, seq = self.client.jetstream(timeout=TRANSFER_S), 1
        subject = f"$O.{self._snapshots}.C.{stored.nuid}"
        for _ in range(stored.chunks or 0):
            try:
                chunk = await js.get_msg(f"OBJ_{self._snapshots}", seq, subject, next=True)
            except NotFoundError as error:
                if error.err_code == NO_MESSAGE:
                    return
                raise
            seq = (chunk.seq or seq) + 1
            yield chunk.data or b""

    async def send(self, seq: int, message: bytes, reply: str = "") -> None:
        """It is stored at this sequence number or not at all, so sending it twice is harmless."""
        with self.client.asking():
            await self.client.publish(self.subject, message, reply, _at(seq))

    async def store(self, seq: int, message: bytes) -> None:
        await self._js.publish(self.subject, message, headers=_at(seq))

    async def read(self, seq: int) -> list[tuple[int, bytes]]:
        """Some messages from here on. Any replica may answer: with only what is committed, but perhaps not all."""
        with self.client.asking():
            found = await self._batch(seq)
        if found and found[0][0] != seq:
            # Either the stream has a hole or a reconnection lost the first answers. Ask the leader.
            with suppress(NotFoundError):
                return [(seq, (await self._js.get_msg(self.name, seq)).data or b"")]
        return found

    async def remove_before(self, seq: int) -> None:
        await self._js.purge_stream(self.name, seq=seq)

    async def _batch(self, seq: int) -> list[tuple[int, bytes]]:
        request = {"seq": seq, "next_by_subj": self.subject, "batch": READ_MESSAGES, "max_bytes": READ_BYTES}
        inbox, found = self.client.new_inbox(), list[tuple[int, bytes]]()
        answers = await self.client.subscribe(inbox)
        try:
            await self.client.publish(f"$JS.API.DIRECT.GET.{self.name}", msgspec.json.encode(request), inbox)
            while True:
                answer = await answers.next_msg(REQUEST_S)
                headers = answer.headers or {}
                if headers.get("Status") in ("204", "404"):  # the end of the batch; nothing there
                    self.unread = int(headers.get("Nats-Num-Pending", 0))
                    return found
                if "Status" in headers:
                    raise Unavailable(Trouble(NO_QUORUM, f"no replica of the stream {self.name} answers"))
                at = int(headers["Nats-Sequence"])
                if found and at != found[-1][0] + 1:
                    return found  # lost on the way here, or a hole: the next read will tell
                found.append((at, answer.data))
        finally:
            with suppress(*UNAVAILABLE):
                await answers.unsubscribe()


def _from_leader(info: api.StreamInfo) -> api.StreamInfo:
    """A replica with no leader answers too, with what it last knew. Only a leader leaves itself out of `replicas`."""
    cluster = info.cluster
    if cluster and cluster.replicas and cluster.leader in (None, "", *(peer.name for peer in cluster.replicas)):
        raise Unavailable(Trouble(NO_QUORUM, f"the stream {info.config.name} has no leader"))
    return info


def _at(seq: int) -> dict[str, str]:
    return {api.Header.EXPECTED_LAST_SEQUENCE.value: str(seq - 1)}
