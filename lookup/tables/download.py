"""Gets single files of a set from a web host or a folder, never more bytes than announced."""

import io
import logging
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, Never, TypeVar
from urllib.parse import urlsplit, urlunsplit
from urllib.request import url2pathname

import pooch
import requests
from tqdm import tqdm

from lookup.errors import TableError
from lookup.tables.format import MANIFEST, Entry

_MANIFEST_BYTES = 10_000_000
_T = TypeVar("_T")


class Source:
    """A folder, or the URL of one. Failed transfers are tried `retries` more times."""

    def __init__(self, location: str, timeout: float, retries: int) -> None:
        self.location, self._timeout, self._retries = location, timeout, retries
        parts = urlsplit(location)
        self._url = None
        if parts.scheme in ("http", "https"):
            self._url = parts._replace(path=parts.path.removesuffix(MANIFEST).rstrip("/"))
        elif "://" in location and parts.scheme != "file":
            raise ValueError(f"cannot fetch from {location!r}: give a folder or an http(s) URL")
        folder = Path(url2pathname(parts.path) if parts.scheme == "file" else location)
        self._folder = folder.parent if folder.name == MANIFEST else folder.expanduser()

    def manifest(self) -> bytes:
        """The bytes of the manifest, which has no hash to be checked against."""

        def attempt() -> bytes:
            buffer = io.BytesIO()
            self._copy(MANIFEST, _Capped(buffer, MANIFEST, _MANIFEST_BYTES, None))
            return buffer.getvalue()

        return self._retry(MANIFEST, attempt)

    def download(self, entry: Entry, folder: Path, progress: "tqdm[Never]") -> None:
        """Put the file under `folder`, once its SHA-256 has been found right."""
        target, before = folder / entry.path, progress.n

        def transfer(name: str, output: str, _: object) -> None:
            progress.update(before - progress.n)
            with open(output, "wb") as stream:
                self._copy(entry.path, _Capped(stream, entry.path, entry.bytes, progress))

        pooch.get_logger().setLevel(logging.WARNING)
        self._retry(
            entry.path,
            lambda: pooch.retrieve(
                entry.path,
                f"sha256:{entry.sha256}",
                target.name,
                target.parent,
                downloader=transfer,
            ),
        )

    def _retry(self, name: str, attempt: Callable[[], _T]) -> _T:
        failures = 0
        while True:
            try:
                return attempt()
            except (requests.RequestException, ValueError) as error:
                if failures >= self._retries or not self._url:
                    cause = "wrong SHA-256" if "SHA256 hash" in str(error) else str(error)
                    raise self._failure(name, cause) from None
            time.sleep(min(0.25 * 2**failures, 10))
            failures += 1

    def _copy(self, name: str, sink: "_Capped") -> None:
        # A release page has no subfolders, so a file may also lie beside the manifest.
        for candidate in dict.fromkeys((name, Path(name).name)):
            if self._url is None:
                if (self._folder / candidate).is_file():
                    with (self._folder / candidate).open("rb") as stream:
                        shutil.copyfileobj(stream, sink)
                    return
                continue
            url = urlunsplit(self._url._replace(path=f"{self._url.path}/{candidate}"))
            try:
                pooch.HTTPDownloader(timeout=self._timeout, chunk_size=1 << 16)(url, sink, None)
            except requests.HTTPError as error:
                if error.response is None or error.response.status_code not in (403, 404):
                    raise
            else:
                return
        raise self._failure(name, "not found, or access denied")

    def _failure(self, name: str, cause: str) -> TableError:
        return TableError(
            f"cannot fetch {name} from {self.location} ({cause}); nothing was changed, "
            "so check the source and run the same command again"
        )


class _Capped:
    """A writer that counts progress and refuses bytes past the announced size."""

    def __init__(
        self, stream: BinaryIO, name: str, size: int, progress: "tqdm[Never] | None"
    ) -> None:
        self._stream, self._name, self._left, self._progress = stream, name, size, progress

    def write(self, data: bytes) -> None:
        self._left -= len(data)
        if self._left < 0:
            raise ValueError(f"{self._name} is longer than it should be")
        self._stream.write(data)
        if self._progress is not None:
            self._progress.update(len(data))

    def flush(self) -> None:
        self._stream.flush()
