"""The output folder of a build: claimed by one build at a time, and written atomically."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from generator.errors import BuildError
from lookup.errors import TableError
from lookup.tables.format import MANIFEST, Grid, Manifest, read_manifest, sha256

_WORK = ".build"


class Folder:
    """A claimed folder. A file counts as done only if it has the hash recorded for it."""

    def __init__(self, path: Path, finished: Manifest | None) -> None:
        self.path = path
        self._listed = {entry.path: entry.sha256 for entry in finished.files} if finished else {}

    def has(self, name: str) -> bool:
        """Whether an earlier run left this file whole."""
        file, record = self.path / name, self._record(name)
        expected = record.read_text() if record.exists() else self._listed.get(name)
        return file.is_file() and sha256(file) == expected

    def write(self, name: str, content: bytes) -> None:
        """Make the file appear whole or not at all."""
        _replace(self.path, self._record(name), hashlib.sha256(content).hexdigest().encode())
        _replace(self.path, self.path / name, content)

    def _record(self, name: str) -> Path:
        return self.path / _WORK / f"{Path(name).name}.sha256"


@contextmanager
def claim(path: Path, grid: Grid, quantile_grid: Grid) -> Iterator[Folder]:
    """Take a new or empty folder, or one with a build of the same grid; refuse any other."""
    wanted = _describe(grid, quantile_grid)
    _check_content(path, wanted)
    work = path / _WORK
    work.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(work / "lock").acquire(timeout=0)
    except Timeout:
        raise BuildError(f"another build is running in {path}; wait for it to end") from None
    with lock:
        finished = _check_content(path, wanted)  # Again, now that no other build can change it.
        _replace(path, work / "plan", wanted.encode())
        yield Folder(path, finished)
    shutil.rmtree(work, ignore_errors=True)


def _describe(grid: Grid, quantile_grid: Grid) -> str:
    return str(grid) if grid == quantile_grid else f"{grid} (quantiles for {quantile_grid})"


def _check_content(path: Path, wanted: str) -> Manifest | None:
    """Raise unless the folder is free for this build. Return its manifest if it has one."""
    if path.exists() and not path.is_dir():
        raise BuildError(f"{path} is not a folder; choose another --out")
    names = {item.name for item in path.iterdir()} if path.exists() else set()
    finished, plan = None, path / _WORK / "plan"
    if MANIFEST in names:
        try:
            finished = read_manifest(path)
        except TableError:
            raise BuildError(
                f"{path} holds other files, or a set whose manifest this release cannot read; "
                "choose another --out, or remove the folder"
            ) from None
        found = _describe(finished.grid, finished.quantile_grid)
    elif plan.is_file():
        found = plan.read_text()
    elif names - {_WORK, "lost+found"} or _is_foreign(path / _WORK):
        raise BuildError(f"{path} holds other files; choose a new or empty folder for --out")
    else:
        return None
    if found != wanted:
        raise BuildError(f"{path} holds a build for {found}, not {wanted}; choose another --out")
    return finished


def _is_foreign(work: Path) -> bool:
    return work.exists() and not {item.name for item in work.iterdir()} <= {"lock", "partial"}


def _replace(root: Path, target: Path, content: bytes) -> None:
    partial = root / _WORK / "partial"
    try:
        with partial.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        target.parent.mkdir(exist_ok=True)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
