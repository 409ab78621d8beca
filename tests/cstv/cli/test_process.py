"""What only a separate process shows: imports, signals, terminals and encodings."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")
SLOW = {"matplotlib", "numba", "scipy", "skimage", "sympy", "tifffile", "tqdm", "PIL"}


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def imports(line):
    trace = python("-X", "importtime", "-m", "cstv", *line.split()).stderr
    return {row.split("|")[-1].strip().split(".")[0] for row in trace.splitlines()}


def test_help_and_errors_import_nothing_slow():
    for line in "--help", "restore gone.png --blur disk:2":
        loaded = imports(line)
        assert "argparse" in loaded
        assert not loaded & SLOW


def test_restoring_a_png_imports_only_what_it_needs():
    assert imports("restore blurred.png --blur average:5") & SLOW <= {"numba", "scipy", "PIL"}
    assert Path("blurred-restored.png").exists()


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interrupt_in_mid_write_leaves_the_old_file(snapshot, name):
    before = snapshot()
    script = f"""
import os, signal
from cstv.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
os.fsync = lambda descriptor: signal.raise_signal(signal.{name})
main("degrade sharp.png -o blurred.png --force --blur disk:2".split())
"""
    process = python("-c", script)
    assert (process.returncode, process.stderr) == (-getattr(signal, name), "cstv: interrupted\n")
    assert snapshot() == before


@posix_only
def test_a_terminal_gets_a_progress_bar():
    import termios

    reader, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    command = [sys.executable, "-m", "cstv", "restore", "blurred.png", "--blur", "average:5"]
    shown = b""
    with subprocess.Popen(command, stderr=terminal) as process, contextlib.suppress(OSError):
        os.close(terminal)
        while chunk := os.read(reader, 4096):
            shown += chunk
    os.close(reader)
    assert process.returncode == 0
    assert b"blurred.png: " in shown and b"%|" in shown


def test_a_name_that_the_terminal_cannot_show():
    line = "degrade sharp.png -o 写真.png --blur none"
    process = python("-m", "cstv", *line.split(), env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (process.returncode, process.stderr) == (0, "")
    assert Path("写真.png").exists()
