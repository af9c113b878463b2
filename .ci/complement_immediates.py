"""Complements the last byte of some instructions in a program, for `.ci/bochs`.

Standard input has their lines from `objdump --disassemble --file-offsets`, with the headings of the
functions that hold them.
"""

import re
import sys
from pathlib import Path

HEADING = re.compile(r"(\w+) <.*> \(File Offset: (\w+)\):$")


def main(program: Path) -> None:
    data = bytearray(program.read_bytes())
    address_to_offset = 0
    for line in sys.stdin:
        if heading := HEADING.match(line):
            address_to_offset = int(heading[2], 16) - int(heading[1], 16)
            continue
        address, code, _ = line.split("\t", 2)
        start, instruction = int(address.strip(" :"), 16) + address_to_offset, bytes.fromhex(code)
        if not data.startswith(instruction, start):
            sys.exit(f"{program} does not have this instruction: {line}")
        data[start + len(instruction) - 1] ^= 0xFF
    program.write_bytes(data)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
