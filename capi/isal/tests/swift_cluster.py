"""A small OpenStack Swift cluster on loopback, with a 4+2 policy, that loses two fragments.

    swift_cluster.py FOLDER LIBRARY

It fails unless the object stays readable, the reconstructor restores both fragments byte for
byte, and LIBRARY is the libisal that did the work. Everything lives in FOLDER: nothing under
/etc/swift is changed, and logs go to files there, not to syslog.
"""

import contextlib
import getpass
import http.client
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple, Optional

from swift.common.ring import RingBuilder

HOST = "127.0.0.1"
DATA, PARITY = 4, 2
OBJECT = "/v1/account/container/object"
PATIENCE_SECONDS = 120

SWIFT_CONF = f"""
[swift-hash]
swift_hash_path_suffix = reknit
[storage-policy:0]
name = ec42
default = yes
policy_type = erasure_coding
ec_type = isa_l_rs_cauchy
ec_num_data_fragments = {DATA}
ec_num_parity_fragments = {PARITY}
"""

# Runs a server or the reconstructor as Swift's own commands do. Debian ships those only in
# packages that also start system-wide services, and they insist on /etc/swift/swift.conf.
LAUNCHER = """
import sys
from pathlib import Path
from swift.common import utils
folder, role, conf = sys.argv[1:]
utils.set_swift_dir(folder)
if role == "reconstructor":
    from swift.common.daemon import run_daemon
    from swift.obj.reconstructor import ObjectReconstructor
    run_daemon(ObjectReconstructor, conf, once=True, verbose=True)
    Path(conf).with_name("maps").write_text(Path("/proc/self/maps").read_text())
else:
    from swift.common.wsgi import run_wsgi
    sys.exit(run_wsgi(conf, role + "-server", verbose=True))
"""


class Server(NamedTuple):
    role: str
    port: int
    folder: Path

    @property
    def conf(self) -> Path:
        return self.folder / "server.conf"


def require(condition: bool, failure: str) -> None:
    if not condition:
        sys.exit(failure)


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


