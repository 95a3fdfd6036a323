"""A method whose sum is known, and which suffers a chosen fault at a chosen iteration."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import psutil

from ambray.arrays import Floats
from ambray.errors import InfeasibleError
from ambray.methods.method import Method
from ambray.methods.spec import WideSpec, width_option
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan

ITEMS = 6
FAULT_AT = 3  # the iteration
COMPILE_S = 3.0
SPIN_ROUNDS = 10**12  # many minutes


class DrillSpec(WideSpec):
    job = "drill"

    width: int = width_option(ITEMS)  # the first workers; the rounds stay as they are
    iterations: int = 5
    pause_s: float = 0.0  # of every task
    burn_s: float = 0.0  # processor time of a task, times its item
    fault: Literal["die", "lose node", "hang", "spin", "compile", "bug", "infeasible"] | None = None
    where: Literal["worker", "coordinator"] = "worker"
    once: str | None = None  # a file that the fault creates, after which it strikes no more


@dataclass(frozen=True)
class DrillState:
    iteration: int
    sums: Floats


def expected_total(iterations):
    """The sum of iteration × item over all of both."""
    return iterations * (iterations + 1) // 2 * ITEMS * (ITEMS - 1) // 2


def spin(rounds):
    value = 0.5
    for _ in range(rounds):
        value = 3.9 * value * (1 - value)
    return value


def strike(spec, where, iteration):
    if spec.fault is None or (where, iteration) != (spec.where, FAULT_AT):
        return
    raylet = psutil.Process().parent()
    if spec.fault == "lose node" and "--head" in raylet.cmdline():
        return
    if spec.fault in ("spin", "compile"):  # no other drill waits for Numba to load
        from numba.core.compiler_lock import global_compiler_lock

        from ambray.compiled import kernel

        compiled_spin = kernel(spin)
    if spec.fault == "spin":
        compiled_spin(1)  # so that it is compiled before anything hears of the fault
    if spec.once:
        if Path(spec.once).exists():
            return
        Path(spec.once).touch()
    if spec.fault == "bug":
        raise ZeroDivisionError("the drill divides by zero")
    if spec.fault == "infeasible":
        raise InfeasibleError("No plan passes the drill.")
    if spec.fault == "hang":
        time.sleep(60)
    if spec.fault == "spin":
        compiled_spin(SPIN_ROUNDS)
    if spec.fault == "compile":
        with global_compiler_lock:  # as Numba does
            time.sleep(COMPILE_S)
        return
    if spec.fault == "lose node":
        assert raylet.name() == "raylet"
        raylet.kill()
    os.kill(os.getpid(), signal.SIGKILL)


def multiply(local, shared, item):
    spec, iteration, sums = shared
    assert sums.flags.writeable and local.instance.zones.calls_per_hour.flags.writeable
    if item == 1 or spec.fault == "lose node":
        strike(spec, "worker", iteration)
    time.sleep(spec.pause_s)
    until_s = time.process_time() + spec.burn_s * item
    while time.process_time() < until_s:
        pass
    return sums[item] + iteration * item


class Drill(Method[DrillSpec, DrillState]):
    most_width = ITEMS

    def start(self, workers):
        return self.step(DrillState(0, np.zeros(ITEMS)), workers)

    def step(self, state, workers):
        iteration = state.iteration + 1
        sums = workers.map(multiply, (self.spec, iteration, state.sums), range(ITEMS))
        strike(self.spec, "coordinator", iteration)
        return DrillState(iteration, np.array(sums))

    def done(self, state):
        return state.iteration >= self.spec.iterations

    def progress(self, state):
        return {"objective": state.sums.sum(), "sums": state.sums}

    def best_plan(self, state):
        """As many ambulances at the first site as there have been iterations."""
        return Plan.of(np.eye(len(self.instance.sites))[0] * state.iteration)

    def finish(self, state, workers):
        return Outcome("done", "The drill is over.", self.best_plan(state), state.sums.sum())
