"""Functions that only kernels call, compiled as far as LLVM's input and no further.

Numba's own `register_jitable` optimises each one and turns it into machine code that never runs.
It then does so again within every caller, which is a third of the wait for the compiler.
"""

from collections.abc import Callable
from functools import cache
from inspect import signature
from typing import Any, TypeVar

from numba import types
from numba.core import codegen, compiler, cpu_options, registry
from numba.core.imputils import impl_ret_new_ref
from numba.extending import lower_builtin, type_callable

_Function = TypeVar("_Function", bound=Callable[..., Any])


def subroutine(fastmath: set[str], inline: bool = False) -> Callable[[_Function], _Function]:
    """A decorator. The function can allocate nothing, and takes its arguments by position."""

    def register(function: _Function) -> _Function:
        @cache
        def translated(arguments: tuple[types.Type, ...]) -> Any:
            return _translate(function, arguments, fastmath, inline)

        def result_type(*arguments: types.Type) -> types.Type:
            return translated(tuple(map(types.unliteral, arguments))).signature.return_type

        def call(context: Any, builder: Any, called: Any, values: Any) -> Any:
            result = translated(tuple(map(types.unliteral, called.args)))
            context.add_linking_libs([result.library])
            value = context.call_internal(builder, result.fndesc, result.signature, values)
            return impl_ret_new_ref(context, builder, called.return_type, value)

        result_type.__signature__ = signature(function)  # type: ignore[attr-defined]
        type_callable(function)(lambda _: result_type)
        lower_builtin(function, types.VarArg(types.Any))(call)
        return function

    return register


def _translate(function: Any, arguments: Any, fastmath: set[str], inline: bool) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt = False  # to count references would stall the loop around the call
    flags.error_model = "numpy"
    flags.fastmath = cpu_options.FastMathOptions(fastmath)
    flags.forceinline = inline
    typing, target = registry.cpu_target.typing_context, registry.cpu_target.target_context
    library = _Unoptimised(target.codegen(), function.__name__)
    return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)


class _Unoptimised(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
