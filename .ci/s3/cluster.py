"""Four servers, an input, and the command."""

import hashlib
import json
import os
import shlex
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from servers import BUCKET, KEY_ID, SECRET, Garage, Minio, Server, loopback_bytes

MIB = 1 << 20


@dataclass
class Served:
    requests: int = 0
    bytes: int = 0

    def __str__(self) -> str:
        return f"{self.requests} requests, {self.bytes} bytes"


class Cluster:
    def __init__(self) -> None:
        """In the current folder, which becomes the home of the profiles."""
        here, path = Path.cwd(), os.environ["PATH"]
        os.environ.clear()
        os.environ.update(PATH=path, HOME=str(here))
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        # On a busy machine, probes for lost packets would send some bytes twice.
        Path("/proc/sys/net/ipv4/tcp_early_retrans").write_text("0")
        kinds = enumerate([Minio, Garage, Minio, Garage])
        self.servers = [kind(here / f"store{i}", 9000 + 10 * i) for i, kind in kinds]
        self.addresses = [server.address for server in self.servers]
        self.buckets = [f"{server.endpoint}/{BUCKET}" for server in self.servers]
        self.key = {"AWS_ACCESS_KEY_ID": KEY_ID, "AWS_SECRET_ACCESS_KEY": SECRET}
        (here / ".aws").mkdir()
        self.write_profiles()

    def write_profiles(self, wrong_for: Server | None = None) -> None:
        with Path(".aws/config").open("w") as config:
            for server in self.servers:
                secret = SECRET[::-1] if server is wrong_for else SECRET
                config.write(f"[profile {server.folder.name}]\nendpoint_url = {server.endpoint}\n")
                config.write(f"aws_access_key_id = {KEY_ID}\naws_secret_access_key = {secret}\n")

    def command(self, words: str) -> list[str]:
        """`reknit WORDS`, on all four servers."""
        before = "--out=" if words.startswith("encode") else ""
        return ["reknit", *shlex.split(words), *(before + address for address in self.addresses)]

    def run(self, words: str, status: int = 0) -> Any:
        """Gives the JSON, if there is any."""
        ran = subprocess.run([*self.command(words), "--json"], capture_output=True, text=True)
        assert ran.returncode == status, f"{words}: status {ran.returncode}\n{ran.stderr}"
        assert all(part not in ran.stdout + ran.stderr for part in [KEY_ID, SECRET[:9]]), words
        return json.loads(ran.stdout or "null")

    @contextmanager
    def counting(self) -> Iterator[Served]:
        """The requests by the servers' metrics, and the bytes by the kernel's."""
        served = Served(-sum(server.requests() for server in self.servers))
        served.bytes = -loopback_bytes()
        yield served
        served.bytes += loopback_bytes()
        served.requests += sum(server.requests() for server in self.servers)

    def home(self, shard: int) -> Server:
        return self.servers[shard % len(self.servers)]

    def shard(self, name: str, shard: int) -> bytes:
        fetched = self.home(shard).ask("GET", f"/{name}.{shard:03}.rk")
        assert fetched is not None, f"shard {shard} of {name} is not where it was dealt"
        return fetched

    def digests(self, name: str) -> list[str]:
        return [hashlib.sha256(self.shard(name, shard)).hexdigest() for shard in range(14)]

    def remove(self, name: str, shard: int) -> None:
        assert self.home(shard).ask("DELETE", f"/{name}.{shard:03}.rk") is not None

    def empty(self) -> None:
        for server in self.servers:
            for key in server.keys():
                server.ask("DELETE", f"/{key}")
