import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from qla._kernels import algebra
from verification.__main__ import main
from verification._proofs import SECTIONS

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_command_proves_every_claim_even_on_an_ascii_terminal():
    run = subprocess.run(
        [sys.executable, "-m", "verification"],
        capture_output=True,
        text=True,
        cwd=ROOT,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
    )
    claims = sum(map(len, SECTIONS.values()))
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.count("  proved  ") == claims
    assert run.stdout.endswith(f"{claims} proved, 0 failed\n")


@pytest.mark.slow
def test_a_wrong_formula_fails_the_command_and_the_other_claims_still_run(monkeypatch, capsys):
    monkeypatch.setattr(algebra, "conjugate", lambda a: (a[0], -a[1], -a[2], a[3]))
    assert main([]) == 1
    output = capsys.readouterr().out
    assert "FAILED  ℜ(A*) = ℜ(A)ᵀ" in output
    assert "proved  P is orthogonal" in output


def test_the_errata_page_lists_exactly_the_proved_errata():
    page = (ROOT / "docs" / "errata.md").read_text(encoding="utf-8")
    proved = [claim.__doc__.split(".")[0] for claim in SECTIONS["Errata"]]
    assert re.findall(r"^### (\d+)\.", page, re.MULTILINE) == proved
