"""The manual's example of a new rule works, when it is applied to a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "extending" / "adding-a-rule.md").read_text(encoding="utf-8")


def apply(diff, path):
    lines = diff.splitlines(keepends=True)
    before = "".join(line[1:] for line in lines if not line.startswith("+"))
    after = "".join(line[1:] for line in lines)
    source = path.read_text(encoding="utf-8") if before else ""
    assert source.count(before) == 1, f"{path.name} no longer has:\n{before}"
    path.write_text(source.replace(before, after), encoding="utf-8")


def test_the_new_rule_gives_the_trace_that_was_worked_out_in_both_engines(tmp_path):
    shutil.copytree(ROOT / "ambray", tmp_path / "ambray", ignore=shutil.ignore_patterns("*.nbc"))
    for name, diff in re.findall(r"^```diff\n--- (\S+)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL):
        apply(diff, tmp_path / name)
    [check] = re.findall(r"^```py\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)

    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    environment["NUMBA_OPT"] = "0"  # it runs only a few calls, so compile it quickly
    done = subprocess.run(
        [sys.executable, "-c", check], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
