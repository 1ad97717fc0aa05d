"""A user's table on its way into a core's folder."""

import json

import numpy as np
import pytest

import turbogen
from turbogen.gen.cli import main

TABLE = np.random.default_rng(0).permutation(64)
SMALL = ["--ps", "2", "--pt", "1"]


def write(path, table=TABLE):
    path.write_text("".join(f"{index}\n" for index in table))
    return path


def test_the_folder_stands_alone_and_the_summary_names_the_exchange(tmp_path, capsys):
    source, core = write(tmp_path / "my table.txt", TABLE + 1), tmp_path / "core"
    assert main([*SMALL, "--interleaver", str(source), "--delay", "1", "-o", str(core)]) == 0
    summary = " ".join(capsys.readouterr().out.split())
    assert "DBCF" in summary and "The FIS and SIS cannot serve: delay packet" in summary
    source.unlink()
    assert turbogen.load_core(core).options.interleaver == tuple(TABLE)
    assert np.array_equal(np.loadtxt(core / "turbo_decoder_interleaver.txt"), TABLE)
    assert all(source.name not in path.read_text() for path in core.iterdir())


def test_the_summary_says_that_one_lane_has_no_use_for_a_delay(cli, tmp_path):
    write(tmp_path / "pi.txt")
    printed = cli.run("--interleaver pi.txt --ps 1 --pt 1 --delay 4 -o core")
    assert "--delay 4 builds nothing" in " ".join(printed.out.split())


def test_a_config_file_names_a_table_beside_it(tmp_path, capsys):
    write(tmp_path / "pi.txt")
    (tmp_path / "c.toml").write_text('code = "custom"\ninterleaver = "pi.txt"\npolynomials = "7,5"')
    flags = ["--config", str(tmp_path / "c.toml"), "-o", str(tmp_path / "core"), "--json"]
    assert main([*SMALL, *flags]) == 0
    assert json.loads(capsys.readouterr().out)["options"]["interleaver"] == TABLE.tolist()


def test_the_api_takes_a_path_or_the_indices(tmp_path):
    path = write(tmp_path / "pi.txt")
    assert turbogen.resolve(interleaver=path) == turbogen.resolve(interleaver=TABLE)


@pytest.mark.parametrize("wrong", [TABLE[0], 99, -1])
def test_a_wrong_index_is_refused_with_its_line(tmp_path, capsys, wrong):
    path = write(tmp_path / "pi.txt", [*TABLE[:6], wrong, *TABLE[7:]])
    assert main(["--interleaver", str(path), "-o", str(tmp_path / "core")]) == 2
    assert "line 7" in capsys.readouterr().err
    assert not (tmp_path / "core").exists()
