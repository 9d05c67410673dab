"""Finding each student's files in a folder or a zip, as they come from students, Canvas or Moodle."""

import io
import re
import unicodedata
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from qtlib.course.material import MAX_NOTEBOOK_BYTES, CourseError

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_FILES = 20_000
MAX_UPLOADS = 10  # graded for one student

_MOODLE = re.compile(r"(?P<name>.+)_(?P<id>\d+)_assignsubmission_\w+?(?:_.*)?")
_CANVAS = re.compile(r"(?P<name>[^\s_]+)_(?:late_)?(?P<id>\d+)_\d{3,}_.+", re.IGNORECASE)
_EXTENSIONS = re.compile(r"(\.(ipynb|json|txt|zip|pdf|html?|py|docx?))+$", re.IGNORECASE)
_COPY = re.compile(r"( ?\(\d+\)|-Copy\d+| (- )?copy( \d+)?)+$", re.IGNORECASE)
_NO_NAME = re.compile(
    r"(untitled|homework|hw|assignment|exercises?|notebook|solutions?|answers?)?[\W\d_]*", re.I
)
_LITTER = {"__macosx", "__pycache__", "thumbs.db", "desktop.ini"}
_UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, UnicodeDecodeError)


@dataclass(frozen=True)
class Upload:
    parts: tuple[str, ...]
    read: Callable[[], bytes] | None  # None for a folder. Reads one byte past the limit; raises OSError.


@dataclass
class Student:
    name: str
    uploads: list[Upload] = field(default_factory=list)


def find_students(source: Path, set_name: str, open_files: ExitStack) -> list[Student]:
    """Everyone who has a file or a folder, by name. Nothing is unpacked to disk or changed."""
    if source.is_dir():
        entries = list(_in_folder(source))
    elif not source.exists():
        raise CourseError(f"{source} does not exist")
    elif source.suffix.lower() == ".zip" or zipfile.is_zipfile(source):
        entries = _in_zip(source, str(source), open_files)
    else:
        entries = [Upload((source.name,), partial(_read_file, source))]
    entries = [entry for entry in entries if entry.parts and not any(map(_is_litter, entry.parts))]

    depth = _wrapping_depth(entries, set_name)
    students: dict[tuple[str, str], Student] = {}
    for entry in sorted(entries, key=lambda entry: entry.parts):
        if len(entry.parts) > depth:
            is_folder = entry.read is None or len(entry.parts) > depth + 1
            identity = _identify(entry.parts[depth], is_folder, set_name)
            student = students.setdefault(identity, Student(identity[0]))
            student.uploads += [entry] if entry.read else []
    if not students:
        raise CourseError(f"{source} holds no submissions")
    namesakes = Counter(name for name, _ in students)
    for (name, number), student in students.items():
        student.name += f" ({number})" if number and namesakes[name] > 1 else ""
    return sorted(students.values(), key=lambda student: (student.name.casefold(), student.name))


def notebooks_of(student: Student) -> Iterator[tuple[str, bytes | str]]:
    """The name and content of each file that may be the student's notebook, or why it cannot be read."""
    with ExitStack() as open_files:
        candidates = []
        for upload in student.uploads[: 10 * MAX_UPLOADS]:
            if not upload.parts[-1].lower().endswith(".zip"):
                candidates.append(upload)
                continue
            try:
                assert upload.read
                inner = _in_zip(io.BytesIO(upload.read()), "it", open_files)
                candidates += [u for u in inner if u.read and not any(map(_is_litter, u.parts))]
            except (CourseError, OSError) as error:
                yield upload.parts[-1], f"was refused: {error}"
        named = [upload for upload in candidates if ".ipynb" in upload.parts[-1].lower()]
        for i, upload in enumerate(named or candidates):
            try:
                assert upload.read
                yield (
                    upload.parts[-1],
                    upload.read() if i < MAX_UPLOADS else f"is past the limit of {MAX_UPLOADS} uploads",
                )
            except OSError as error:
                yield upload.parts[-1], f"cannot be read: {error.strerror or error}"


