import errno
import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from click.testing import CliRunner

import lookup
from generator import folder
from generator.build import build
from generator.cli import main
from generator.errors import BuildError
from lookup.tables.format import Grid
from tests.oracles import ROOT

GRID = Grid(60, 24)
COMMAND = [sys.executable, "-m", "generator", "build", "--n-max", "60", "--m-max", "24", "--out"]


def content(path):
    return {f.relative_to(path).as_posix(): f.read_bytes() for f in path.rglob("*") if f.is_file()}


def heed_interrupts():
    """A background job inherits an ignored SIGINT, which a build in a terminal does not."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    build(GRID, out)
    return content(out)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_build_resumes_to_the_same_bytes(how, tmp_path, unbroken):
    command = [*COMMAND, tmp_path, "--workers"]
    with subprocess.Popen(
        [*command, "2"], stderr=subprocess.PIPE, start_new_session=True, preexec_fn=heed_interrupts
    ) as first:
        wait_for(lambda: any(tmp_path.glob("distributions/*")))
        workers = psutil.Process(first.pid).children()
        (os.killpg if how == signal.SIGINT else os.kill)(first.pid, how)
        errors = first.stderr.read()  # Ends only when the workers have, too.
    assert workers
    assert first.returncode != 0
    assert b"Traceback" not in errors
    assert not (tmp_path / "manifest.json").exists()
    done = {file: file.stat().st_mtime_ns for file in tmp_path.glob("distributions/*")}
    assert all(file.read_bytes() == unbroken[f"distributions/{file.name}"] for file in done)
    subprocess.run([*command, "3"], check=True, capture_output=True)
    assert content(tmp_path) == unbroken


@pytest.mark.parametrize("writes", [0, 1, 2, 9, 17, 18, 19])
def test_a_full_disk_leaves_a_build_that_resumes(writes, tmp_path, monkeypatch):
    build(Grid(5, 5), tmp_path / "whole")
    left = iter(range(writes))

    def fsync(_):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    line = [
        "build",
        "--n-max",
        "5",
        "--m-max",
        "5",
        "--workers",
        "1",
        "--out",
        str(tmp_path / "out"),
    ]
    with monkeypatch.context() as patch:
        patch.setattr(folder.os, "fsync", fsync)
        failed = CliRunner().invoke(main, line)
    assert failed.exit_code == 1
    assert "No space left" in failed.stderr
    assert not (tmp_path / "out" / "manifest.json").exists()
    assert CliRunner().invoke(main, line).exit_code == 0
    assert content(tmp_path / "out") == content(tmp_path / "whole")


def test_the_same_command_repairs_only_what_is_damaged(tmp_path):
    build(Grid(5, 3), tmp_path)
    before, sound = content(tmp_path), tmp_path / "distributions/min-m002-003.parquet"
    stamp = sound.stat().st_mtime_ns
    (tmp_path / "distributions/max-m002-003.parquet").write_bytes(b"spoilt")
    build(Grid(5, 3), tmp_path)
    assert content(tmp_path) == before
    assert sound.stat().st_mtime_ns == stamp


def test_a_running_build_keeps_a_second_out(tmp_path):
    with folder.claim(tmp_path, GRID, GRID):
        second = subprocess.run([*COMMAND, tmp_path], capture_output=True, text=True)
    assert second.returncode == 1
    assert "another build is running" in second.stderr


@pytest.mark.parametrize("name", ["notes.txt", ".build/notes.txt", "manifest.json"])
def test_a_folder_with_other_files_is_left_alone(name, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(BuildError, match="holds other files"):
        build(Grid(3, 3), tmp_path)
    assert content(tmp_path) == {name: b"mine"}


def test_a_set_of_another_grid_is_left_alone(tiny):
    before = content(tiny)
    with pytest.raises(BuildError, match="holds a build for n <= 6, m <= 5"):
        build(Grid(7, 5), tiny)
    assert content(tiny) == before


@pytest.mark.parametrize("grid", [Grid(10**6, 100), Grid(10, 10**9), Grid(10**400, 2)])
def test_an_absurd_grid_is_refused_with_an_estimate(grid, tmp_path):
    with pytest.raises(BuildError, match=r"estimated \S+ core-hours"):
        build(grid, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_lookup_finds_the_default_folder():
    line = ["build", "--n-max", "4", "--m-max", "52", "--workers", "1"]
    assert lookup.distribution("max", 4, 52).source == "computed"
    assert CliRunner().invoke(main, line).exit_code == 0
    assert lookup.distribution("max", 4, 52).source == "table"


def test_quantiles_can_come_from_a_larger_set(tiny, tmp_path):
    build(Grid(3, 3), tmp_path / "out", quantiles_from=tiny)
    coverage = json.loads((tmp_path / "out" / "manifest.json").read_text())["coverage"]
    assert coverage["quantiles"] == {"n_max": 6, "m_max": 5}
    with pytest.raises(BuildError, match="cover only"):
        build(Grid(7, 3), tmp_path / "other", quantiles_from=tiny)


def test_a_cluster_that_loses_a_worker_gives_the_same_bytes(tmp_path, unbroken):
    from distributed import Client, LocalCluster

    out = tmp_path / "out"
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with LocalCluster(n_workers=0, **local) as cluster, Client(cluster) as client:
        address, workers = cluster.scheduler_address, []
        start = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads", "1"]
        start += ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--name"]
        try:
            for name in "ab":
                (tmp_path / name).mkdir()
                environment = {**os.environ, "PYTHONPATH": str(ROOT)}
                workers.append(
                    subprocess.Popen([*start, name], cwd=tmp_path / name, env=environment)
                )
            client.wait_for_workers(2, timeout=120)
            with subprocess.Popen([*COMMAND, out, "--scheduler", address]) as running:
                states = cluster.scheduler.workers
                wait_for(lambda: any(w.name == "a" and w.processing for w in list(states.values())))
                workers[0].kill()
                assert not (out / "manifest.json").exists()
                assert running.wait(180) == 0
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert content(out) == unbroken
