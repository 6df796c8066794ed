"""A folder with a pipeline."""

import json
import os
import warnings
from collections.abc import Mapping
from pathlib import Path

from ._program import Refused, call
from ._run import Caution, Run
from ._settings import as_arguments


class Project:
    """Opens a pipeline file, or the `pipeline.yaml` of a folder."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        path = Path(path).absolute()
        self.pipeline = path / "pipeline.yaml" if path.is_dir() else path
        if not self.pipeline.is_file():
            raise Refused(f"there is no {self.pipeline}. `popproj.init` makes a project")

    def __repr__(self) -> str:
        return f"Project({str(self.pipeline)!r})"

    def run(self, settings: Mapping[str, object] | None = None) -> Run:
        """Builds what is out of date. The keys are those of `--set`; an input may be a table."""
        folder = self.pipeline.parent
        arguments = [f"--pipeline={self.pipeline.name}", *as_arguments(settings or {}, folder)]
        run = Run(json.loads(call(["run", "--json", *arguments], folder)), folder, arguments)
        for warning in run.warnings:
            warnings.warn(warning, Caution, stacklevel=2)
        return run


def init(folder: str | os.PathLike[str], template: str | int = "2023") -> Project:
    """Writes a template into a folder, overwriting nothing, and opens it."""
    try:
        call(["init", f"--template={template}", "--", os.fspath(folder)])
    except Refused as refusal:
        if "overwrites nothing" not in str(refusal):
            raise
        raise Refused(f"{refusal}, or open this one with `popproj.Project`") from None
    return Project(folder)
