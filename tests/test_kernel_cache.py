"""Compiled code on disk. Each run is a fresh process, as after an edit or an upgrade."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

from ambray.compiled import njit
from ambray.solvers.deadline import Deadline
from tests.runtime.rig import ROOT

PARTS = """
from typing import NamedTuple

from ambray.compiled import step

FACTOR = 10


class Pair(NamedTuple):
    first: int
    second: int


@step
def shifted(value):
    return value + 1
"""
# One kernel for each thing that the other file holds, so that one edit cannot hide another.
KERNELS = """
import parts
from parts import FACTOR, Pair, shifted

from ambray.compiled import kernel


@kernel
def with_step(value):
    return shifted(value)


@kernel
def with_constant(value):
    return FACTOR * value


@kernel
def with_module(value):
    return parts.FACTOR * value


@kernel
def with_tuple(pair):
    return pair.first


@kernel
def alone(value):
    return -value


for each in (with_step, with_constant, with_module, with_tuple, alone):
    value = each(Pair(first=3, second=4) if each is with_tuple else 2)
    print(value, "loaded" if each.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run(tmp_path):
    def run(parts=PARTS, cache=tmp_path / "cache"):
        (tmp_path / "parts.py").write_text(parts)
        (tmp_path / "kernels.py").write_text(KERNELS)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(ROOT)}
        command = [sys.executable, "-B", tmp_path / "kernels.py"]
        lines = subprocess.check_output(command, env=environment, text=True).splitlines()
        return [int(line.split()[0]) for line in lines], [line.split()[1] for line in lines]

    return run


def test_a_kernel_is_compiled_again_only_after_an_edit_to_something_that_it_includes(run):
    assert run() == ([3, 20, 20, 3, -2], ["compiled"] * 5)
    assert run() == ([3, 20, 20, 3, -2], ["loaded"] * 5)

    edited = (
        PARTS.replace("value + 1", "value + 5")
        .replace("FACTOR = 10", "FACTOR = 100")
        .replace("first: int\n    second: int", "second: int\n    first: int")
    )
    assert run(edited) == ([7, 200, 200, 3, -2], ["compiled"] * 4 + ["loaded"])


def test_a_deadline_stands_still_while_numba_compiles():
    deadline, started = Deadline(), time.monotonic()
    assert njit(lambda values: values.min())(np.array([4, 3])) == 3
    assert deadline.elapsed_s < (time.monotonic() - started) / 2


def test_a_cache_file_that_was_cut_short_is_compiled_again(run, tmp_path):
    run()
    for path in (tmp_path / "cache").rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:200])
    assert run() == ([3, 20, 20, 3, -2], ["compiled"] * 5)


def test_kernels_run_with_nowhere_to_write(run, tmp_path):
    # No folder can be made below a file, not even by root.
    assert run(cache=tmp_path / "parts.py" / "cache") == ([3, 20, 20, 3, -2], ["compiled"] * 5)
