"""One real NATS server on loopback, whose configuration a test can change while it runs."""

import asyncio
import signal
import subprocess
from contextlib import asynccontextmanager

from gateways.journal.jetstream import connection
from gateways.journal.jetstream.stream import Stream
from gateways.settings.schema import NatsSettings
from support.clusters import NATS_SERVER, Node, until
from support.markets import free_port


class LoneNats:
    def __init__(self, folder, **options):
        self.folder, self.servers = folder, [f"127.0.0.1:{free_port()}"]
        self.config, self.log, self.nodes = folder / "nats.conf", folder / "nats.log", []
        self._write(**options)

    def __enter__(self):
        self.log.touch()
        self.process = subprocess.Popen([NATS_SERVER, "-c", self.config, "-l", self.log])
        until(lambda: self.logged("Server is ready"))
        return self

    def __exit__(self, *_):
        for node in self.nodes:
            if node.process is not None:
                node.kill()
        self.process.kill()
        self.process.wait()

    def logged(self, words):
        return self.log.read_text().count(words)

    def reload(self, **options):
        before = self.logged("Reloaded server configuration")
        self._write(**options)
        self.process.send_signal(signal.SIGHUP)
        until(lambda: self.logged("Reloaded server configuration") > before)

    def node(self, lease_ms=1000):
        keys = f'replicas = 1\nlease_ms = {lease_ms}\nuser = "exchange"\npassword = "s3cret"'
        self.nodes.append(Node(self.folder / f"node{len(self.nodes)}", self.servers, keys))
        return self.nodes[-1].launch()

    def settings(self, **keys):
        return NatsSettings(**{"servers": self.servers, "replicas": 1, "user": "exchange", "password": "s3cret"} | keys)

    @asynccontextmanager
    async def stream(self, **keys):
        settings = self.settings(**keys)
        stream = Stream(await connection.connect(settings), settings)
        try:
            yield stream
        finally:
            await connection.close(stream.client)

    def ask(self, question):
        async def session():
            async with self.stream() as stream:
                return await question(stream.client.jetstream())

        return asyncio.run(session())

    def _write(self, password="s3cret", permissions="", more=""):
        self.config.write_text(
            f'listen: "{self.servers[0]}"\njetstream {{ store_dir: "{self.folder}/store", max_file_store: 4MB }}\n'
            f'authorization {{ users: [{{ user: exchange, password: "{password}", {permissions} }}] }}\n{more}'
        )
