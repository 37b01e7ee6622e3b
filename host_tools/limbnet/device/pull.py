"""Copy logs from a hub or a card's folder. Nothing local is overwritten, and nothing is deleted unverified."""

import glob
import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Protocol

from limbnet.device.board import Progress, byte_bar, say
from limbnet.errors import LimbnetError

_CHUNK_BYTES = 1 << 16
_END_BYTES = 4096
# A leading dot marks the shadow files that macOS leaves on a card.
_LOG_NAME = re.compile(r"[^./\\:][^/\\:]*\.limb", re.IGNORECASE)

_Watcher = Callable[[str, int, int], object]  # told "copying" or "verifying", the bytes done, and the bytes in all


class Files(Protocol):
    """BoardFiles or LocalFiles."""

    def sizes(self, folder: str) -> dict[str, int]: ...
    def sha256(self, path: str, start: int, length: int, progress: Progress = ...) -> str: ...
    def read(self, path: str, start: int, length: int, progress: Progress = ...) -> bytes: ...
    def remove(self, path: str) -> None: ...


class LocalFiles:
    def sizes(self, folder: str) -> dict[str, int]:
        return {path.name: path.stat().st_size for path in Path(folder).iterdir() if path.is_file()}

    def sha256(self, path: str, start: int, length: int, progress: Progress = int) -> str:
        digest = hashlib.sha256()
        for done in range(0, length, _CHUNK_BYTES):
            digest.update(self.read(path, start + done, min(_CHUNK_BYTES, length - done), progress))
        return digest.hexdigest()

    def read(self, path: str, start: int, length: int, progress: Progress = int) -> bytes:
        with open(path, "rb") as file:
            file.seek(start)
            data = file.read(length)
        progress(len(data))
        return data

    def remove(self, path: str) -> None:
        os.remove(path)


class RemoteLog:
    def __init__(self, files: Files, folder: str, name: str, size: int) -> None:
        self.name = name
        self.size = size
        self._files = files
        self._path = f"{folder}/{name}"

    @contextmanager
    def _stage(self, stage: str, total: int, done: int, watcher: _Watcher | None) -> Iterator[Progress]:
        """Reports to the watcher, or else on a bar."""
        if watcher is None:
            with byte_bar(f"{stage.capitalize()} {self.name}", total, done) as bar:
                yield bar.update
                bar.update(total - bar.n)
            return

        def advance(more: int) -> None:
            nonlocal done
            done = min(total, done + more)
            watcher(stage, done, total)

        advance(0)
        yield advance
        advance(total)

    def read(self, start: int, length: int) -> bytes:
        """Fewer bytes where the log ends sooner."""
        length = min(length, self.size - start)
        return self._files.read(self._path, start, length) if length > 0 else b""

    def _begins_with(self, local: Path, watcher: _Watcher | None = None) -> bool:
        length = local.stat().st_size
        if length > self.size:
            return False
        with self._stage("verifying", length, 0, watcher) as advance:
            digest = self._files.sha256(self._path, 0, length, advance)
        return digest == LocalFiles().sha256(str(local), 0, length)

    def _ends_match(self, local: Path) -> bool:
        length = min(self.size, _END_BYTES)
        return all(
            self._files.sha256(self._path, start, length) == LocalFiles().sha256(str(local), start, length)
            for start in (0, self.size - length)
        )

    def find_copy(self, out: Path, verify: bool = False) -> Path | None:
        """An earlier download. Its size and both ends identify a log; `verify` compares every byte too."""
        name = Path(self.name)
        for local in [out / name, *sorted(out.glob(f"{glob.escape(name.stem)}-*{name.suffix}"))]:
            alike = local.is_file() and local.stat().st_size == self.size and self._ends_match(local)
            # A link may lead to the very file that is about to be deleted.
            if alike and (not verify or (not local.is_symlink() and self._begins_with(local))):
                return local
        return None

    def _free_name(self, out: Path) -> Path:
        name = Path(self.name)
        names = (out / (f"{name.stem}-{number}{name.suffix}" if number > 1 else name) for number in count(1))
        return next(path for path in names if not os.path.lexists(path))

    def _append_rest(self, partial: Path, watcher: _Watcher | None) -> None:
        with partial.open("ab") as file, self._stage("copying", self.size, file.tell(), watcher) as advance:
            for start in range(file.tell(), self.size, _CHUNK_BYTES):
                file.write(self._files.read(self._path, start, min(_CHUNK_BYTES, self.size - start), advance))
                file.flush()
            os.fsync(file.fileno())

    def download(self, out: Path, progress: _Watcher | None = None) -> Path:
        """Carries on from an interrupted download. The copy gets its name only once its hash is right."""
        partial = out / f".{self.name}.{self.size}.part"
        if partial.exists() and not progress:
            say(f"Resuming {self.name} after {partial.stat().st_size} bytes.")
        for _ in range(2):
            self._append_rest(partial, progress)
            if partial.stat().st_size == self.size and self._begins_with(partial, progress):
                return partial.rename(self._free_name(out))
            say(f"The copy of {self.name} differs from the original, and is discarded.")
            partial.unlink()
        raise LimbnetError(f"{self.name} arrived damaged twice, and is still on the card. Try another cable or reader.")

    def delete(self) -> None:
        self._files.remove(self._path)


def list_logs(files: Files, folder: str) -> list[RemoteLog]:
    entries = sorted(files.sizes(folder).items())
    return [RemoteLog(files, folder, name, size) for name, size in entries if size >= 0 and _LOG_NAME.fullmatch(name)]


def pull(logs: list[RemoteLog], out: Path, delete: bool = False) -> Iterator[Path]:
    """Yields each new copy as it is completed."""
    out.mkdir(parents=True, exist_ok=True)
    for log in logs:
        copy = log.find_copy(out, verify=delete)
        if copy:
            say(f"{log.name} is already here as {copy}.")
        else:
            copy = log.download(out)
            if copy.name != log.name:
                say(f"A different {log.name} is already here, so this one is {copy.name}.")
            yield copy
        if delete:
            log.delete()
            say(f"Deleted {log.name} from the card.")
