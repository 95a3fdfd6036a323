"""Lets compiled code pass a large named tuple by its address.

Numba passes a tuple as all of its parts, which for an engine's arrays are some hundreds of
numbers in every call. That takes several times as long to compile.
"""

import hashlib
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):  # type: ignore[misc]
    """Its fields read as the tuple's own. One that is a named tuple gives a reference again."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference_{hashlib.sha256(target.name.encode()).hexdigest()[:16]}")


@register_model(Reference)
class _AddressModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: Reference) -> None:
        address = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, address)


@intrinsic
def by_reference(_: Any, target: Any) -> Any:
    """A reference that is valid until the calling function returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(target)(target), generate


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        field = dict(zip(reference.target.fields, reference.target.types, strict=True)).get(name)
        return Reference(field) if isinstance(field, types.NamedTuple) else field


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    at = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, at)
    return field if isinstance(reference.target[at], types.NamedTuple) else builder.load(field)
