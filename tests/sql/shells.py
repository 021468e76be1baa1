"""The real DuckDB shells: that of the duckdb-cli package, and those that `make test` adds."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple

import pytest

from lookup.tables.format import MACROS_SOURCE


class Shell(NamedTuple):
    program: Path
    httpfs: Path | None

    def run(self, script, *arguments, cwd=None):
        """The lines that a script prints, with | between the columns. It must not fail."""
        process = self.attempt(script, *arguments, cwd=cwd)
        assert process.returncode == 0, process.stderr
        assert not re.search("Error|WARNING", process.stderr), process.stderr
        return process.stdout.splitlines()

    def attempt(self, script, *arguments, cwd=None):
        command = [self.program, "-init", os.devnull, "-batch", "-list", "-noheader", *arguments]
        return subprocess.run(
            command,
            input=f"SET autoinstall_known_extensions = false;\n{script}",
            cwd=cwd,
            env={"HOME": os.devnull, "no_proxy": "127.0.0.1"},
            capture_output=True,
            encoding="utf-8",
            timeout=120,
        )


def _shell(*folders):
    """The shell's binary itself. The package's launcher would download one if it had none."""
    packaged, script = folders[0] / "duckdb_cli" / "duckdb", folders[-1] / "duckdb"
    httpfs = next(folders[0].glob("duckdb_extension_httpfs/**/httpfs.duckdb_extension"), None)
    return Shell(packaged if packaged.exists() else script, httpfs)


_INSTALLED = _shell(Path(sysconfig.get_path("platlib")), Path(sysconfig.get_path("scripts")))
_ADDED = {
    folder.name: _shell(folder, folder / "bin")
    for folder in sorted(Path(sys.prefix).glob("shells/*"))
}
_NO_HTTPFS = pytest.mark.skip(reason="no shell has a matching httpfs; `make test` installs two")

SHELLS = [pytest.param(shell, id=name) for name, shell in {"cli": _INSTALLED, **_ADDED}.items()]
HTTP_SHELLS = [pytest.param(shell, id=name) for name, shell in _ADDED.items() if shell.httpfs] or [
    pytest.param(None, marks=_NO_HTTPFS)
]


def load(location):
    """The documented way to load the package's macros for a set."""
    quoted = str(location).replace("'", "''")
    return f"SET VARIABLE multinomial_tables = '{quoted}';\n.read '{MACROS_SOURCE.as_posix()}'\n"
