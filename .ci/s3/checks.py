"""What docs/stores.md promises, on real servers. `.ci/stores` runs this."""

import filecmp
import hashlib
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen

from cluster import MIB, Cluster, Served
from servers import soon

LEN = 256 * MIB
INPUT = b"".join(random.Random(seed).randbytes(MIB) for seed in range(LEN // MIB))


def encode(cluster: Cluster, code: str = "less:10+4") -> int:
    """Stores the input as `input`, and gives the length of a shard."""
    return int(cluster.run(f"encode input --code {code}")["shard_bytes"])


def assert_decodes(cluster: Cluster) -> list[str]:
    """Gives the stores that it did without."""
    report = cluster.run("decode --out output --force")
    assert filecmp.cmp("input", "output", shallow=False)
    assert report["missing"] == report["damaged"] == []
    return [outage["path"] for outage in report["outages"]]


def a_killed_server_is_read_around_and_replaced(cluster: Cluster) -> None:
    encode(cluster)
    digests = cluster.digests("input")
    for server in cluster.servers[:2]:
        with Popen(cluster.command("decode --out -"), stdout=PIPE, stderr=PIPE) as reading:
            assert reading.stdout and reading.stderr
            start = reading.stdout.read(MIB)
            server.kill()
            assert start + reading.stdout.read() == INPUT
            assert f"{server.address} is out of reach" in reading.stderr.read().decode()
        assert reading.returncode == 0
        assert cluster.run("repair --missing-only", 4)["sets"][0]["rebuilt"] == []
        server.start_empty()
        assert len(cluster.run("repair")["sets"][0]["rebuilt"]) == 4
        assert cluster.digests("input") == digests


def a_stalled_server_or_a_wrong_key_loses_nothing(cluster: Cluster) -> None:
    encode(cluster)
    for server in cluster.servers[:2]:
        server.stall()
        assert server.address in assert_decodes(cluster)
        server.resume()
        cluster.write_profiles(wrong_for=server)
        report = cluster.run("repair --missing-only", 4)
        assert "refused the key" in report["outages"][0]["reason"]
        assert report["sets"][0]["rebuilt"] == [] and len(report["sets"][0]["out_of_reach"]) == 4
        cluster.write_profiles()


def repair_costs(cluster: Cluster, code: str, shards: range) -> list[Served]:
    """What repairing each shard fetches."""
    shard_len, costs = encode(cluster, code), []
    for shard in shards:
        original = cluster.shard("input", shard)
        cluster.remove("input", shard)
        with cluster.counting() as served:
            places = cluster.run("repair --missing-only")["places"]
        assert cluster.shard("input", shard) == original
        assert sum(place["requests"] for place in places) == served.requests, (places, served)
        fetched = sum(place["bytes_fetched"] for place in places)
        # The rest of what crossed the network is the new shard, and HTTP.
        assert 0.98 < fetched / (served.bytes - shard_len) <= 1
        served.bytes = fetched
        print(f"  {code}, shard {shard}: {served}, {served.bytes / shard_len:.2f} shards")
        costs.append(served)
    cluster.empty()
    return costs


def repairs_are_cheap(cluster: Cluster) -> None:
    for served in repair_costs(cluster, "less:10+4", range(14)):
        assert served.requests <= 800 and served.bytes <= 5 * LEN / 10
    [reed_solomon] = repair_costs(cluster, "rs:10+4", range(1))
    for served in repair_costs(cluster, "clay:10+4", range(14)):
        assert served.requests <= 1000 and served.bytes <= reed_solomon.bytes


def reads_are_cheap(cluster: Cluster) -> None:
    for code in ["rs:10+4", "clay:10+4", "less:10+4"]:
        cluster.empty()
        encode(cluster, code)
        with cluster.counting() as served:
            assert_decodes(cluster)
        print(f"  {code}, all: {served}, {served.bytes / LEN:.3f} of the input")
        assert served.requests <= 100 and served.bytes <= 1.05 * LEN

    Path("manifest").write_bytes(cluster.shard("input", 0)[-1024:])
    for offset in [0, 100_000_000, LEN - 4096]:
        with cluster.counting() as cold:
            cluster.run(f"decode --offset {offset} --length 4096 --out output --force")
        with cluster.counting() as known:
            example = ["read_range", "manifest", "input", str(offset), "4096", *cluster.buckets]
            fetched = subprocess.check_output(example, env=os.environ | cluster.key)
        assert fetched == Path("output").read_bytes() == INPUT[offset : offset + 4096]
        print(f"  4 KiB at {offset}: {cold} from cold; {known} with the manifest")
        assert cold.requests <= 30 and cold.bytes <= 512 << 10 and known.requests <= 2


def a_long_pipe_takes_little_memory(cluster: Cluster) -> None:
    def measured(words: str) -> list[str]:
        return ["time", "--format=%M", f"--output={words.split()[0]}.kib", *cluster.command(words)]

    sent = hashlib.sha1()
    with Popen(measured("encode - --name pipe -c less:10+4"), stdin=PIPE, stdout=DEVNULL) as into:
        assert into.stdin
        for start in range(8):
            for part in [INPUT[start:], INPUT[:start]]:
                into.stdin.write(part)
                sent.update(part)
    with Popen(measured("decode --out -"), stdout=PIPE, stderr=DEVNULL) as out_of:
        assert out_of.stdout
        received = hashlib.sha1()
        while chunk := out_of.stdout.read(MIB):
            received.update(chunk)
    assert into.returncode == out_of.returncode == 0 and received.digest() == sent.digest()
    for step in ["encode", "decode"]:
        mib = int(Path(f"{step}.kib").read_text()) >> 10
        print(f"  2 GiB, {step}: {mib} MiB")
        assert mib < 256


def half_an_encode(cluster: Cluster) -> Popen[bytes]:
    """One that has started its uploads, and waits for more input."""
    command = cluster.command("encode - --name input -c less:10+4")
    encoding = Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL)
    assert encoding.stdin
    encoding.stdin.write(INPUT[: LEN // 2])
    soon(lambda: all(server.unfinished_uploads() for server in cluster.servers), "it uploads")
    return encoding


def leftovers(cluster: Cluster) -> list[str]:
    return [key for server in cluster.servers for key in server.unfinished_uploads()]


def an_encode_that_stops_leaves_nothing_or_can_be_finished(cluster: Cluster) -> None:
    for number in [signal.SIGINT, signal.SIGTERM]:
        encoding = half_an_encode(cluster)
        encoding.send_signal(number)
        assert encoding.wait() == 128 + number and leftovers(cluster) == []
    assert not any(server.keys() for server in cluster.servers)

    # Another encode takes the names meanwhile. Garage then drops the earlier uploads itself.
    encoding = half_an_encode(cluster)
    Path("other").write_bytes(b"other")
    cluster.run("encode other --name input -c less:10+4")
    digests = cluster.digests("input")
    encoding.communicate()
    assert encoding.returncode in (2, 4) and leftovers(cluster) == []
    assert cluster.digests("input") == digests
    cluster.empty()

    encoding = half_an_encode(cluster)
    encoding.kill()
    encoding.wait()
    encode(cluster)
    # As a kill leaves it while the objects are getting their names.
    digests = cluster.digests("input")
    for shard in range(3, 14):
        cluster.remove("input", shard)
    assert cluster.run("encode input -c less:10+4")["shards_written"] == 11
    assert cluster.digests("input") == digests


def damage_is_mended_and_what_is_in_the_way_is_kept(cluster: Cluster) -> None:
    encode(cluster)
    digests = cluster.digests("input")
    for shard in range(4):
        Path("bad").write_bytes(cluster.shard("input", shard)[: 20 * MIB] if shard < 2 else b"junk")
        cluster.home(shard).ask("PUT", f"/input.{shard:03}.rk", "--upload-file", "bad")
    cluster.run("verify", 1)
    cluster.run("repair")
    assert cluster.digests("input") == digests
    for shard in [2, 3]:
        assert cluster.home(shard).ask("GET", f"/input.{shard:03}.rk.aside") == b"junk"


def listings_have_pages_and_names_stay_as_they_are(cluster: Cluster) -> None:
    name = "z 100% #1+é&=?~*"
    Path("small").write_bytes(INPUT[:5000])
    for server in cluster.servers[:2]:
        # curl sends one request for each number.
        server.ask("PUT", "/[1000-2100]", "--data", "x")
        assert len(server.keys()) == 1000
    cluster.run(f"encode small --name '{name}'")
    [found] = cluster.run("verify")["sets"]
    assert (found["name"], found["state"]) == (name, "intact")
    with cluster.counting() as served:
        cluster.run(f"decode --name '{name}' --out output --force")
    assert filecmp.cmp("small", "output", shallow=False) and served.requests <= 4 + 14 + 10
    for server in cluster.servers:
        server.kill()
        server.start_empty()


CHECKS = [
    a_killed_server_is_read_around_and_replaced,
    a_stalled_server_or_a_wrong_key_loses_nothing,
    repairs_are_cheap,
    reads_are_cheap,
    a_long_pipe_takes_little_memory,
    damage_is_mended_and_what_is_in_the_way_is_kept,
    an_encode_that_stops_leaves_nothing_or_can_be_finished,
    listings_have_pages_and_names_stay_as_they_are,
]


def run_checks(cluster: Cluster, programs: str, names: list[str]) -> None:
    os.environ["PATH"] = f"{programs}:{programs}/examples:{os.environ['PATH']}"
    Path("input").write_bytes(INPUT)
    by_name = {check.__name__: check for check in CHECKS}
    for name in names or by_name:
        started = time.monotonic()
        by_name[name](cluster)
        cluster.empty()
        print(f"{name.replace('_', ' ')}: {time.monotonic() - started:.0f} s", flush=True)


def main(work: str, programs: str, *rest: str) -> None:
    os.chdir(work)
    cluster = Cluster()
    try:
        if programs == "--bench":
            command = [*rest, str(cluster.servers[0].process.pid), *cluster.buckets]
            subprocess.run(command, env=os.environ | cluster.key, check=True)
        else:
            run_checks(cluster, programs, list(rest))
    finally:
        for server in cluster.servers:
            server.kill()


if __name__ == "__main__":
    main(*sys.argv[1:])
