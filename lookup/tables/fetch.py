"""Brings a table set into the user's cache. It is staged whole before it replaces anything."""

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout
from tqdm import tqdm

from lookup.errors import TableError
from lookup.tables import format as fmt
from lookup.tables.connection import select
from lookup.tables.download import Source
from lookup.tables.sets import cache_folder


def fetch(source: Source, statistics: Sequence[str] = ()) -> tuple[Path, int]:
    """Fetch these statistics, or all. Return the set's folder and the bytes transferred.

    Statistics fetched earlier are kept, and brought up to date if the source has changed.
    """
    offered = fmt.parse_manifest(source.manifest(), f"{source.location}: {fmt.MANIFEST}")
    if unknown := [name for name in statistics if name not in offered.statistics]:
        raise ValueError(f"the set has no {unknown[0]!r}; it has {', '.join(offered.statistics)}")
    cache = cache_folder()
    cache.mkdir(parents=True, exist_ok=True)
    current, staged, old = (cache / name for name in ("fetched", "fetched.new", "fetched.old"))
    try:
        lock = FileLock(cache / "fetch.lock").acquire(timeout=0)
    except Timeout:
        raise TableError(f"another fetch into {cache} is running; wait for it to end") from None
    with lock:
        if old.exists() and not current.exists():  # A fetch was killed between the two renames.
            old.rename(current)
        manifest = _wanted(offered, statistics, current)
        transferred = _stage(source, manifest, current, staged)
        shutil.rmtree(old, ignore_errors=True)
        if current.exists():
            current.rename(old)
        staged.rename(current)
        shutil.rmtree(old, ignore_errors=True)
    return current, transferred


def _wanted(offered: fmt.Manifest, statistics: Sequence[str], current: Path) -> fmt.Manifest:
    names = set(statistics or offered.statistics)
    with suppress(TableError):
        names |= set(fmt.read_manifest(current).statistics)
    return offered.only(names)


def _stage(source: Source, manifest: fmt.Manifest, current: Path, staged: Path) -> int:
    """Fill the staging folder, reusing what the current set or a broken-off fetch has."""
    (staged / "distributions").mkdir(parents=True, exist_ok=True)
    whole = {staged / entry.path for entry in manifest.files if entry.matches(staged / entry.path)}
    for file in [file for file in staged.rglob("*") if file.is_file() and file not in whole]:
        file.unlink()
    missing = []
    for entry in (entry for entry in manifest.files if staged / entry.path not in whole):
        if entry.matches(current / entry.path):
            _link(current / entry.path, staged / entry.path)
        else:
            missing.append(entry)
    total = sum(entry.bytes for entry in missing)
    if total > (free := shutil.disk_usage(staged).free):
        raise TableError(f"the set needs {total:,} bytes, and {staged.parent} has {free:,} free")
    with tqdm(
        total=total, unit="B", unit_scale=True, desc="fetching", disable=not total
    ) as progress:
        for entry in missing:
            source.download(entry, staged, progress)
    for entry in manifest.files:
        _check_readable(entry, staged / entry.path)
    (staged / fmt.MANIFEST).write_bytes(manifest.to_bytes())
    return total


def _link(existing: Path, new: Path) -> None:
    try:
        os.link(existing, new)
    except OSError:
        shutil.copyfile(existing, new)


def _check_readable(entry: fmt.Entry, file: Path) -> None:
    """A right hash only shows that the file is the one the manifest meant."""
    if entry.path != fmt.MACROS:
        columns = "statistic, j, m, n, k, " + ("q" if entry.path == fmt.QUANTILES else "cdf, sf")
        select(columns, file, "false")
        if select("count(*) AS size", file, "true")["size"][0] != entry.rows:
            raise TableError(
                f"{entry.path} does not have the rows its manifest says; check the source"
            )
