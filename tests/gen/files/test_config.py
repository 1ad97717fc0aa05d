import pytest

from turbogen.gen.files.config import read_config
from turbogen.spec.errors import RequestError

TEXT = '# débit\ncode = ["ibp", "lte"]\nllr-bits = 5\next_bits = 6\ninterlace = false\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("old", "new"), [("\n", "\n"), ("\n", "\r\n"), ("\n", "\r")])
def test_reads_what_editors_save(tmp_path, encoding, old, new):
    (tmp_path / "c.toml").write_bytes(TEXT.replace(old, new).encode(encoding))
    expected = {"code": ["ibp", "lte"], "llr_bits": 5, "ext_bits": 6, "interlace": False}
    assert read_config(tmp_path / "c.toml") == expected


def test_reads_a_line_pasted_from_a_web_page(tmp_path):
    (tmp_path / "c.toml").write_bytes("ps\N{NO-BREAK SPACE}= 4".encode())
    assert read_config(tmp_path / "c.toml") == {"ps": 4}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("ps = 4\nacs = direct\n", "line 2.*'acs = direct'"),
        ("ps =", "not valid TOML.*'ps ='"),
        ("p\0s\0=\0004\0", "UTF-16 without a byte-order mark"),
        ("ps = 3", r"c\.toml: --ps 3 must be"),
        ('ps = "4"', "must be a whole number"),
        ("preset = [1]", "--preset"),
        ("windw = 8", "did you mean 'window'"),
        ("[core]\nps = 4", r"not in a table \[core\]"),
        ("llr_bits = 4\nllr-bits = 5", "twice"),
        pytest.param("#" * 100_000, "too large", id="large"),
        pytest.param("ps = " + "[" * 5000, "not valid TOML", id="deep"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(RequestError, match=message):
        read_config(tmp_path / "c.toml")


def test_a_missing_file_is_a_wrong_request(cli):
    cli.refuses("--config none.toml", "none.toml cannot be read: No such file")