class Cluster:
    def __init__(self, folder: Path, library: Path, cleanup: contextlib.ExitStack) -> None:
        self.folder, self.library, self.cleanup = folder, library.resolve(), cleanup
        # Swift always logs to a syslog socket as well, so it gets one that discards.
        self.syslog = cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self.syslog.bind((HOST, 0))
        roles = ["proxy", "account", "container"] + ["object"] * (DATA + PARITY)
        ports = free_ports(len(roles))
        self.servers = [Server(r, port, folder / f"{r}-{port}") for r, port in zip(roles, ports)]
        self.proxy = self.servers[0]
        (folder / "swift.conf").write_text(SWIFT_CONF)
        for server in self.servers:
            self.configure(server)
        for role in ["account", "container", "object"]:
            self.build_ring(role)

    def having(self, role: str) -> list[Server]:
        return [server for server in self.servers if server.role == role]

    def configure(self, server: Server) -> None:
        (server.folder / "devices" / "disk").mkdir(parents=True)
        lines = [
            "[DEFAULT]",
            f"bind_ip = {HOST}",
            f"bind_port = {server.port}",
            f"user = {getpass.getuser()}",
            f"swift_dir = {self.folder}",
            f"devices = {server.folder / 'devices'}",
            f"recon_cache_path = {server.folder}",
            f"log_udp_host = {HOST}",
            f"log_udp_port = {self.syslog.getsockname()[1]}",
            "workers = 0",
            "mount_check = false",
            f"conn_timeout = {PATIENCE_SECONDS}",
            f"node_timeout = {PATIENCE_SECONDS}",
            "[pipeline:main]",
            f"pipeline = {server.role}-server",
            f"[app:{server.role}-server]",
            f"use = egg:swift#{server.role}",
            "account_autocreate = true",
            "[object-reconstructor]",
        ]
        server.conf.write_text("\n".join(lines) + "\n")

    def build_ring(self, role: str) -> None:
        servers = self.having(role)
        builder = RingBuilder(part_power=2, replicas=len(servers), min_part_hours=0)
        for zone, server in enumerate(servers):
            address = {"ip": HOST, "port": server.port}
            replication = {f"replication_{key}": value for key, value in address.items()}
            place = {"region": 0, "zone": zone, "device": "disk", "weight": 1}
            builder.add_dev(address | replication | place)
        builder.rebalance()
        builder.get_ring().save(str(self.folder / f"{role}.ring.gz"))

    def launch(self, role: str, server: Server) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-c", LAUNCHER, str(self.folder), role, str(server.conf)]
        environment = os.environ | {"LD_LIBRARY_PATH": str(self.library.parent)}
        with open(server.folder / f"{role}.log", "wb") as log:
            process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        self.cleanup.callback(process.wait)
        self.cleanup.callback(process.kill)
        return process

    def start(self) -> None:
        processes = [self.launch(server.role, server) for server in self.servers]
        deadline = time.monotonic() + PATIENCE_SECONDS
        for server, process in zip(self.servers, processes):
            while not self.is_listening(server):
                is_coming = process.poll() is None and time.monotonic() < deadline
                require(is_coming, f"the {server.role} server did not start")
                time.sleep(0.2)
        self.require_library("the proxy", Path(f"/proc/{processes[0].pid}/maps").read_text())

    @staticmethod
    def is_listening(server: Server) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((HOST, server.port)) == 0

    def require_library(self, who: str, maps: str) -> None:
        loaded = {line.split(maxsplit=5)[5] for line in maps.splitlines() if "/libisal" in line}
        require(loaded == {str(self.library)}, f"{who} has {loaded}, not {self.library}")

    def request(self, method: str, path: str, body: Optional[bytes] = None) -> bytes:
        connection = http.client.HTTPConnection(HOST, self.proxy.port, timeout=PATIENCE_SECONDS)
        with contextlib.closing(connection):
            connection.request(method, path, body)
            response = connection.getresponse()
            require(response.status // 100 == 2, f"{method} {path}: {response.status}")
            return response.read()

    def fragments(self) -> dict[int, Path]:
        """The stored fragments by index. Swift names them TIME#INDEX#d.data."""
        return {int(path.name.split("#")[1]): path for path in self.folder.rglob("*#d.data")}

    def lose(self, indices: list[int]) -> None:
        """Removes the partitions that hold these fragments, as a change of disks would."""
        fragments = self.fragments()
        for index in indices:
            shutil.rmtree(fragments[index].parents[2])
        require(len(self.fragments()) == len(fragments) - len(indices), "nothing was lost")

    def reconstruct(self) -> None:
        for server in self.having("object"):
            status = self.launch("reconstructor", server).wait(PATIENCE_SECONDS)
            require(status == 0, "the reconstructor failed")
            self.require_library("the reconstructor", (server.folder / "maps").read_text())


def exercise(cluster: Cluster) -> None:
    content = random.Random(0).randbytes(5_000_003)
    cluster.request("PUT", OBJECT.rpartition("/")[0])
    cluster.request("PUT", OBJECT, content)
    stored = {index: path.read_bytes() for index, path in cluster.fragments().items()}
    require(len(stored) == DATA + PARITY, f"only fragments {sorted(stored)} were stored")
    print(f"stored {len(content)} bytes as {len(stored)} fragments, on {cluster.library}")

    for lost in [[0, 2], [1, 5]]:
        cluster.lose(lost)
        require(cluster.request("GET", OBJECT) == content, f"wrong bytes without {lost}")
        print(f"read the object back without fragments {lost}")
        cluster.reconstruct()
        restored = {index: path.read_bytes() for index, path in cluster.fragments().items()}
        require(restored == stored, f"fragments {lost} were not restored as they had been")
        print(f"the reconstructor restored fragments {lost}, byte for byte")


def main() -> None:
    folder, library = map(Path, sys.argv[1:])
    folder.mkdir()
    # The servers leave this process group, so only the clean-up below can stop them.
    for stop in [signal.SIGTERM, signal.SIGHUP]:
        signal.signal(stop, lambda *_: sys.exit("interrupted"))
    with contextlib.ExitStack() as cleanup:
        cluster = Cluster(folder, library, cleanup)
        cluster.start()
        exercise(cluster)


if __name__ == "__main__":
    main()
