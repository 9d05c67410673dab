"""`qtlib lab`: open the course in JupyterLab."""

import os
import subprocess
import sys
from pathlib import Path

from qtlib.course import material

DEFAULT_FOLDER = "queueing-course"


def course_to_open(folder: Path | None, here: Path) -> Path:
    """The course that ``here`` lies in, or else a copy in ``folder``, topped up with whatever it lacks."""
    if folder is None and (course := material.enclosing_course(here)):
        return course
    folder = here / (folder or DEFAULT_FOLDER)
    written, _ = material.copy_course(folder)
    if written:
        print(f"Copied {written} notebooks to {folder}", flush=True)
    return folder


def lab_command(course: Path, port: int | None, browser: bool) -> list[str]:
    """JupyterLab on this machine's loopback address only. Its token is on, as it is by default."""
    command = [
        *(sys.executable, "-m", "jupyterlab"),
        "--ServerApp.ip=127.0.0.1",
        f"--ServerApp.root_dir={course.resolve()}",
        f"--LabApp.default_url=/lab/tree/{material.START}",
        # Long lines wrap, no pop-ups offer news or updates, and nothing calls home for them.
        f"--LabApp.app_settings_dir={Path(__file__).with_name('lab_settings')}",
        "--LabApp.extension_manager=readonly",
    ]
    if port is not None:
        command.append(f"--ServerApp.port={port}")
    if not browser:
        command.append("--no-browser")
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # in a container, where Jupyter would refuse to start
        command.append("--allow-root")
    return command


def launch(command: list[str]) -> int:
    """Become JupyterLab, so that Ctrl-C reaches it directly. Windows cannot, and waits for it instead."""
    if os.name == "posix":
        os.execv(command[0], command)
    return subprocess.call(command)
