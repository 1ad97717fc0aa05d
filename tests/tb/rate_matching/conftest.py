"""The cores with rate matching. Other tests build the first two as well."""

import pytest

SMALL = {"preset": "lte-uplink", "ps": 1, "max_k": 64, "llr_bytes": 2}


@pytest.fixture(scope="session")
def uplink(harness_with):
    return harness_with(preset="lte-uplink")


@pytest.fixture(scope="session")
def uplink_core(core_with, verilator):
    return core_with("lte-uplink")


@pytest.fixture(scope="session")
def narrow_core(core_with):
    return core_with(**SMALL)


@pytest.fixture(scope="session")
def narrow(harness_with):
    return harness_with(**SMALL)
