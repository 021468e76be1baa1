"""A pytest plugin that keeps tests and doctests away from the user's own table sets."""

import os

import pytest

os.environ["MPLBACKEND"] = "agg"
os.environ.pop("LOOKUP_TABLES", None)


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    """An empty cache folder."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("LOOKUP_CACHE", str(folder))
    return folder
