"""The key to a problem: the values that `check` compares an answer with, and how it travels in a notebook.

A key holds values only, never code, and only for the visible cases. It is packed to keep it out of sight,
which is not the same as secret. Students' notebooks hold packed keys, so format 1 must stay readable.
"""

import base64
import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from qtlib.course import answers

_FORMAT = "1"
_MAX_BYTES = 1_000_000


@dataclass(frozen=True)
class Key:
    kind: str  # "value", "expression" or "function"
    cases: list[Any]
    expected: list[Any]  # a plain value for each case
    mistakes: dict[str, list[Any]]  # likewise, under the hint that each one earns
    tolerance: float

    def accepts(self, values: list[Any]) -> bool:
        return answers.same(values, self.expected, self.tolerance)

    def hints(self, values: list[Any]) -> list[str]:
        """The hints of the classic mistakes that these values show."""
        return [hint for hint, wrong in self.mistakes.items() if all(map(self._shows, values, wrong))]

    def _shows(self, value: Any, wrong: Any) -> bool:
        if isinstance(value, dict) and isinstance(wrong, dict):  # a mistake may name just some entries
            value = {name: value.get(name) for name in wrong}
        return answers.same(value, wrong, self.tolerance)


def pack(keys: Mapping[str, Key]) -> str:
    text = json.dumps({problem: asdict(key) for problem, key in keys.items()}, default=_to_json)
    if len(text) > _MAX_BYTES:
        raise ValueError("the visible cases take more than 1 MB; move the large ones to hidden_cases")
    return f"{_FORMAT}:{base64.b64encode(zlib.compress(text.encode(), 9)).decode()}"


def unpack(packed: str) -> dict[str, Key]:
    version, _, body = "".join(packed.split()).partition(":")
    if version.isdigit() and version != _FORMAT:
        raise ValueError(f"these answer keys are in format {version}, which needs a newer qtlib")
    try:
        text = zlib.decompressobj().decompress(base64.b64decode(body), _MAX_BYTES)
        return {problem: Key(**key) for problem, key in json.loads(text, object_hook=_from_json).items()}
    except (ValueError, TypeError, AttributeError, zlib.error):
        raise ValueError("the answer keys are damaged; take this cell from a fresh copy of the set") from None


def _to_json(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"__array__": value.tolist()}
    if isinstance(value, np.generic):
        return value.item()
    raise ValueError(f"a visible case may hold numbers, text, lists, dicts and arrays, not {value!r:.60}")


def _from_json(value: dict[str, Any]) -> Any:
    return np.array(value["__array__"]) if "__array__" in value else value
