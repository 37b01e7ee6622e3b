"""Peak memory and processor time of `info` and `export` on a very long log.

    python benchmarks/long_log.py SHORT.limb FOLDER [--hours 10] [--only info csv ...]

The long log repeats the recorded frames of SHORT.limb, such as the seven-sensor one of `limbnet demo`. It is kept in
FOLDER (610 MB for ten hours) and used again.
"""

import argparse
import os
import shutil
import struct
import subprocess
import sys
import zlib
from itertools import cycle
from pathlib import Path

import limbnet  # noqa: F401 - it lets the firmware be imported on a PC
from limbfw import events, model
from limbfw.storage import layout
from limbnet.logs.blocks import Block, BlockScan
from limbnet.tables._terminal import format_table

KINDS = ("info", "csv", "mot", "sto", "c3d", "xlsx", "raw")


def sealed(block: Block) -> bytes:
    header = struct.pack(layout.HEADER, layout.MAGIC, layout.FORMAT_VERSION, block.kind, 1, *block[1:4])
    body = (header + block.payload).ljust(layout.CRC_AT, b"\0")
    return body + struct.pack("<I", zlib.crc32(body))


def lengthen(short: Path, long: Path, frames: int) -> None:
    blocks = list(BlockScan(short))
    framed = [block for block in blocks if block.kind == layout.FRAMES]
    frame = framed[-1].frame + framed[-1].items
    with long.open("wb") as stream:
        stream.writelines(map(sealed, blocks))
        for block in cycle(block for block in framed if block.payload[3] == model.RECORD):
            if frame >= frames:
                break
            stream.write(sealed(block._replace(frame=frame)))
            frame += block.items
        closed = struct.pack(layout.EVENT, frame, events.CLOSED, layout.NO_SEGMENT, 0)
        stream.write(sealed(Block(layout.EVENTS, frame, framed[0].segments, 1, closed)))


def cost(*arguments: str | Path) -> tuple[int, float]:
    """Peak megabytes and processor seconds of one command."""
    process = subprocess.Popen([sys.executable, "-m", "limbnet", *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"limbnet {arguments[0]} failed")
    return round(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6), usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("short", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--hours", type=float, default=10)
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    args = parser.parse_args()
    log, out = args.folder / f"{args.hours:g}-hours.limb", args.folder / "exported"
    args.folder.mkdir(parents=True, exist_ok=True)
    if not log.exists():
        lengthen(args.short, log, round(args.hours * 3600 * model.FRAME_RATE_HZ))
    commands: dict[str, list[str | Path]] = {"info": ["info", log], "raw": ["export", log, "--raw", out]}
    rows = []
    for kind in args.only:
        rows.append((kind, *cost(*commands.get(kind, ["export", log, "--out", out / f"long.{kind}"]))))
        shutil.rmtree(out, ignore_errors=True)
    print(format_table(["Command", "Peak MB", "Processor s"], rows, decimals=0))


if __name__ == "__main__":
    main()
