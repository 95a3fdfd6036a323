"""The branched bound, against the optimum that HiGHS proves."""

import math

import pytest

from ambray.methods.spab.solver import branching
from ambray.methods.spab.solver.branching import BoundTree, Node, solve_node
from ambray.methods.spab.solver.districts import BoundDistrict
from ambray.methods.spab.solver.extensive import ExtensiveForm
from ambray.solvers.deadline import Deadline
from tests.methods.spab.solver.test_decomposition import climb, optimum_of
from tests.samples import STANDARDS, city, model_of

HOURS = 10


@pytest.fixture(autouse=True)
def short_nodes(monkeypatch):
    monkeypatch.setattr(branching, "NODE_ITERATIONS", 120)


def branched(model, root, most_sites, rounds):
    tree = BoundTree.plant(model.network, model.costs, root, most_sites)
    for _ in range(rounds):
        parents, solved = tree.next_leaves(2), []
        for child in (child for parent in parents for child in parent.children()):
            district = BoundDistrict.of(
                model.network, model.costs, tree.parts, child.district, root
            )
            solved.append(solve_node(district, root, child, Deadline()))
        tree = tree.with_children(parents, solved)
    return tree


@pytest.mark.parametrize("standards", STANDARDS)
@pytest.mark.parametrize(("seed", "most_sites"), [(1, 2), (2, 4), (3, 8)])
def test_the_districts_add_up_to_the_masters_bound_and_never_pass_the_optimum(
    standards, seed, most_sites
):
    instance = city(seed, standards, sites=8, regions=3, calls_per_hour=4, cost=[1, 1.5])
    sample, model = model_of(instance, HOURS)
    root = climb(model, HOURS, iterations=200)

    tree = branched(model, root, most_sites, rounds=4)

    assert tree.root_bound == pytest.approx(root.bound, rel=0.01)
    assert tree.root_bound <= tree.bound <= optimum_of(sample, model) + 1e-6


@pytest.mark.parametrize(("most_sites", "districts"), [(8, 1), (1, 2)])
def test_branching_proves_what_the_master_alone_cannot(most_sites, districts):
    sample, model = model_of(city(1, sites=8, calls_per_hour=5), HOURS)
    root = climb(model, HOURS)

    tree = branched(model, root, most_sites, rounds=8)

    assert tree.parts.districts == districts
    assert root.bound + 0.05 < tree.bound <= optimum_of(sample, model) + 1e-6


def test_a_nodes_bound_holds_for_the_plans_within_its_limits():
    sample, model = model_of(city(1, sites=6, calls_per_hour=4), HOURS)
    root = climb(model, HOURS)
    parts = BoundTree.plant(model.network, model.costs, root, 6).parts
    whole = BoundDistrict.of(model.network, model.costs, parts, 0, root)
    busiest = int(root.centre.sum(axis=1).argmax())
    most = model.costs.most.copy()
    most[busiest] = 0
    closed = ExtensiveForm(sample.requirements, sample.scenarios, model.costs._replace(most=most))

    node = solve_node(whole, root, Node(0, ((busiest, 0, False),), -math.inf), Deadline())

    assert root.bound < node.bound <= closed.solve_printed(sample.attainable).bound + 1e-6
