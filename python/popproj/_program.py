"""Calls the program that came in this package."""

import functools
import importlib.metadata
import subprocess
from collections.abc import Sequence
from pathlib import Path


class Error(Exception):
    """The program did not do what was asked. The text is its own."""


class Refused(Error):
    """A setting, a name or an input is wrong: the program's exit status 2."""


class Failed(Error):
    """A check failed, or a stage could not finish: the program's exit status 1."""


@functools.cache
def _program() -> Path:
    # Not the one on the PATH: a notebook's kernel often has none, or one of another version.
    for file in importlib.metadata.files("popproj") or []:
        if file.name in ("popproj", "popproj.exe"):
            return Path(file.locate()).resolve()
    raise Failed("this install of popproj has no program. Install its wheel again")


def call(arguments: Sequence[str], folder: Path | None = None) -> str:
    """What the program prints, when it is run in `folder`."""
    done = subprocess.run(
        [_program(), *arguments], cwd=folder, capture_output=True, encoding="utf-8", check=False
    )
    # For `diff`, status 1 is the answer that the two differ.
    differ = arguments[0] == "diff" and done.returncode == 1 and done.stdout
    if done.returncode == 0 or differ:
        return done.stdout
    # Lines of progress come before the error. A failed check has only its table.
    _, marked, error = f"\n{done.stderr}".partition("\nerror: ")
    message = (error if marked else done.stdout + done.stderr).strip()
    kind = Refused if done.returncode == 2 else Failed
    raise kind(message or f"popproj ended with status {done.returncode}")
