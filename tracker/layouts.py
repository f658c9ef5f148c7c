"""Records whose fields Python and the kernels both read by name. A kernel takes one as a single pointer."""

from dataclasses import asdict
from operator import itemgetter
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar, cast

import numpy as np

Settings = TypeVar("Settings")

if TYPE_CHECKING:  # NumPy lets `void` be subclassed, as its own `record` does, but its stubs do not

    class _Void(np.generic):
        def __getitem__(self, name: str) -> Any: ...
        def __setitem__(self, name: str, value: Any) -> None: ...
else:
    _Void = np.void


class Floats(NamedTuple):
    """Marks a field as an array: `Annotated[np.ndarray, Floats((3, 3))]`."""

    shape: tuple[int, ...]
    over: str | None = None
    """Makes it a second name for the fields from this one on. Python can hand a kernel such records only in arrays."""


class Record(_Void):
    """A subclass declares its fields as a dataclass does, and `np.zeros(n, Subclass.layout)` is an array of them."""

    layout: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        formats, starts = {}, {}
        for name, hint in cls.__annotations__.items():
            floats = getattr(hint, "__metadata__", (None,))[0]
            formats[name] = (float, floats.shape) if floats else hint
            starts[name] = floats.over if floats and floats.over else name
            setattr(cls, name, _field(name))
        stored: Any = np.dtype([field for field in formats.items() if starts[field[0]] == field[0]], align=True)
        offsets = [stored.fields[start][1] for start in starts.values()]
        fields: Any = {"names": [*formats], "formats": [*formats.values()], "offsets": offsets}
        cls.layout = np.dtype((cls, np.dtype(fields, align=True)))


def _field(name: str) -> property:
    return property(itemgetter(name), lambda record, value: record.__setitem__(name, value))


def as_record(settings: Settings) -> Settings:
    """A dataclass of numbers in the form that a kernel takes, in which every field is a float."""
    fields = asdict(cast(Any, settings))
    return np.array([tuple(fields.values())], dtype=[(name, float) for name in fields])[0]
