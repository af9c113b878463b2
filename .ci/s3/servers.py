"""MinIO and Garage on loopback, and what they count."""

import re
import shutil
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

# Garage wants these shapes.
KEY_ID = "GK" + "1d" * 12
SECRET = "5e" * 32
BUCKET = "backup"


def soon(is_true: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + 120
    while not is_true():
        assert time.monotonic() < deadline, f"still waiting until {what}"
        time.sleep(0.01)


def loopback_bytes() -> int:
    """All that has crossed the namespace's only interface, headers and requests included."""
    lines = Path("/proc/self/net/dev").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.split()[0] == "lo:")


def curl(*arguments: str) -> bytes | None:
    ran = subprocess.run(["curl", "--silent", "--fail", *arguments], capture_output=True)
    return ran.stdout if ran.returncode == 0 else None


class Server:
    """It starts empty. Its profile has its folder's name."""

    def __init__(self, folder: Path, port: int) -> None:
        self.folder, self.port = folder, port
        self.endpoint = f"http://127.0.0.1:{port}"
        self.address = f"s3://{BUCKET}?profile={folder.name}"
        self.start_empty()

    def start_empty(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir()
        self.process = self.launch()
        self.make_bucket()

    def launch(self) -> subprocess.Popen[bytes]:
        raise NotImplementedError

    def make_bucket(self) -> None:
        raise NotImplementedError

    def requests(self) -> int:
        """How many S3 requests it has had."""
        raise NotImplementedError

    def spawn(self, command: list[str]) -> subprocess.Popen[bytes]:
        with (self.folder / "log").open("wb") as log:
            return subprocess.Popen(command, stdout=log, stderr=log)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def stall(self) -> None:
        self.process.send_signal(signal.SIGSTOP)

    def resume(self) -> None:
        self.process.send_signal(signal.SIGCONT)

    def ask(self, method: str, path: str, *more: str) -> bytes | None:
        """One request by another client, curl. None if it fails."""
        signing = ["--aws-sigv4", "aws:amz:us-east-1:s3", "--user", f"{KEY_ID}:{SECRET}"]
        signing += ["--header", "x-amz-content-sha256: UNSIGNED-PAYLOAD"]
        return curl(*signing, "--request", method, *more, f"{self.endpoint}/{BUCKET}{path}")

    def listed(self, query: str) -> list[str]:
        listing = self.ask("GET", query)
        assert listing is not None, f"{self.address} gave no listing"
        return re.findall("<Key>(.*?)</Key>", listing.decode())

    def keys(self) -> list[str]:
        return self.listed("?list-type=2")

    def unfinished_uploads(self) -> list[str]:
        return self.listed("?uploads=")


def total(metrics: str, name: str) -> int:
    lines = (curl(metrics) or b"").decode().splitlines()
    return sum(int(float(line.split()[-1])) for line in lines if line.startswith(name + "{"))


class Minio(Server):
    def launch(self) -> subprocess.Popen[bytes]:
        settings = ["MINIO_UPDATE=off", "MINIO_BROWSER=off", "MINIO_PROMETHEUS_AUTH_TYPE=public"]
        settings += [f"MINIO_ROOT_USER={KEY_ID}", f"MINIO_ROOT_PASSWORD={SECRET}"]
        server = ["minio", "server", "--address", f"127.0.0.1:{self.port}"]
        return self.spawn(["env", *settings, *server, str(self.folder / "data")])

    def make_bucket(self) -> None:
        soon(lambda: self.ask("PUT", "") is not None, "MinIO answers")

    def requests(self) -> int:
        return total(f"{self.endpoint}/minio/metrics/v3/api/requests", "minio_api_requests_total")


class Garage(Server):
    def launch(self) -> subprocess.Popen[bytes]:
        (self.folder / "garage.toml").write_text(f"""
            metadata_dir = "{self.folder}/meta"
            data_dir = "{self.folder}/data"
            db_engine = "lmdb"
            replication_factor = 1
            compression_level = "none"
            rpc_bind_addr = "127.0.0.1:{self.port + 1}"
            rpc_public_addr = "127.0.0.1:{self.port + 1}"
            rpc_secret = "{SECRET}"
            s3_api = {{ s3_region = "us-east-1", api_bind_addr = "127.0.0.1:{self.port}" }}
            admin = {{ api_bind_addr = "127.0.0.1:{self.port + 2}" }}
        """)
        return self.spawn(self.command("server"))

    def command(self, words: str) -> list[str]:
        return ["garage", "--config", str(self.folder / "garage.toml"), *words.split()]

    def make_bucket(self) -> None:
        def run(words: str) -> subprocess.CompletedProcess[str]:
            return subprocess.run(self.command(words), capture_output=True, text=True)

        soon(lambda: run("status").returncode == 0, "Garage answers")
        for words in [
            f"layout assign --zone here --capacity 100G {run('node id --quiet').stdout[:16]}",
            "layout apply --version 1",
            f"key import --yes {KEY_ID} {SECRET}",
            f"bucket create {BUCKET}",
            f"bucket allow --read --write {BUCKET} --key {KEY_ID}",
        ]:
            ran = run(words)
            assert ran.returncode == 0, ran.stderr

    def requests(self) -> int:
        return total(f"http://127.0.0.1:{self.port + 2}/metrics", "api_s3_request_counter")
