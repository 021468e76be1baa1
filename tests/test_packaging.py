import os
import subprocess
import sys

import pytest

from tests.oracles import ROOT

PIP = [
    sys.executable,
    "-m",
    "pip",
    "install",
    "-q",
    "--no-deps",
    "--no-index",
    "--no-build-isolation",
]
ASK = """
import lookup
d = lookup.distribution('max', 2, 4)
print(lookup.__file__, d.source, d.cdf(1))
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_answers_from_its_own_tables(source, tmp_path):
    if source == "wheel":  # Built from the source archive, which must therefore be whole too.
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*-py3-none-any.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("not a Git checkout")
    site = tmp_path / "site"
    run(*PIP, "--target", site, package)
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    assert run(sys.executable, "-c", ASK, **outside) == f"{site}/lookup/__init__.py table 0.75\n"
    assert str(site / "lookup/tables/core") in run(site / "bin/lookup", "info", **outside)
    assert "25" in run(
        site / "bin/lookup", "sql", "SELECT multinomial_quantile('range', 0.99, 584, 32)", **outside
    )
    assert (site / "lookup/py.typed").exists()
