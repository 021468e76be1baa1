import json
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import lookup
from generator.build import build
from lookup.tables.format import Grid

FILE = "distributions/range-m051-052.parquet"


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """A set that reaches past the core's m = 50."""
    folder = tmp_path_factory.mktemp("wide")
    build(Grid(3, 52), folder)
    return folder


@pytest.fixture
def host(wide, tmp_path, monkeypatch):
    """A web server on loopback. `faults[path]` lists what goes wrong on the next requests."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder, ended = shutil.copytree(wide, tmp_path / "site"), threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path.removeprefix("/set/")
            server.requests.append(name)
            fault = (server.faults.get(name) or [None]).pop(0)
            if fault == "silence":
                ended.wait(30)
            elif fault == "busy" or not (folder / name).is_file():
                self.send_error(503 if fault else 404)
            else:
                body = (folder / name).read_bytes()
                body = {"altered": body[::-1], "long": body * 50}.get(fault, body)
                self.send_response(200)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.folder, server.requests, server.faults = folder, [], {}
        server.url = f"http://127.0.0.1:{server.server_port}/set"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        ended.set()
        server.shutdown()


def sources():
    return [lookup.distribution(name, 3, 52).source for name in ("max", "range")]


def snapshot(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_fetching_in_parts_skips_what_is_there(host, cli):
    cli.rows("fetch --statistic max", host.url)
    assert sources() == ["table", "computed"]
    assert cli.rows("sql", "SELECT multinomial_sf('range', 0, 2, 2) AS p") == [{"p": 0.5}]
    host.requests.clear()
    cli.rows("fetch --statistic range", host.url + "/manifest.json")
    assert sources() == ["table", "table"]
    assert {name.partition("-")[0] for name in host.requests} == {
        "manifest.json",
        "distributions/range",
    }
    assert cli.rows("fetch --statistic max", host.url + "/")[0]["bytes_fetched"] == 0


def test_a_folder_is_fetched_whole_and_a_damaged_copy_repaired(wide, cli, cache):
    cli.rows("fetch", wide)
    (cache / "fetched" / FILE).write_bytes(b"spoilt")
    assert cli.rows("fetch", wide)[0]["bytes_fetched"] == (wide / FILE).stat().st_size
    assert sorted(snapshot(cache / "fetched").values()) == sorted(snapshot(wide).values())


def test_a_release_page_has_no_subfolders(host, cli):
    for file in list(host.folder.glob("distributions/*")):
        file.rename(host.folder / file.name)
    cli.rows("fetch", host.url)
    assert sources() == ["table", "table"]


def test_passing_faults_are_retried(host, cli):
    host.faults = {FILE: ["cut", "altered"], "manifest.json": ["busy"]}
    cli.rows("fetch", host.url)
    assert host.requests.count(FILE) == 3
    assert sources() == ["table", "table"]


@pytest.mark.parametrize(
    "fault", ["cut", "altered", "long", "busy", "silence", "absent", "garbage"]
)
def test_a_failed_fetch_leaves_the_working_set(fault, host, cli, cache, rehash):
    cli.rows("fetch --statistic max", host.url)
    before, host.faults[FILE] = snapshot(cache / "fetched"), [fault] * 2
    if fault == "absent":
        (host.folder / FILE).unlink()
    if fault == "garbage":
        (host.folder / FILE).write_bytes(b"no Parquet")
        rehash(host.folder, FILE)
    result = cli.run("fetch --retries 1 --timeout 1", host.url)
    assert result.exit_code == 1
    assert FILE in result.stderr.splitlines()[-1]
    assert snapshot(cache / "fetched") == before
    assert sources() == ["table", "computed"]


@pytest.mark.parametrize("name", ["../x", "distributions/../../x.parquet", "/x", "..\\x"])
def test_a_manifest_cannot_name_other_files(name, host, cli, cache):
    manifest = json.loads((host.folder / "manifest.json").read_text())
    manifest["files"][0]["path"] = name
    (host.folder / "manifest.json").write_text(json.dumps(manifest))
    assert "not a valid manifest" in cli.error("fetch", host.url)
    assert host.requests == ["manifest.json"]
    assert not snapshot(cache)


def test_bad_sources(wide, cli, tmp_path):
    assert "it has max, min, range, top_sum" in cli.error("fetch --statistic mode", wide)
    assert "not found" in cli.error("fetch", tmp_path)
