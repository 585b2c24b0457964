"""Compiles a kernel to an object file, several times as fast as `njit` would.

`njit` optimises each phase and generates its machine code, and then does both again for every caller into
which it is inlined. Here Numba only types each function and lowers it to LLVM's IR. The modules are then
linked, and LLVM optimises the whole once.

This is the only module that uses Numba's compiler classes. If it fails, as it may on a later Numba,
`mfbc.runtime.jit` falls back to `njit`.
"""

import gc
import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from types import FunctionType, SimpleNamespace
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from numba import types
from numba.core import compiler, errors, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

from mfbc.runtime.compilation.entry import Entry, phase_type
from mfbc.runtime.compilation.machine_code import ENTRY_SYMBOL, MachineCode
from mfbc.runtime.compilation.options import INLINED
from mfbc.runtime.processor import target

# The modules that implement what kernels may use.
REGISTRIES = (
    *(f"numba.cpython.{name}" for name in ("builtins", "iterators", "mathimpl", "numbers", "rangeobj")),
    *("numba.cpython.slicing", "numba.cpython.tupleobj", "numba.core.optional", "numba.np.arrayobj"),
)


# Numba's wrappers of these functions of the C library exist only in a process that has imported it.
C_FUNCTIONS = {"numba_frexp": "frexp", "numba_ldexp": "ldexp"}


class _RawLibrary(JITCodeLibrary):
    """Holds one function's IR and the libraries that it calls, and neither optimises nor links them."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def finalize(self) -> None:
        pass

    def _ensure_finalized(self) -> None:
        pass


class _Pipeline(compiler.CompilerBase):
    """Those of Numba's passes that kernels need. They have no closures, no `with` and nothing to free."""

    def define_pipelines(self) -> list[Any]:
        passes = PassManager("mfbc")
        for each in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.DeadBranchPrune,
            untyped_passes.GenericRewrites,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class _Lowered(NamedTuple):
    """A function for one mix of argument types, as IR."""

    signature: Any
    descriptor: Any
    library: _RawLibrary


def _min(first: Any, second: Any) -> Any:
    return second if second < first else first


def _max(first: Any, second: Any) -> Any:
    return second if second > first else first


def _with_quick_builtins(function: Any) -> Callable[..., Any]:
    """Return a copy of a function that avoids the builtins which Numba compiles with its whole pipeline."""
    least, greatest = (SimpleNamespace(_numba_type_=_phase_type(each)) for each in (_min, _max))
    names = {"min": least, "max": greatest, "int": types.int64, **function.__globals__}
    copy = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
    copy.__qualname__ = function.__qualname__
    return copy


@cache
def _lower(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> _Lowered:
    context = cpu_target.target_context
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, {**INLINED, "nopython": True})
    flags.no_compile = True
    library = _RawLibrary(context.codegen(), function.__name__)
    pipeline = _Pipeline(cpu_target.typing_context, context, library, argument_types, None, flags, {})
    result = pipeline.compile_extra(_with_quick_builtins(function))
    return _Lowered(result.signature, result.fndesc, library)


@cache
def _phase_type(function: Callable[..., Any]) -> Any:
    """Return a Numba type whose calls are typed and lowered by `_lower`."""
    parameters = inspect.signature(function)

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            # Without its literals, a phase is lowered once however many constants it is called with.
            bound = parameters.bind(*arguments, **keywords).args
            return _lower(function, tuple(map(types.unliteral, bound))).signature.replace(pysig=parameters)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lowered = _lower(function, signature.args)
        context.add_linking_libs([lowered.library])
        return context.call_internal(builder, lowered.descriptor, signature, values)

    return types.Function(Typing)


def _linked(root: _RawLibrary) -> Any:
    """Return one LLVM module with a library's function and all that this calls."""
    module, libraries = root._final_module.clone(), [root]
    for library in libraries:
        for called in library._linking_libraries if isinstance(library, _RawLibrary) else ():
            if called not in libraries:
                libraries.append(called)
    for library in libraries[1:]:
        is_raw = isinstance(library, _RawLibrary)
        module.link_in(library._final_module if is_raw else library._get_module_for_linking(), preserve=True)
    return module


@cache
def _target_machine() -> Any:
    triple, name, features = target()
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=name, features=features, opt=3, reloc="pic", codemodel="small", jit=True
    )


def _object_file(module: Any, entry_name: str) -> bytes:
    """Optimise a module, of which only the entry is called from outside, and return its object file."""
    entry = module.get_function(entry_name)
    if [str(argument.type) == "i64" for argument in entry.arguments] != [False, False, True]:
        raise NotImplementedError("Numba's calling convention is not the one that `machine_code` follows")
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.linkage != llvm.Linkage.common:
            value.linkage = "internal"
        elif value.name in C_FUNCTIONS:
            value.name = C_FUNCTIONS[value.name]
    entry.linkage, entry.name = "external", ENTRY_SYMBOL
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    passes = llvm.create_pass_builder(_target_machine(), options)
    passes.getModulePassManager().run(module, passes)
    return _target_machine().emit_object(module)


_type_call = types.Function.get_call_type
_typed_calls: dict[Any, Any] = {}


def _type_call_once(callee: Any, typing: Any, arguments: Any, keywords: Any) -> Any:
    """Type a call, and remember the result. Numba tries a dozen templates for each `+`, again and again."""
    if keywords:
        return _type_call(callee, typing, arguments, keywords)
    if (key := (callee, *arguments)) not in _typed_calls:
        _typed_calls[key] = _type_call(callee, typing, arguments, keywords)
    return _typed_calls[key]


def _load_needed_registries() -> None:
    """Load Numba's numbers, tuples, arrays and `math`. The rest would import SciPy, among much else."""
    rtsys.initialize(cpu_target.target_context)
    for module in REGISTRIES:
        registry = getattr(import_module(module), "registry", None)
        if registry is not None:
            cpu_target.target_context.install_registry(registry)
    # Numba files each new intrinsic in the first registry that was installed: after an `njit`, none of these.
    for registry in list(cpu_target.target_context._registries):
        cpu_target.target_context.install_registry(registry)


@contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    """Hide an inherited attribute for the time of the block."""
    setattr(owner, name, value)
    try:
        yield
    finally:
        delattr(owner, name)


def _resume_collections() -> None:
    """Enable the garbage collector, and leave the compiler's many objects to its next full collection."""
    if not gc.get_freeze_count():  # Otherwise the program has frozen objects, which must stay so.
        gc.freeze()
        gc.unfreeze()
    gc.enable()


@contextmanager
def _shortcuts() -> Iterator[None]:
    """Spare Numba the work that kernels do not need. The caller holds Numba's compiler lock."""
    with ExitStack() as stack:
        stack.callback(phase_type.reset, phase_type.set(_phase_type))
        stack.enter_context(_replaced(types.Function, "get_call_type", _type_call_once))
        context = cpu_target.target_context
        stack.enter_context(_replaced(context, "load_additional_registries", _load_needed_registries))
        # Numba colours the text of every error that it might raise, and sets up the terminal each time.
        stack.enter_context(_replaced(errors.termcolor(), "errmsg", str))
        if gc.isenabled():
            gc.disable()
            stack.callback(_resume_collections)
        yield


def compile_kernel(kernel: Any, arguments: tuple[Any, ...]) -> MachineCode:
    """Compile a kernel for arguments of these values' types."""
    with global_compiler_lock, _shortcuts():
        entry = Entry(kernel, arguments)
        lowered = _lower(entry.function, (types.int64,))
        module = _linked(lowered.library)
        return MachineCode(entry.results, _object_file(module, lowered.descriptor.llvm_func_name))
