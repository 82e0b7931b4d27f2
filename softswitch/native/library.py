"""Compiles LLVM's code for this processor, and loads it."""

import ctypes
import functools
import inspect
import threading
import typing
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding

from softswitch.native.cache import cached, digest_of_sources
from softswitch.native.marks import FAULT, Function

Write = Callable[[Any], None]
"""Fills an LLVM module."""

_OWN_SOURCES = Path(__file__).parents[1]
_LOCK = threading.RLock()


class Library:
    """Machine code, which stays loaded for as long as this lives."""

    def __init__(self, key: bytes, write: Write) -> None:
        """`key` stands for all that `write` depends on, apart from this package's own sources."""
        with _LOCK:
            cpu, features = _processor()
            target = f"{llvmlite.__version__} {binding.get_process_triple()} {cpu} {features}"
            key += target.encode() + digest_of_sources(_OWN_SOURCES)
            code = cached(key, lambda: object_code(write, _machine()))
            self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
            self._engine.add_object_file(binding.ObjectFileRef.from_data(code))
            self._engine.finalize_object()

    def address_of(self, name: str) -> int:
        """Where an exported function is."""
        with _LOCK:
            return int(self._engine.get_function_address(name))


class Functions:
    """Some `@native` functions of one folder, which are compiled when the first is needed.

    The caller promises that the fields in `unset`, each as `Record.field`, are always 0. The code
    that only they lead to is then left out, and so are the tests of them.
    """

    def __init__(self, *functions: Callable[..., Any], unset: Sequence[str] = ()) -> None:
        self._functions = functions
        self._unset = unset
        self._callers: dict[object, Any] = {}

    def write(self, module: Any) -> None:
        """Put them in an LLVM module."""
        from softswitch.native.functions import export  # only needed if the cache lacks them

        for function in self._functions:
            export(module, function, self._unset)

    def address_of(self, function: Callable[..., Any]) -> int:
        """Where one of them is, for machine code that reaches it with `marks.call`."""
        return self._library.address_of(function.__name__)

    def __getitem__(self, function: Function) -> Function:
        """The compiled twin of one of them."""
        if function not in self._callers:
            self._callers[function] = self._caller(function)
        return typing.cast(Function, self._callers[function])

    @functools.cached_property
    def _library(self) -> Library:
        names = [f"{one.__module__}.{one.__name__}" for one in self._functions]
        key = " ".join([*names, *self._unset]).encode()
        folder = Path(inspect.getfile(self._functions[0])).parent
        return Library(key + digest_of_sources(folder), self.write)

    def _caller(self, function: Callable[..., Any]) -> Callable[..., int]:
        kinds = [kind for name, kind in typing.get_type_hints(function).items() if name != "return"]
        types = [ctypes.c_double if kind is float else ctypes.c_int64 for kind in kinds]
        compiled = ctypes.CFUNCTYPE(ctypes.c_int64, *types)(self.address_of(function))
        # The machine code is unloaded with its library, which must therefore outlive this caller.
        vars(compiled)["library"] = self._library

        def call(*arguments: Any) -> int:
            result: int = compiled(*[getattr(given, "address", given) for given in arguments])
            if result == FAULT:
                raise IndexError(f"a check failed in the machine code of {function.__name__}")
            return result

        return call


def object_code(write: Write, machine: Any) -> bytes:
    """An optimised object file for one of LLVM's target machines."""
    from llvmlite import ir

    source = ir.Module()
    write(source)
    module = binding.parse_assembly(str(source))
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = False
    options.slp_vectorization = False
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


@functools.cache
def _processor() -> tuple[str, str]:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    except RuntimeError:  # not every system tells
        return "", ""


def _machine() -> Any:
    """LLVM's target machine for this processor. An engine takes it over, so it is not cached."""
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    cpu, features = _processor()
    return target.create_target_machine(
        cpu, features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True
    )
