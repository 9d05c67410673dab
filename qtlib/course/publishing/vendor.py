"""reveal.js and MathJax: where pages load them from, and fetching them for use without a network."""

import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

from qtlib.course import material
from qtlib.course.material import CourseError
from qtlib.course.publishing.frames import cache_folder

CDN = "https://cdn.jsdelivr.net/npm/"
REVEAL, MATHJAX = "reveal.js@5.2.1", "mathjax@3.2.2"
MATHJAX_SCRIPT = f"{MATHJAX}/es5/tex-svg-full.js"  # one file, which loads no fonts or extensions

_NEEDED = {
    REVEAL: ("LICENSE", "dist/reveal.css", "dist/reveal.js", "plugin/notes/notes.js"),
    MATHJAX: ("LICENSE", "es5/tex-svg-full.js"),
}


def fetch(*packages: str) -> dict[str, bytes]:
    """The files that the pages need, under the paths that they have on the CDN. npm is asked only once."""
    files: dict[str, bytes] = {}
    for package in packages:
        folder = cache_folder() / "npm" / package
        if not all((folder / name).is_file() for name in _NEEDED[package]):
            _download(package, folder)
        files |= {f"{package}/{name}": (folder / name).read_bytes() for name in _NEEDED[package]}
    return files


def _download(package: str, folder: Path) -> None:
    if not (npm := shutil.which("npm")):
        raise CourseError(
            f"--offline fetches {package} with npm, which is not installed. It comes with Node.js"
        )
    print(f"Fetching {package}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        command = [npm, "pack", "--ignore-scripts", "--fetch-retries=1", "--loglevel=error", package]
        result = subprocess.run(command, cwd=scratch, capture_output=True, text=True, errors="replace")
        archives = list(Path(scratch).glob("*.tgz"))
        if result.returncode or not archives:
            raise CourseError(
                f"npm could not fetch {package}; this step needs a network.\n{result.stderr.strip()}"
            )
        with tarfile.open(archives[0]) as archive:
            for name in _NEEDED[package]:
                member = archive.extractfile(f"package/{name}")
                assert member is not None
                material.replace_file(folder / name, member.read())
