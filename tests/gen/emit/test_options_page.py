import shutil
from pathlib import Path

from turbogen.gen.options_page import update_options_page


def test_the_manual_lists_the_options_and_presets_as_they_are(tmp_path):
    page = Path(__file__).parents[3] / "docs" / "options.md"
    fresh = Path(shutil.copy(page, tmp_path))
    update_options_page(fresh)
    assert "`--[no-]interlace`" in fresh.read_text()
    assert page.read_text() == fresh.read_text(), (
        "run python -m turbogen.gen.options_page docs/options.md"
    )
