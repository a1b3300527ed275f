"""The stream that holds the journal, and the two buckets beside it. All are named after one name."""

from contextlib import suppress

import msgspec
from nats.aio.client import Client
from nats.errors import NoRespondersError
from nats.js import api
from nats.js.errors import APIError, NotFoundError
from nats.js.kv import KeyValue
from nats.js.object_store import ObjectStore

from gateways.journal.jetstream.chain import OVERHEAD
from gateways.journal.jetstream.connection import REQUEST_S, UNAVAILABLE
from gateways.settings.schema import NatsSettings
from gateways.support.errors import UserError

LARGEST_MESSAGE_BYTES = 512 << 10
NATS_HEADER_BYTES = 256  # they count towards max_payload, though nats-py leaves them out of its check
READ_MESSAGES = 256
READ_BYTES = 2 << 20
TRANSFER_S = 10.0
NOT_CLUSTERED = 10074


class Stream:
    def __init__(self, client: Client, settings: NatsSettings) -> None:
        self.client = client
        self.name, self.subject = f"{settings.name}-journal", f"{settings.name}.journal"
        self._settings = settings
        self._js = client.jetstream(timeout=REQUEST_S)

    @property
    def room_bytes(self) -> int:
        """For journal bytes in one message."""
        return min(self.client.max_payload, LARGEST_MESSAGE_BYTES) - NATS_HEADER_BYTES - OVERHEAD

    async def ensure(self) -> api.StreamState:
        replicas = self._settings.replicas
        try:
            info = await self._js.stream_info(self.name)
        except NotFoundError:
            try:
                info = await self._js.add_stream(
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
        config = info.config
        if config.num_replicas != replicas or config.max_age or not config.allow_direct:
            raise UserError(f"the stream {self.name} must have {replicas} replicas, direct gets and no maximum age")
        return info.state

    async def keys(self) -> KeyValue:
        bucket = f"{self._settings.name}-lease"
        with suppress(NotFoundError):
            return await self._js.key_value(bucket)
        # Not direct: only the leader answers, so that an election is not taken for the primary's silence.
        return await self._js.create_key_value(bucket=bucket, replicas=self._settings.replicas, direct=False)

    async def objects(self) -> ObjectStore:
        bucket, js = f"{self._settings.name}-snapshots", self.client.jetstream(timeout=TRANSFER_S)
        try:
            await self._js.object_store(bucket)
        except NotFoundError:
            await self._js.create_object_store(bucket, replicas=self._settings.replicas)
        return await js.object_store(bucket)

    async def send(self, seq: int, message: bytes, reply: str = "") -> None:
        """It is stored at this sequence number or not at all, so sending it twice is harmless."""
        with suppress(*UNAVAILABLE):
            await self.client.publish(self.subject, message, reply, _at(seq))

    async def store(self, seq: int, message: bytes) -> None:
        await self._js.publish(self.subject, message, headers=_at(seq))

    async def read(self, seq: int) -> list[tuple[int, bytes]]:
        """Some messages from here on. Any replica may answer: with only what is committed, but perhaps not all."""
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
                    return found
                if "Status" in headers:
                    raise NoRespondersError
                at = int(headers["Nats-Sequence"])
                if found and at != found[-1][0] + 1:
                    return found  # lost on the way here, or a hole: the next read will tell
                found.append((at, answer.data))
        finally:
            with suppress(*UNAVAILABLE):
                await answers.unsubscribe()


def _at(seq: int) -> dict[str, str]:
    return {api.Header.EXPECTED_LAST_SEQUENCE.value: str(seq - 1)}
