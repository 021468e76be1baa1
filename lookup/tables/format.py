"""Format 1 of a table set: its constants and its manifest. See docs/format.md."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from lookup.errors import TableError
from lookup.laws.moments import TAIL_CUTOFF as TAIL_CUTOFF
from lookup.statistics import MAX, MIN, RANGE
from lookup.statistics.definition import Statistic
from lookup.statistics.sums import TopSum

FORMAT_VERSION = 1
LEVELS = (
    *(0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5),
    *(0.75, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999),
)
RANKS = (2, 3, 4, 5)
STORED = (MAX, MIN, RANGE, *(TopSum(j) for j in RANKS))

MANIFEST = "manifest.json"
QUANTILES = "quantiles.parquet"
MACROS = "macros.sql"
MACROS_SOURCE = Path(__file__).with_name(MACROS)
REMEDY = "fetch or build the set again (reinstall the package if it is the core set)"


@dataclass(frozen=True)
class Grid:
    """Every 1 <= n <= n_max and 2 <= m <= m_max."""

    n_max: int
    m_max: int

    def __str__(self) -> str:
        return f"n <= {self.n_max}, m <= {self.m_max}"

    def contains(self, other: "Grid") -> bool:
        """Whether every point of the other grid is in this one."""
        return other.n_max <= self.n_max and other.m_max <= self.m_max

    def urn_counts(self, statistic: Statistic) -> range:
        """The values of m for which the grid holds this statistic."""
        return range(statistic.j or 2, self.m_max + 1 if statistic in STORED else 0)


@dataclass(frozen=True)
class Entry:
    """One file of a set. A distribution file also says which slice of the grid it holds."""

    path: str
    rows: int | None
    bytes: int
    sha256: str
    statistic: str | None = None
    j: int | None = None
    m_min: int = 0
    m_max: int = 0

    def holds(self, statistic: Statistic, m: int) -> bool:
        """Whether this file has the distributions of the statistic for m urns."""
        return (self.statistic, self.j) == (
            statistic.name,
            statistic.j,
        ) and self.m_min <= m <= self.m_max

    def matches(self, file: Path) -> bool:
        """Whether the file exists with this entry's size and hash."""
        return file.is_file() and file.stat().st_size == self.bytes and sha256(file) == self.sha256


@dataclass(frozen=True)
class Manifest:
    """What a set covers and the files it consists of."""

    grid: Grid
    quantile_grid: Grid
    statistics: tuple[str, ...]
    files: tuple[Entry, ...]

    def entry(self, path: str) -> Entry:
        """The entry of the file with this relative path."""
        return next(entry for entry in self.files if entry.path == path)

    def to_bytes(self) -> bytes:
        """The content of manifest.json, which depends on nothing but the files."""
        document = {
            "format_version": FORMAT_VERSION,
            "tail_cutoff": TAIL_CUTOFF,
            "coverage": {
                "distributions": {**asdict(self.grid), "statistics": self.statistics},
                "quantiles": asdict(self.quantile_grid),
            },
            "files": [
                {key: value for key, value in asdict(entry).items() if value}
                for entry in sorted(self.files, key=lambda entry: entry.path)
            ],
        }
        return json.dumps(document, indent=1).encode() + b"\n"


def distribution_path(statistic: Statistic, m_min: int, m_max: int) -> str:
    """The one name of the file with this slice of the grid. macros.sql relies on it."""
    label = statistic.name if statistic.j is None else f"{statistic.name}_{statistic.j}"
    return f"distributions/{label}-m{m_min:03}-{m_max:03}.parquet"


def sha256(file: Path) -> str:
    """The SHA-256 of a file, in hexadecimal."""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def read_manifest(folder: Path) -> Manifest:
    """Read and check the manifest of the set in a folder."""
    path = folder / MANIFEST
    try:
        content = path.read_bytes()
    except OSError as error:
        raise TableError(
            f"cannot read {path} ({error.strerror}); name the folder of a finished table set"
        ) from None
    return parse_manifest(content, str(path))


def parse_manifest(content: bytes, origin: str) -> Manifest:
    """Parse a manifest that may be damaged or hostile; `origin` names it in errors."""
    try:
        document = json.loads(content)
        version = _whole(document["format_version"])
        if version > FORMAT_VERSION:
            raise TableError(
                f"{origin} has format version {version}, and this release reads version "
                f"{FORMAT_VERSION}; upgrade multinomial-tables"
            )
        if document["tail_cutoff"] != TAIL_CUTOFF:
            raise ValueError(f"the tail cut-off is not {TAIL_CUTOFF}")
        coverage = document["coverage"]
        manifest = Manifest(
            _grid(coverage["distributions"]),
            _grid(coverage["quantiles"]),
            tuple(coverage["distributions"]["statistics"]),
            tuple(_entry(item) for item in document["files"]),
        )
        _check_listing(manifest)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise TableError(f"{origin} is not a valid manifest ({cause}); {REMEDY}") from None
    return manifest


def _whole(value: object) -> int:
    if type(value) is not int or not 0 < value < 2**53:
        raise ValueError(f"{value!r} is not a positive whole number")
    return value


def _grid(item: dict[str, Any]) -> Grid:
    return Grid(_whole(item["n_max"]), _whole(item["m_max"]))


def _entry(item: dict[str, Any]) -> Entry:
    path, size, digest = item["path"], _whole(item["bytes"]), item["sha256"]
    if not re.fullmatch(r"[0-9a-f]{64}", digest):
        raise ValueError(f"{digest!r} is not a SHA-256 hash")
    if path in (MACROS, QUANTILES):
        return Entry(path, None if path == MACROS else _whole(item["rows"]), size, digest)
    named = item.get("statistic", ""), item.get("j")
    statistic = next((stored for stored in STORED if (stored.name, stored.j) == named), None)
    urns = item.get("m_min", 0), item.get("m_max", 0)
    if statistic is None or path != distribution_path(statistic, *map(_whole, urns)):
        raise ValueError(f"{path!r} is not the name of a file that this set may hold")
    return Entry(path, _whole(item["rows"]), size, digest, statistic.name, statistic.j, *urns)


def _check_listing(manifest: Manifest) -> None:
    """Each covered (statistic, m) must lie in exactly one listed file."""
    paths = [entry.path for entry in manifest.files]
    if len(set(paths)) < len(paths) or not {MACROS, QUANTILES} <= set(paths):
        raise ValueError(f"it must list {MACROS}, {QUANTILES} and each other file once")
    if not manifest.statistics or not set(manifest.statistics) <= {
        stored.name for stored in STORED
    }:
        raise ValueError(f"{manifest.statistics} are not stored statistics")
    for statistic in STORED:
        urns = manifest.grid.urn_counts(statistic)
        spans = sorted(
            (e.m_min, e.m_max + 1)
            for e in manifest.files
            if (e.statistic, e.j) == (statistic.name, statistic.j)
        )
        stop = max(urns.start, urns.stop) if statistic.name in manifest.statistics else urns.start
        if [start for start, _ in spans] + [stop] != [urns.start] + [end for _, end in spans]:
            raise ValueError(f"its files do not match its coverage of {statistic}")
