"""Running kernels as Python, where machine code is ruled out, with the arithmetic of the compiled code.

Python's integers never overflow and numpy's scalars stay narrow, whereas compiled code widens each to 64 bits and
wraps around. So a kernel's source is rewritten to call the operators of `arithmetic`, and it sees arrays through
`_Array`, which hands out Python's numbers.
"""

import __future__

import ast
import inspect
import textwrap
from collections.abc import Callable, Iterator
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from tmotif_cli.compiler import arithmetic, intrinsics


def run(translated: Callable[..., int], arguments: tuple) -> int:
    return arithmetic.signed(int(translated(*map(_argument, arguments))))


@cache
def translate(function: Callable[..., Any]) -> Callable[..., Any]:
    lines, first_line = inspect.getsourcelines(function)
    tree = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first_line - 1)
    tree = ast.fix_missing_locations(_Rewriter().visit(tree))
    outer = function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)} - {function.__name__}
    scope = {name: _counterpart(outer[name]) for name in used & outer.keys()} | arithmetic.OPERATORS
    exec(compile(tree, function.__code__.co_filename, "exec", __future__.annotations.compiler_flag), scope)
    return scope[function.__name__]


class _Array:
    __slots__ = ("_array", "_unsigned")

    def __init__(self, array: np.ndarray) -> None:
        self._array, self._unsigned = array, array.dtype == np.uint64

    def __getattr__(self, name: str) -> Any:
        return _counterpart(getattr(self._array, name))

    def __len__(self) -> int:
        return len(self._array)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self._array)))

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        return self._array

    def __getitem__(self, index: Any) -> Any:
        item = self._array[index]
        if type(item) is np.ndarray:
            return _Array(item)
        return arithmetic.Unsigned(item) if self._unsigned else item.item()

    def __setitem__(self, index: Any, value: Any) -> None:
        try:
            self._array[index] = value
        except OverflowError:
            self._array[index] = arithmetic.cast(self._array.dtype.type, value)


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, _counterpart(getattr(self._module, name)))
        return getattr(self, name)


_INTRINSICS: dict[Any, Any] = {
    intrinsics.local: lambda: _Array(np.zeros_like(intrinsics.local())),
    intrinsics.word_at: lambda octets, at: intrinsics.word_at(np.asarray(octets), at),
    intrinsics.move_block: lambda out, to, octets, at: intrinsics.move_block(
        np.asarray(out), to, np.asarray(octets), at
    ),
}


def _argument(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(*map(_argument, value))
    return _Array(value) if isinstance(value, np.ndarray) else int(value)


def _counterpart(value: Any) -> Any:
    """What a rewritten kernel sees in place of a global name's value."""
    if isinstance(value, ModuleType):
        return _Module(value)
    if isinstance(value, np.ndarray):
        return _Array(value)
    if isinstance(value, np.generic):
        return arithmetic.cast(type(value), value.item())
    if isinstance(value, type) and issubclass(value, np.generic):
        return lambda number: arithmetic.cast(value, number)
    if isinstance(value, np.ufunc):
        return lambda *numbers: _counterpart(value(*numbers))
    if inspect.isfunction(value):
        function = inspect.unwrap(value)
        return translate(function) if function in intrinsics.HELPERS else _INTRINSICS.get(function, value)
    return value


class _Rewriter(ast.NodeTransformer):
    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.decorator_list = []
        return self.generic_visit(node)

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        if isinstance(node.value, ast.Call) and ast.unparse(node.value.func) == intrinsics.prefetch.__name__:
            return ast.copy_location(ast.Pass(), node)
        return self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        return _applied(node, node.op, self.visit(node.left), self.visit(node.right))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        if isinstance(node.op, ast.Not | ast.UAdd):
            return self.generic_visit(node)
        return _applied(node, node.op, self.visit(node.operand))

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.AST]:
        target = self.visit(node.target)
        steps = []
        if isinstance(target, ast.Subscript):
            # The place is worked out once.
            for name, part in (("_array_", target.value), ("_index_", target.slice)):
                steps.append(ast.Assign([ast.Name(name, ast.Store())], part))
            target.value, target.slice = ast.Name("_array_", ast.Load()), ast.Name("_index_", ast.Load())
        old = ast.parse(ast.unparse(target), mode="eval").body
        steps.append(ast.Assign([target], _applied(node, node.op, old, self.visit(node.value))))
        return [ast.copy_location(step, node) for step in steps]


def _applied(place: ast.AST, operator: ast.AST, *operands: ast.expr) -> ast.Call:
    function = ast.Name(f"_{type(operator).__name__}_", ast.Load())
    return ast.copy_location(ast.Call(function, list(operands), []), place)
