"""Compiling a kernel with numba to an object file that runs without numba."""

import hashlib
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import cfunc, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, overload, register_jitable, register_model, type_callable

from tmotif_cli.compiler import intrinsics

# No reference counts and no Python exceptions: either would tie the code to numba's runtime.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_C_LIBRARY = ("llvm.", "memset", "memcpy", "memmove")

_registered: set[Callable[..., Any]] = set()


def compile_kernel(function: Callable[..., int], unpacking: str, machine: Any) -> tuple[Any, bytes | None]:
    """The kernel as numba loaded it, and as an object file unless it still needs numba to run."""
    for helper in set(intrinsics.HELPERS) - _registered:
        register_jitable(forceinline=True, **_OPTIONS)(helper)
        _registered.add(helper)
    scope = {**function.__globals__, "function": function, "view": _view, "np": np}
    exec(f"def entry(words):\n    return function({unpacking})", scope)
    compiled = cfunc(types.int64(types.CPointer(types.int64)), **_OPTIONS)(scope["entry"])

    module = binding.parse_assembly(assembly := compiled.inspect_llvm())
    for symbol in [*module.functions, *module.global_variables]:
        if symbol.name == compiled.native_name:
            symbol.name = intrinsics.ENTRY + hashlib.sha256(assembly.encode()).hexdigest()[:24]
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    needed = [symbol.name for symbol in [*module.functions, *module.global_variables] if symbol.is_declaration]
    standalone = all(name.startswith(_C_LIBRARY) for name in needed)
    return compiled, machine.emit_object(module) if standalone else None


class _Buffer(types.Array):
    """An array without negative indexes. Checking for them is a large part of a kernel's instructions."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        super().__init__(dtype, ndim, "C", name=f"buffer({dtype}, {ndim}d)")


register_model(_Buffer)(models.ArrayModel)


def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index = signature.args[:2]
    parts = zip(cgutils.unpack_tuple(builder, arguments[1]), index) if kind.ndim > 1 else [(arguments[1], index)]
    indexes = [context.cast(builder, value, part, types.intp) for value, part in parts]
    array = context.make_array(kind)(context, builder, arguments[0])
    return cgutils.get_item_pointer(context, builder, kind, array, indexes)


@lower_builtin(operator.getitem, _Buffer, types.Integer)
@lower_builtin(operator.getitem, _Buffer, types.BaseTuple)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.unpack_value(builder, signature.args[0].dtype, _item(context, builder, signature, arguments))


@lower_builtin(operator.setitem, _Buffer, types.Integer, types.Any)
@lower_builtin(operator.setitem, _Buffer, types.BaseTuple, types.Any)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    dtype = signature.args[0].dtype
    value = context.cast(builder, arguments[2], signature.args[2], dtype)
    context.pack_value(builder, dtype, value, _item(context, builder, signature, arguments))


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    array = context.make_array(kind)(context, builder)
    item = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    strides = [reduce(builder.mul, shape[axis + 1 :], item) for axis in range(kind.ndim)]
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=item, meminfo=None)
    return array._getvalue()


@intrinsic
def _view(_: Any, address: Any, shape: Any, dtype: Any) -> Any:
    """The array at an address. numba's own `carray` needs reference counts."""
    kind = _Buffer(dtype.dtype, len(shape))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = builder.inttoptr(arguments[0], context.get_data_type(kind.dtype).as_pointer())
        return _array(context, builder, kind, data, cgutils.unpack_tuple(builder, arguments[1]))

    return kind(types.int64, types.UniTuple(types.int64, len(shape)), dtype), emit


@intrinsic
def _prefetch(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.inttoptr(arguments[0], cgutils.voidptr_t), word(0), word(3), word(1)])
        return context.get_dummy_value()

    return types.none(address), emit


@overload(intrinsics.prefetch, jit_options={"forceinline": True, **_OPTIONS}, strict=False)
def _compiled_prefetch(array: Any, row: Any) -> Any:
    return lambda array, row: _prefetch(np.int64(array.ctypes.data) + row * array.strides[0])


@lower_builtin(intrinsics.local)
def _emit_local(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    length = len(intrinsics.local())
    block = cgutils.alloca_once(builder, cgutils.intp_t, length)
    return _array(context, builder, signature.return_type, block, [cgutils.intp_t(length)])


@type_callable(intrinsics.local)
def _type_local(_: Any) -> Any:
    return lambda: _Buffer(types.int64, 1)


@lower_builtin(intrinsics.word_at, _Buffer, types.Integer)
def _emit_word_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = builder.bitcast(_item(context, builder, signature, arguments), cgutils.intp_t.as_pointer())
    return builder.load(address, align=1)


@type_callable(intrinsics.word_at)
def _type_word_at(_: Any) -> Any:
    return lambda octets, at: types.int64


@lower_builtin(intrinsics.move_block, _Buffer, types.Integer, _Buffer, types.Integer)
def _emit_move_block(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    block = ir.VectorType(ir.IntType(8), intrinsics.BLOCK).as_pointer()
    to, at = (
        builder.bitcast(_item(context, builder, types.none(*signature.args[i : i + 2]), arguments[i : i + 2]), block)
        for i in (0, 2)
    )
    builder.store(builder.load(at, align=1), to, align=1)
    return context.get_dummy_value()


@type_callable(intrinsics.move_block)
def _type_move_block(_: Any) -> Any:
    return lambda out, to, octets, at: types.none


@lower_builtin(intrinsics.folded_product, types.int64, types.int64)
def _emit_folded_product(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    wide, word = ir.IntType(128), ir.IntType(64)
    product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
    return builder.trunc(builder.xor(product, builder.lshr(product, wide(64))), word)


@type_callable(intrinsics.folded_product)
def _type_folded_product(_: Any) -> Any:
    return lambda one, other: types.int64
