import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import atlas
from tests.support import WINDATLAS, load


def on_a_terminal(command):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=-1, stderr=theirs, env=environment, text=True) as process:
        os.close(theirs)
        drawn = b""
        try:
            while piece := os.read(ours, 65536):
                drawn += piece
        except OSError:  # The terminal closes with the process.
            pass
        os.close(ours)
        return process.stdout.read(), drawn.decode(), process.wait()


def test_the_demo_builds_everything_and_says_what_to_open(cli, tmp_path):
    folder = tmp_path / "the demo"
    summary, drawn, code = on_a_terminal([*WINDATLAS, "demo", folder])
    assert code == 0, drawn
    assert re.search(r"Tallies.*━.*20/20.*ETA", drawn)
    to_open = re.findall(r": (/.*/products/.*)", summary)
    assert len(to_open) >= 3 and all(Path(path).is_file() for path in to_open)
    assert {".kmz", ".wrg"} <= {file.suffix for file in (folder / "out/latest/products").rglob("*")}

    result = load(folder / "out").sel(height=80)
    assert "Synthetic" in result.title and result.year.size == 20
    months = result.monthly_mean_speed.mean(["y", "x"])
    assert months.sel(month=1) > 1.2 * months.sel(month=7)
    assert 1 < result.interannual_std_percent.mean() < 8
    assert np.isfinite(atlas.open_terrain(folder / "out").aep).all()
    again = cli("demo", folder, "--json").json()
    assert (again["new_release"], again["job"]) == (False, str(folder / "job.toml"))


def test_the_demo_leaves_another_folder_alone(cli, tmp_path):
    (tmp_path / "job.toml").write_text("mine")
    assert cli("demo", tmp_path).code == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
