"""The console's WebSocket. A browser asks for each frame after drawing the last, so a stalled one gets none."""

import asyncio
import hmac
from contextlib import suppress

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web

from gateways.admin.market import Answer
from gateways.assembly.exchange import Exchange
from gateways.console.chart import ChartHistory
from gateways.console.transcript import Transcript
from gateways.console.view import FrameRequest, View, reference

FRAME_S = 0.25
TOKEN_WAIT_S = 5.0
MOST_CONSOLES = 16
MAX_REQUEST_BYTES = 4096
BAD_TOKEN = 4401


class Feed:
    def __init__(self, exchange: Exchange, token: str) -> None:
        self.history = ChartHistory(exchange)
        self._exchange = exchange
        self._token = token.encode()
        self._consoles = 0
        self._requests: dict[int, web.Request] = {}
        self._transcripts: dict[str, Transcript] = {}

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(compress=False, max_msg_size=MAX_REQUEST_BYTES, timeout=1)
        await socket.prepare(request)
        self._requests[id(request)] = request
        try:
            with suppress(ConnectionError, TimeoutError):
                await self._admit(socket)
        finally:
            del self._requests[id(request)]
        return socket

    async def close_all(self, application: web.Application) -> None:
        """Without a closing handshake, which a stalled browser would never finish."""
        for request in self._requests.values():
            if request.transport is not None:
                request.transport.abort()

    async def _admit(self, socket: web.WebSocketResponse) -> None:
        async with asyncio.timeout(TOKEN_WAIT_S):
            wanted = await _next_request(socket)
        if wanted is None:
            return
        if not hmac.compare_digest(wanted.token.encode(), self._token):
            await socket.close(code=BAD_TOKEN, message=b"wrong token")
        elif self._consoles >= MOST_CONSOLES:
            await socket.close(
                code=WSCloseCode.TRY_AGAIN_LATER, message=b"%d consoles are open already" % MOST_CONSOLES
            )
        else:
            await self._send_frames(socket, wanted)

    async def _send_frames(self, socket: web.WebSocketResponse, wanted: FrameRequest | None) -> None:
        """A frame holds the sections that have changed since the one before."""
        processor, view, watched = self._exchange.processor, View(self._exchange, self.history), None
        sent: Answer = {}
        frame: Answer = {"reference": reference(self._exchange)}
        self._consoles += 1
        try:
            while wanted is not None:
                processor.end_turn()  # only what is committed is shown
                if processor.failed:
                    return
                watched = self._watch(watched, wanted.session)
                messages = watched and {"session": wanted.session, "lines": watched.lines()}
                sections = view.sections(wanted) | {"messages": messages}
                frame |= {name: part for name, part in sections.items() if name not in sent or sent[name] != part}
                text, replication = msgspec.json.encode(frame).decode(), self._exchange.replication
                while replication is not None and not await replication.acknowledged():
                    await asyncio.sleep(FRAME_S)
                await socket.send_str(text)
                sent, frame = sections, {}
                await asyncio.sleep(FRAME_S)
                wanted = await _next_request(socket)
        finally:
            self._consoles -= 1
            self._watch(watched, "")

    def _watch(self, old: Transcript | None, name: str) -> Transcript | None:
        session = self._exchange.gateway.sessions.get(name)
        if session is not None and name not in self._transcripts:
            self._transcripts[name] = Transcript(session, self._exchange.processor.journal)
        if (new := self._transcripts.get(name)) is not None:
            new.watchers += 1
        if old is not None:
            old.watchers -= 1
            if not old.watchers:
                self._transcripts.pop(old.session.key).close()
        return new


async def _next_request(socket: web.WebSocketResponse) -> FrameRequest | None:
    message = await socket.receive()
    if message.type == WSMsgType.TEXT:
        with suppress(msgspec.DecodeError, RecursionError):
            return msgspec.json.decode(message.data, type=FrameRequest)
    await socket.close(code=WSCloseCode.UNSUPPORTED_DATA, message=b"send a JSON object of token, symbol and session")
    return None
