"""`turbogen.testing`, as the manual shows it."""

import re
from pathlib import Path

from turbogen import testing

MANUAL = Path(__file__).resolve().parents[3] / "docs"


def test_the_example_finds_no_mismatch(core_with, verilator, tmp_path, monkeypatch, capsys):
    page = (MANUAL / "verification.md").read_text(encoding="utf-8")
    examples = re.findall(r"(?s)```python\n(.*?)```", page)
    (tmp_path / "build").mkdir()
    (tmp_path / "build" / "turbo_decoder").symlink_to(core_with("lee").folder)
    (tmp_path / "build" / "uplink").symlink_to(core_with("lte-uplink").folder)
    monkeypatch.chdir(tmp_path)
    exec("".join(examples), {})
    assert capsys.readouterr().out.startswith("None Stamps(")


def test_every_name_that_the_manual_gives_is_exported():
    text = "".join(page.read_text(encoding="utf-8") for page in MANUAL.rglob("*.md"))
    named = set(re.findall(r"turbogen\.testing\.(\w+)", text))
    assert named | {"RtlEncoder", "siso_clocks_per_block", "clocks_per_block"} <= set(vars(testing))
