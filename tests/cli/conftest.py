import os
import subprocess
import sys

import pytest

from tests.oracles import ROOT


@pytest.fixture
def on_terminal():
    """Run a command whose output and errors go to a terminal, and return what it shows."""
    pty = pytest.importorskip("pty")

    def shown(*arguments):
        screen, terminal = pty.openpty()
        command = [sys.executable, "-m", "lookup", *map(str, arguments)]
        subprocess.run(command, stdout=terminal, stderr=terminal, cwd=ROOT, check=True)
        text = os.read(screen, 100_000).decode()
        os.close(screen)
        os.close(terminal)
        return text

    return shown
