"""A release's project files keep their keys, their defaults and their levels."""

import pytest

import gisnoise
from tests.compatibility import runs
from tests.compatibility.promises import RELEASES, breaks, entries, label, read

TOLERANCE = 0.01 + 1e-6  # [dB]; the margin lets two rounded levels differ by one step


@pytest.mark.parametrize("release", RELEASES, ids=label)
def test_every_key_keeps_its_default(release, projects):
    current = runs.settings_of(projects / "defaults.toml", projects / "out")
    assert breaks(read(release, "settings"), current) == []


@pytest.mark.parametrize("release", RELEASES, ids=label)
def test_every_key_is_still_accepted(release, projects, monkeypatch):
    monkeypatch.chdir(projects)
    spelt_out = runs.receiver_levels(gisnoise.point_levels(**read(release, "settings")))
    assert spelt_out == pytest.approx(runs.receiver_levels(gisnoise.point_levels("defaults.toml")), abs=1e-6)


@pytest.mark.parametrize(("release", "project"), entries("levels"), ids=label)
def test_receiver_levels_stay(release, project, projects):
    released = read(release, "levels")[project]
    current = runs.receiver_levels(gisnoise.point_levels(projects / project))
    assert [key for key in current if key in released] == list(released)
    assert {key: current[key] for key in released} == pytest.approx(released, abs=TOLERANCE)
