"""Follows each page of the manual in an empty folder, and fails if one has drifted.

Usage: python .ci/docs.py [--data FOLDER] PAGE...

`sh`, `python` and `r` blocks are run. A `yaml` block is saved under the name in its first line, a
comment, and some later block must use it. Each line of a `text` block must be in the output of the
block before it, in order. A comment just above a block may say `needs the public files`, which are
then in `data`, or `not run:` and why.
"""

import argparse
import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


class DriftError(Exception):
    """A block does not do what its page says."""


@dataclass
class Block:
    line: int
    remark: str
    language: str
    text: str


def blocks(page: str) -> Iterator[Block]:
    for found in BLOCK.finditer(page):
        yield Block(page.count("\n", 0, found.start(3)), found[1] or "", found[2], found[3])


def run(*command: str) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise DriftError(f"it ended with status {done.returncode}:\n{done.stdout}")
    return done.stdout


def run_shell(script: str) -> str:
    """Runs a script, and stays in the folder where it ends."""
    # `set -e` would overlook a failure before an `&&`.
    lines = script.replace(" && ", "\n")
    with tempfile.NamedTemporaryFile("r") as last:
        output = run("bash", "-euo", "pipefail", "-c", f'{lines}\npwd > "$0"', last.name)
        os.chdir(last.read().strip())
    return output


def hold(shown: str, output: str) -> None:
    printed = (line.rstrip() for line in output.splitlines())
    for line in shown.splitlines():
        if line and line not in printed:
            raise DriftError(f"the output has no line `{line}`. It is:\n{output}")


class Reader:
    """Follows one page."""

    def __init__(self, data: Path | None) -> None:
        self.data = data
        self.variables: dict[str, object] = {}
        self.output: str | None = None
        self.unused: set[str] = set()

    def follow(self, block: Block) -> bool:
        """Whether the block was tried."""
        self.unused = {name for name in self.unused if name not in block.text}
        if block.remark == "needs the public files":
            if self.data is None:
                self.output = None
                return False
            if not Path("data").exists():
                Path("data").symlink_to(self.data)
        elif block.remark.startswith("not run: "):
            self.output = None
            return False
        match block.language:
            case "text" if self.output is None:
                return False
            case "text":
                hold(block.text, self.output or "")
            case "sh":
                self.output = run_shell(block.text)
            case "r":
                self.output = run("Rscript", "-e", block.text)
            case "python":
                with contextlib.redirect_stdout(io.StringIO()) as printed:
                    exec(block.text, self.variables)
                self.output = printed.getvalue()
            case "yaml" if named := re.match(r"# (\S+\.yaml)\n", block.text):
                Path(named[1]).write_text(block.text)
                self.unused.add(named[1])
            case _:
                raise DriftError("this block cannot be tried. Name its file, or mark it `not run:`")
        return True


def check(page: Path, data: Path | None) -> str:
    reader, tried = Reader(data), []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for block in blocks(page.read_text()):
            try:
                tried.append(reader.follow(block))
            except DriftError as drift:
                raise DriftError(f"{page}:{block.line}: {drift}") from None
    if reader.unused:
        raise DriftError(f"{page}: no command uses {', '.join(sorted(reader.unused))}")
    return f"{page.name}: {sum(tried)} of {len(tried)} blocks were tried."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="+", type=Path)
    parser.add_argument("--data", type=Path)
    arguments = parser.parse_args()
    data = arguments.data.absolute() if arguments.data and arguments.data.is_dir() else None
    status = 0
    for page in arguments.pages:
        try:
            print(check(page.absolute(), data))
        except DriftError as drift:
            print(drift, file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
