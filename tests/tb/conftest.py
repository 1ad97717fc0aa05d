"""Cores and simulators for the system tests. Each core is emitted once, by whichever worker."""

import hashlib
import os
from functools import cache

import pytest
from filelock import FileLock

from turbogen.gen.emit.core import emit_core
from turbogen.spec.cores.manifest import MANIFEST_NAME, load_core
from turbogen.spec.options.resolve import resolve
from turbogen.tb.adapters.catalogue import first_mismatch
from turbogen.tb.simulators.harness import Harness
from turbogen.tb.simulators.tools import (
    MissingToolError,
    find_icarus,
    find_simulator,
    find_verilator,
)
from turbogen.tb.suite.runner import run_regression
from turbogen.tb.suite.scenarios import scenarios


def _or_skip(find):
    try:
        return find()
    except MissingToolError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def verilator():
    """Any Verilator that builds the harness."""
    return _or_skip(find_verilator)


@pytest.fixture(scope="session")
def icarus():
    return _or_skip(find_icarus)


@pytest.fixture(scope="session")
def simulator():
    """The quickest simulator that cocotb runs on."""
    return _or_skip(find_simulator)


@pytest.fixture(scope="session")
def core_with(tmp_path_factory):
    """Gives the core with these options, which no test may change."""
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent

    def emit(preset=None, **given):
        options = resolve(preset, **given)
        folder = shared / f"core {hashlib.sha256(repr(options).encode()).hexdigest()[:12]}"
        with FileLock(folder.with_suffix(".lock")):
            if not (folder / MANIFEST_NAME).exists():
                emit_core(options, folder)
        return load_core(folder)

    return emit


@pytest.fixture(scope="session")
def assert_passes():
    """Runs the protocol suite, and gives its outcomes if every test that applies has passed."""

    def run(core, simulator, **settings):
        outcomes = run_regression(core, simulator, **settings)
        due = [(name, None) for name in scenarios(core.options)]
        assert [(each.name, each.failure) for each in outcomes] == due
        return outcomes

    return run


class CheckedHarness(Harness):
    def check(self, blocks, **traffic):
        """Run the blocks, and give their results if every one is as the model says."""
        results = self.run(blocks, **traffic)
        assert results
        assert first_mismatch(self.options, blocks, results) is None
        return results


@pytest.fixture(scope="session")
def harness_with(core_with, verilator):
    """Gives the compiled harness of the core with these options."""

    @cache
    def build(preset=None, **given):
        return CheckedHarness(core_with(preset, **given), verilator)

    return build


@pytest.fixture(scope="session")
def default(harness_with):
    """The harness of the 16×4 core."""
    return harness_with()


@pytest.fixture(scope="session")
def small_core(core_with):
    """Both codes, interlaced and with prefetch like the default core, but far cheaper."""
    return core_with(
        ps=2, pt=1, window=8, min_piece=20, max_k=256, ibp_subblock=128, llr_bytes=8, bits_bytes=2
    )


@pytest.fixture(scope="session")
def small(small_core, verilator):
    return CheckedHarness(small_core, verilator)
