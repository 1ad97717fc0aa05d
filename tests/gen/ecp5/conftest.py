import pytest

from turbogen.gen.emit.ecp5.script import ecp5_script


@pytest.fixture
def script(tmp_path):
    path = tmp_path / "prepare.py"
    path.write_text(ecp5_script())
    return path
