"""turbogen as a user installs it, with nothing downloaded and nothing of the checkout in reach."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib.metadata import Distribution, distribution
from pathlib import Path

import pytest
from filelock import FileLock
from packaging.requirements import Requirement

from turbogen.tb.simulators.tools import CHECKOUT_TOOLS

CHECKOUT = Path(__file__).resolve().parents[2]
FOLDERS = ("constraints", "gen", "hdl", "sim", "spec", "tb")
EXTRAS = ("verify", "synth", "cluster")
# Whatever would let Python or git find the checkout.
ENVIRONMENT = {n: v for n, v in os.environ.items() if not n.startswith(("PYTHON", "GIT_"))}


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def commit_sources(repository):
    """A repository of the checkout's files as they are now, and none that git ignores."""
    if not shutil.which("git") or not (CHECKOUT / ".git").exists():
        pytest.skip("this needs git, and a checkout")
    names = run("git", "ls-files", "-coz", "--exclude-standard", cwd=CHECKOUT).split("\0")
    for name in names:
        if (CHECKOUT / name).is_file() or (CHECKOUT / name).is_symlink():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, repository / name, follow_symlinks=False)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run(*git, "init", cwd=repository)
    run(*git, "add", ".", cwd=repository)
    run(*git, "commit", "--no-gpg-sign", "-m", "Sources", cwd=repository)


def site_packages(prefix):
    return Path(sysconfig.get_path("purelib", "venv", {"base": prefix}))


def link_requirements(owner, extras, site, linked):
    """Link in those of this Python's packages that `owner` declares, and so on down: no others."""
    for needed in map(Requirement, owner.requires or ()):
        if needed.marker and not any(needed.marker.evaluate({"extra": e}) for e in ("", *extras)):
            continue
        if (key := (needed.name, *needed.extras)) not in linked:
            linked.add(key)
            package = distribution(needed.name)
            for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
                if not os.path.lexists(site / top):
                    (site / top).symlink_to(package.locate_file(top))
            link_requirements(package, needed.extras, site, linked)


def install(prefix, source, extras):
    venv.create(prefix, symlinks=True)
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check")
    site = site_packages(prefix)
    # The new Python borrows setuptools to build with, and only for that.
    borrowed = site / "borrowed.pth"
    borrowed.write_text(sysconfig.get_path("purelib"))
    try:
        run(prefix / "bin/python", "-m", "pip", "install", "--ignore-installed", *offline, source)
    finally:
        borrowed.unlink()
    (metadata,) = site.glob("turbogen-*.dist-info")
    link_requirements(Distribution.at(metadata), extras, site, set())


@pytest.fixture(scope="session")
def installations(tmp_path_factory):
    """The folder of the environments `wheel` and `git`, with every extra, and `bare`, with none."""
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent
    folder = shared / "installed here"
    with FileLock(shared / "installed.lock"):
        if not (folder / "done").exists():
            sources = folder / "sources"
            commit_sources(sources)
            install(folder / "git", f"git+{sources.as_uri()}", EXTRAS)
            # As where git makes plain files of links; and by the source archive, like a release.
            for name in FOLDERS:
                (sources / "turbogen" / name).unlink()
                (sources / "turbogen" / name).write_text(f"../{name}")
            run(sys.executable, "-m", "build", "--no-isolation", "-o", folder / "dist", sources)
            (wheel,) = folder.glob("dist/*.whl")
            install(folder / "wheel", wheel, EXTRAS)
            install(folder / "bare", wheel, ())
            shutil.rmtree(sources)
            (folder / "done").touch()
    return folder


class User:
    """Works in a project whose own packages bear the names of ours, and fail if imported."""

    def __init__(self, prefix, project, own):
        self.prefix, self.project, self.site = prefix, project, site_packages(prefix)
        self.path = os.pathsep.join([os.environ["PATH"], str(CHECKOUT_TOOLS)])
        self.variables = dict(ENVIRONMENT)
        for name in own:
            (project / name).mkdir(parents=True)
            (project / name / "__init__.py").write_text(f"raise SystemExit('the own {name}/ ran')")

    def run(self, line, status=0, program="turbogen"):
        done = subprocess.run(
            [self.prefix / "bin" / program, *line.split()],
            cwd=self.project,
            env={**self.variables, "PATH": self.path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def json(self, line, **how):
        return json.loads(self.run(f"{line} --json", **how).stdout)


@pytest.fixture
def user_of(installations, tmp_path):
    return lambda name, own=FOLDERS: User(installations / name, tmp_path / name, own)
