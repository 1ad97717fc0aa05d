"""Running Yosys and nextpnr from their Python packages, with a log and a sign of progress."""

import os
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path
from tqdm import tqdm

from turbogen.spec.errors import JobError
from turbogen.tb.simulators.tools import MissingToolError

# Lines that tell how far a tool has got: Yosys's passes, and nextpnr's placer and router.
_NEWS = re.compile(
    r"[\d.]+ Executing (?P<step>\S+)|Info: +(?P<stage>Packing \w+|at iteration #\d+|Routing\.\.)"
    r"|Info: +\d+ \|[^|]*\|[^|]*\| +(?P<arcs>\d+)\||Info: (?P<overlap>overlap: .*)"
)
# nextpnr's static placer takes some 600 rounds, or else never ends.
_MOST_ROUNDS = 2000


def require_tool(tool: str) -> str:
    """The package that holds `tool`, which is `yosys` or `nextpnr-` and an architecture."""
    package = f"yowasp_{tool.replace('-', '_')}"
    if find_spec(package) is None:
        raise MissingToolError(f"this needs {tool}; get it with `pip install yowasp-{tool}`")
    return package


def run_tool(tool: str, arguments: Sequence[str], log: Path, *, progress: bool = False) -> None:
    """Run `tool` in the folder of `log`, which is all that it can see."""
    package = require_tool(tool)
    entry = f"import sys, {package} as p; sys.exit(p.run_{package[7:]}(sys.argv[1:]))"
    command = (sys.executable, "-P", "-c", entry)
    errors: list[str] = []

    def logged(lines: Iterable[str]) -> Iterator[str]:
        for line in lines:
            file.write(line)
            if "ERROR" in line:
                errors.append(line.strip())
            yield line

    with (
        log.open("w", encoding="utf-8", buffering=1) as file,
        tqdm(desc=tool, bar_format="{desc} [{elapsed}]{postfix}", disable=not progress) as bar,
        subprocess.Popen(
            [*_compiled(command), *arguments],
            cwd=log.parent,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process,
    ):
        bar.mininterval = 0.2 if sys.stderr.isatty() else 30
        try:
            for stage in stages(logged(process.stdout or ()), log):
                bar.set_postfix_str(stage, refresh=False)
                bar.update()
        except BaseException:
            process.kill()
            raise
    if process.returncode:
        cause = errors[0] if errors else f"status {process.returncode}"
        raise JobError(f"{tool} failed ({cause}); its log is {log}")


def run_script(name: str, lines: Iterable[str], folder: Path, *, progress: bool = False) -> None:
    """Run Yosys on a script, which stays in `folder` with its log."""
    (folder / f"{name}.ys").write_text("".join(f"{line}\n" for line in lines))
    run_tool("yosys", ["-s", f"{name}.ys"], folder / "yosys.log", progress=progress)


def stages(lines: Iterable[str], log: Path) -> Iterator[str]:
    """How far a tool has got, by the lines of its `log`. A placer that is stuck is an error."""
    rounds = 0
    for news in filter(None, map(_NEWS.match, lines)):
        rounds += bool(news["overlap"])
        if rounds > _MOST_ROUNDS:
            raise JobError(
                f"the placer is stuck at {news['overlap']}; use fewer RAM blocks, as with "
                f"--pack-rams, or a larger device; its log is {log}"
            )
        yield news["step"] or news["stage"] or news["overlap"] or f"{news['arcs']} arcs to route"


@cache
def _compiled(command: tuple[str, ...]) -> tuple[str, ...]:
    """`command`, once its tool has compiled itself into YoWASP's cache.

    Two first calls would both write that file, and the later one kills whatever runs from it.
    """
    folder = Path(os.environ.get("YOWASP_CACHE_DIR") or user_cache_path("YoWASP", appauthor=False))
    # A cache that cannot be written is safe from that, and a tool that fails says why in its log.
    with suppress(OSError), FileLock(folder / "turbogen.lock"):
        subprocess.run(
            [*command, "--version"], stdin=subprocess.DEVNULL, capture_output=True, check=False
        )
    return command
