"""The folder that pages go to. It keeps a list of what we wrote, and touches nothing else."""

import contextlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path

from qtlib.course import material
from qtlib.course.material import CourseError, digest

ASSETS = Path(__file__).with_name("assets")


class Site:
    def __init__(self, folder: Path, kind: str) -> None:
        if folder.exists() and not folder.is_dir():
            raise CourseError(f"{folder} is a file, and --out needs a folder")
        self.folder, self._list = folder, folder / f".qtlib-{kind}.json"
        try:
            self._ours: dict[str, str] = dict(json.loads(self._list.read_bytes()))
        except (OSError, ValueError, TypeError):
            self._ours = {}

    def names(self) -> list[str]:
        """What earlier builds wrote and is still there."""
        return [name for name in self._ours if (self.folder / name).is_file()]

    def require_free(self, *names: str) -> None:
        for name in names:
            if (self.folder / name).exists() and not self._untouched(name):
                raise CourseError(
                    f"{self.folder / name} was written or edited by someone else. "
                    "Move it away, or choose another folder; nothing was changed"
                )

    def write(self, files: Mapping[str, bytes], outdates: Callable[[str], bool]) -> None:
        """Write the files, and remove those of an earlier build that this one ``outdates``."""
        self.require_free(*(name for name, content in files.items() if self._digest(name) != digest(content)))
        try:
            for name, content in files.items():
                material.replace_file(self.folder / name, content)
                self._ours[name] = digest(content)
            for name in [name for name in self._ours if name not in files and outdates(name)]:
                path = self.folder / name
                if self._untouched(name) and path.resolve().is_relative_to(self.folder.resolve()):
                    path.unlink()
                    with contextlib.suppress(OSError):
                        path.parent.rmdir()
                del self._ours[name]
        finally:
            material.replace_file(self._list, json.dumps(self._ours, indent=0).encode())

    def _digest(self, name: str) -> str:
        path = self.folder / name
        return digest(path.read_bytes()) if path.is_file() else ""

    def _untouched(self, name: str) -> bool:
        return self._ours.get(name) == self._digest(name)
