import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from gisnoise._cli import main
from gisnoise._mapping import batch
from tests.mapping.scenes import frame, line, read_levels, read_record, receivers, road, write_project

COARSE = "[grid]\nspacing = 50"


def run(output, *arguments):
    outcome = CliRunner().invoke(
        main, ["batch", *map(str, arguments), "-o", str(output), "--no-sheets"], catch_exceptions=False
    )
    summary = output / "batch.csv"
    return outcome, pd.read_csv(summary, dtype=str, keep_default_na=False) if summary.exists() else None


def network(routes, small=500):
    lines = [line((0, 5000 * number), (1000, 5000 * number)) for number in range(len(routes))]
    return frame(lines, RN=routes, small=np.broadcast_to(small, len(routes)), speed=[80] * len(routes))


def test_one_bad_project_does_not_stop_the_rest(tmp_path):
    projects = [
        write_project(tmp_path / "north", COARSE),
        write_project(tmp_path / "wrong", COARSE, roads=road(small=-5)),
        tmp_path / "absent.toml",
        write_project(tmp_path / "other" / "north", COARSE, roads=road(small=5000)),
    ]
    outcome, summary = run(tmp_path / "out", *projects)
    assert outcome.exit_code == 2 and "bad input" in outcome.stdout
    assert summary["status"].tolist() == ["done", "bad input", "bad input", "done"]
    assert summary["folder"].tolist() == ["north", "wrong", "absent", "north_2"]
    assert "absent.toml" in summary["message"][2]
    assert np.nanmin(read_levels(tmp_path / "out/north_2") - read_levels(tmp_path / "out/north")) > 1


def test_a_crash_in_one_map_gives_status_1(tmp_path, monkeypatch):
    run_map = batch.run_map

    def crash_in_a(job, output, **options):
        if output.name == "a":
            raise MemoryError("too big")
        return run_map(job, output, **options)

    monkeypatch.setattr(batch, "run_map", crash_in_a)
    outcome, summary = run(
        tmp_path / "out", *(write_project(tmp_path, COARSE, f"{name}.toml") for name in "ab")
    )
    assert (outcome.exit_code, summary["status"].tolist()) == (1, ["failed", "done"])


@pytest.mark.parametrize("where", [[], ["--set", "roads.where=speed > 0"]])
def test_each_value_of_a_column_is_mapped_alone(tmp_path, where):
    roads = network(["G205", "Ｇ２０５", "../S'1", None, "X9"], small=[500, 500, 500, 500, -1])
    project = write_project(tmp_path, COARSE, roads=roads, receivers=receivers((500, 50), (500, 10_050)))
    outcome, summary = run(tmp_path / "out", project, "--by", "rn", *where)
    assert outcome.exit_code == 2
    assert dict(zip(summary["folder"], summary["status"], strict=True)) == {
        "(no value)": "done",
        "_S'1": "done",
        "G205": "done",
        "X9": "bad input",
    }
    cells = {
        name: read_record(tmp_path / "out" / name)["grid"]["receivers"]
        for name in ("G205", "_S'1", "(no value)")
    }
    assert cells["G205"] == 2 * cells["_S'1"] == 2 * cells["(no value)"]
    assert pd.read_csv(tmp_path / "out/_S'1/receivers.csv")["name"].tolist() == ["R2"]


@pytest.mark.parametrize("where", [[], ["--set", "roads.where=speed > 0"]])
def test_only_picks_values_and_numbers_match_as_typed(tmp_path, where):
    project = write_project(tmp_path, COARSE, roads=network([1.0, 2.0, 3.0]))
    outcome, summary = run(tmp_path / "out", project, "--by", "RN", "--only", "3", "--only", "1", *where)
    assert (outcome.exit_code, summary["folder"].tolist()) == (0, ["3", "1"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--by", "RNN"], 'Did you mean "RN"'),
        (["--by", "RN", "--only", "G9"], "Choose from G1"),
        (["--only", "G1"], "`--by`"),
    ],
)
def test_a_wrong_choice_stops_before_any_map(tmp_path, flags, message):
    outcome, summary = run(tmp_path / "out", write_project(tmp_path, roads=network(["G1"])), *flags)
    assert (outcome.exit_code, summary) == (2, None) and message in outcome.stderr
