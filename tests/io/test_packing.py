import io
import math
from dataclasses import dataclass, make_dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from ambray.arrays import Floats
from ambray.io.packing import pack, unpack
from ambray.model.plan import Plan


class Cut(NamedTuple):
    weights: Floats
    bound: float


@dataclass(frozen=True)
class Chain:
    plan: Plan | None
    cuts: tuple[Cut, ...] = ()


@dataclass(frozen=True)
class State:
    chains: list[Chain] | None
    by_name: dict[tuple[str, int], Plan]
    pair: tuple[Cut, Plan]
    either: Cut | Chain


atoms = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text('a"é\\\n')
values = st.recursive(
    atoms | st.binary() | st.frozensets(atoms),
    lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(atoms, inner),
    max_leaves=12,
)


@given(values)
def test_plain_values_come_back_equal(value):
    assert unpack(pack(value), Any) == value


@given(arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)))
def test_an_array_comes_back_bit_for_bit_and_writable(array):
    array.flags.writeable = False
    back = unpack(pack(array), Any)
    assert (back.dtype, back.shape, back.tobytes()) == (array.dtype, array.shape, array.tobytes())
    assert back.flags.writeable


@pytest.mark.parametrize(
    "value", [np.float32(0.1), np.float64(-np.inf), np.uint64(2**63), np.True_]
)
def test_a_numpy_scalar_keeps_its_type(value):
    back = unpack(pack(value), Any)
    assert (type(back), back) == (type(value), value)


def test_nested_records_are_rebuilt_from_hints_and_the_bytes_name_no_class():
    plan = Plan(np.ones((1, 2, 3), int), tiers=("ALS", "BLS"))
    cut = Cut(np.array([1.5]), math.inf)
    packed = pack(State([Chain(None), Chain(plan, (cut, cut))], {("a", 1): plan}, (cut, plan), cut))

    back = unpack(packed, State)
    assert back == State([Chain(None), Chain(plan, (cut, cut))], {("a", 1): plan}, (cut, plan), cut)
    assert type(back.either) is type(back.chains[1].cuts[1]) is Cut
    assert not any(name in packed for name in (b"State", b"Chain", b"Cut", b"Plan", b"ambray"))


def test_a_table_keeps_its_types():
    table = pa.table({"site": ["007", None], "ambulances": pa.array([1, 2], pa.int32())})
    assert unpack(pack({"plan": table}), dict[str, pa.Table])["plan"].equals(table)


def test_a_record_that_has_gained_a_field_takes_its_default():
    earlier = make_dataclass("Chain", ["plan"])
    assert unpack(pack(earlier(None)), Chain) == Chain(None, cuts=())


def test_another_record_than_the_expected_one_is_refused():
    with pytest.raises(ValueError, match="no record with the fields plan, cuts"):
        unpack(pack(Chain(None)), State)


@pytest.mark.parametrize("value", [np.random.default_rng(), np.array([print], object)])
def test_what_only_pickle_could_hold_is_not_packed(value):
    with pytest.raises((TypeError, ValueError)):
        pack([value])


def test_a_pickled_array_is_not_read():
    archive = io.BytesIO()
    np.savez(archive, np.array([{}], object), tree=np.frombuffer(b'{"array": "arr_0"}', np.uint8))
    with pytest.raises(ValueError, match="allow_pickle"):
        unpack(archive.getvalue(), Any)