def _is_litter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.casefold() in _LITTER


def _tidy(name: str) -> str:
    """macOS stores an accent apart from its letter, and some file systems hold names that are no text."""
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())


def _in_folder(root: Path) -> Iterator[Upload]:
    folders, seen = [root], 0
    while folders:
        for path in folders.pop().iterdir():
            if (seen := seen + 1) > MAX_FILES:
                raise CourseError(f"{root} holds more than the limit of {MAX_FILES:,} files")
            parts = tuple(map(_tidy, path.relative_to(root).parts))
            if path.is_dir() and not path.is_symlink():
                folders += [] if _is_litter(path.name) else [path]
                yield Upload(parts, None)
            else:
                yield Upload(parts, partial(_read_file, path))


def _read_file(path: Path) -> bytes:
    if path.is_symlink() or not path.is_file():
        raise OSError("it is a link or a special file")
    with path.open("rb") as file:
        return file.read(MAX_NOTEBOOK_BYTES + 1)


def _in_zip(source: Path | io.BytesIO, name: str, open_files: ExitStack) -> list[Upload]:
    try:
        archive = open_files.enter_context(zipfile.ZipFile(source))
    except _UNREADABLE:
        raise CourseError(f"{name} is not a zip file, or is cut short") from None
    members = archive.infolist()
    if len(members) > MAX_FILES or sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise CourseError(
            f"{name} passes the limit of {MAX_FILES:,} files or {MAX_UNPACKED_BYTES / 1e9:g} GB unpacked"
        )
    uploads = []
    for member in members:
        path = member.filename
        if not member.flag_bits & 0x800:  # many programs write UTF-8 names without saying so
            with suppress(UnicodeError):
                path = path.encode("cp437").decode()
        parts = re.split(r"[/\\]", _tidy(path))
        if ".." in parts or re.match(r"[/\\]|[A-Za-z]:[/\\]", path):
            raise CourseError(f"{name} has a path that leaves its folder: {path!r}")
        read = partial(_read_member, archive, member) if parts[-1] else None
        uploads.append(Upload(tuple(part for part in parts if part not in ("", ".")), read))
    return uploads


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    try:
        with archive.open(member) as file:
            return file.read(MAX_NOTEBOOK_BYTES + 1)
    except _UNREADABLE as error:
        raise OSError(f"its entry in the zip is damaged or locked ({type(error).__name__})") from None


def _wrapping_depth(entries: list[Upload], set_name: str) -> int:
    """How many folders wrap the whole class. One student's own folder is not such a folder."""
    depth = 0
    while len(tops := {entry.parts[depth] for entry in entries if len(entry.parts) > depth}) == 1:
        inside = [entry for entry in entries if len(entry.parts) > depth + 1]
        only_files = all(entry.read and len(entry.parts) == depth + 2 for entry in inside)
        nameless = all(not _name_in(entry.parts[-1], set_name) for entry in inside)
        if not inside or _MOODLE.fullmatch(tops.pop()) or (only_files and nameless):
            break
        depth += 1
    return depth


def _identify(entry: str, is_folder: bool, set_name: str) -> tuple[str, str]:
    """A student's name, and their number if the download has one."""
    match = _MOODLE.fullmatch(entry) or (not is_folder and _CANVAS.fullmatch(entry))
    if match and not _NO_NAME.fullmatch(match["name"]):
        return match["name"], match["id"]
    # Two files called "Untitled" and "Untitled (1)" are more likely two students than one.
    return entry if is_folder else _name_in(entry, set_name) or _EXTENSIONS.sub("", entry), ""


def _name_in(file_name: str, set_name: str) -> str:
    """What is left of a file name without its endings, the mark of a copy and the name of the set."""
    stem = _COPY.sub("", _EXTENSIONS.sub("", file_name))
    name = re.sub(rf"(?i)^{re.escape(set_name)}([ _.-]+|$)|[ _.-]+{re.escape(set_name)}$", "", stem).strip()
    return "" if _NO_NAME.fullmatch(name) and not name.isdecimal() else name
