"""One side of an exchange of fragments between pyeclib on two builds of libisal.so.2.

    pyeclib_exchange.py write|read FOLDER LIBRARY

`write` stores objects and their fragments in FOLDER. `read` decodes and reconstructs them.
Both fail unless LIBRARY is the only libisal in the process.
"""

import itertools
import random
import sys
from pathlib import Path
from typing import Iterator, NamedTuple

from pyeclib.ec_iface import ECDriver

SCHEMES = ["isa_l_rs_vand", "isa_l_rs_cauchy"]
SHAPES = [(4, 2), (10, 4), (8, 3)]
SIZES = [1, 1000, 65_537, 1 << 20]
MOST_PATTERNS = 40


class Case(NamedTuple):
    driver: ECDriver
    folder: Path
    data: bytes
    shards: int
    parity: int


def cases(root: Path) -> Iterator[Case]:
    for scheme, (k, m), size in itertools.product(SCHEMES, SHAPES, SIZES):
        name = f"{scheme}-{k}+{m}-{size}"
        driver = ECDriver(k=k, m=m, ec_type=scheme)
        yield Case(driver, root / name, random.Random(name).randbytes(size), k + m, m)


def require(condition: bool, failure: str) -> None:
    if not condition:
        sys.exit(failure)


def require_loaded(library: Path) -> None:
    mappings = Path("/proc/self/maps").read_text().splitlines()
    loaded = {line.split(maxsplit=5)[5] for line in mappings if "/libisal" in line}
    require(loaded == {str(library.resolve())}, f"expected {library}, but {loaded} is loaded")


def write(case: Case) -> int:
    case.folder.mkdir(parents=True)
    for index, fragment in enumerate(case.driver.encode(case.data)):
        (case.folder / str(index)).write_bytes(fragment)
    return case.shards


def read(case: Case) -> int:
    fragments = [(case.folder / str(index)).read_bytes() for index in range(case.shards)]
    require(case.driver.encode(case.data) == fragments, f"{case.folder}: fragments differ")
    patterns = [(index,) for index in range(case.shards)]
    worst = list(itertools.combinations(range(case.shards), case.parity))
    patterns += random.Random(0).sample(worst, min(len(worst), MOST_PATTERNS))
    for lost in patterns:
        alive = [fragment for index, fragment in enumerate(fragments) if index not in lost]
        require(case.driver.decode(alive) == case.data, f"{case.folder}: decode without {lost}")
        rebuilt = case.driver.reconstruct(alive, list(lost))
        require(rebuilt == [fragments[i] for i in lost], f"{case.folder}: reconstruct {lost}")
    return len(patterns)


def main() -> None:
    action, root, library = sys.argv[1:]
    run, unit = {"write": (write, "fragments written"), "read": (read, "losses repaired")}[action]
    count = 0
    for case in cases(Path(root)):
        require_loaded(Path(library))
        count += run(case)
    print(f"pyeclib on {library}: {count} {unit}")


if __name__ == "__main__":
    main()
