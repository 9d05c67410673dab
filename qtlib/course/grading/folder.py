"""The folder that results go to. Nothing that a person wrote there is ever overwritten."""

import itertools
import json
from dataclasses import asdict
from pathlib import Path

from qtlib.course import material
from qtlib.course.grading.marking import Mark, Result
from qtlib.course.material import digest


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self._state = path, path / ".qtlib"
        self._state.mkdir(parents=True, exist_ok=True)

    def write(self, name: str, content: bytes) -> None:
        """Write a generated file. One that is there and is not as we left it is first moved aside."""
        target, stamp = self.path / name, self._state / f"{digest(name.encode())}.stamp"
        ours = {digest(content), stamp.exists() and stamp.read_text()}
        if target.exists() and digest(target.read_bytes()) not in ours:
            names = (target.with_stem(f"{target.stem}.kept-{i}") for i in itertools.count(1))
            kept = target.rename(next(path for path in names if not path.exists()))
            print(f"{name} had been edited; that version is now {kept.name}")
        material.replace_file(target, content)
        stamp.write_text(digest(content))

    def remember(self, key: str, result: Result) -> None:
        material.replace_file(self._state / f"{key}.json", json.dumps(asdict(result)).encode())

    def recall(self, key: str) -> Result | None:
        """An earlier run's result. Anything unreadable is simply graded again."""
        try:
            stored = json.loads((self._state / f"{key}.json").read_bytes())
            return Result(**stored | {"marks": {number: Mark(**m) for number, m in stored["marks"].items()}})
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            return None
