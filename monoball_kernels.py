"""How the numeric kernels of `calibration`, `tracker` and `overlays` are compiled and cached.

It lies below all three, and has the product's name so that it cannot clash with a user's module.
"""

import hashlib
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nopython": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp"}}
_OPTIONS["no_cfunc_wrapper"] = True
_PACKAGES = ("calibration", "detectors", "overlays", "tracker")
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compiles on the first call, and keeps the result wherever Numba can write."""
    compiled: Any = _Kernel(function, targetoptions=_OPTIONS | {"nogil": True})
    try:
        compiled._cache = _SourcesCache(function)
    except (RuntimeError, OSError):
        _warn_of_no_cache()
    return cast(Function, compiled)


def is_first_compile(compiled: Any) -> bool:
    """Whether a kernel has a cache, with nothing in it yet."""
    return isinstance(cache := compiled._cache, _SourcesCache) and not cache.index.exists()


class _Kernel(CPUDispatcher):
    """Other kernels call `inner`, which lacks Python's way in: that takes longer to compile than most bodies."""

    @cached_property
    def inner(self) -> Any:
        return CPUDispatcher(self.py_func, targetoptions=_OPTIONS | {"no_cpython_wrapper": True})

    @property
    def _numba_type_(self) -> Any:
        return self.inner._numba_type_


class _SourcesCache(FunctionCache):
    """Numba watches only a kernel's own file, though it compiles in the kernels and constants of others."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        path = Path(function.__code__.co_filename)
        self._prefix = f"{path.stem}.{function.__name__}-"
        self._digest = _sources_digest(path, path.parents[function.__module__.count(".")])
        # In the name, as Numba unpickles an index, and the classes that it names, before it checks the stamp.
        name = f"{self._impl.filename_base}.{self._digest}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, self._digest)
        self.index = Path(self.cache_path, f"{name}.nbi")

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it can compile, and SciPy. Compiled code needs only its allocator."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next start's time
            for path in Path(self.cache_path).glob(f"{self._prefix}*.nb[ci]"):
                if self._digest not in path.name:
                    path.unlink(missing_ok=True)
            super().save_overload(signature, compiled)


@cache
def _sources_digest(path: Path, root: Path) -> str:
    """Of a module and of all of ours that it imports, however indirectly."""
    paths = [path]
    for importer in paths:
        paths += [imported for imported in _imports(importer, root) if imported not in paths]
    return hashlib.sha256(b"".join(source.read_bytes() for source in paths)).hexdigest()[:12]


@cache
def _imports(path: Path, root: Path) -> list[Path]:
    modules = set()
    for source, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        modules |= {source, *(f"{source}.{name}" for name in re.findall(r"[\w.]+", names))}
    # Installed libraries share the root, and are left out.
    ours = (module.strip(".").split(".") for module in sorted(modules))
    paths = (root.joinpath(*parts).with_suffix(".py") for parts in ours if parts[0] in _PACKAGES)
    return [found for found in paths if found.is_file()]


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("monoball").warning(
        "Warning: there is no folder to keep compiled code in, so every start is slow; "
        "set NUMBA_CACHE_DIR to one that can be written."
    )
