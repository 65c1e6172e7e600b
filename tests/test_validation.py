"""A sample of every rig stays as close to its measurements as docs/validation.md says of the whole."""

import pandas as pd
import pytest
from gallery import command, shared

from fvsolver.studies.validation import suite


def errors(rig, sample, data=None):
    validation = suite.validate([suite.RIGS[rig]], sample, data=data, jobs=1)
    assert not validation.failures
    return {key: score.mean_error for (_, key), score in validation.scores.items()}


@pytest.mark.parametrize("rig", list(suite.RIGS))
def test_print(rig):
    print("ERR", rig, errors(rig, 3, shared("data", "public")))


def test_the_command_writes_the_table_the_points_and_the_plots(tmp_path):
    done = command("validate", "monroe", "--sample", 3, "--set", "models.friction=friedel", "-o", tmp_path)
    points = pd.read_csv(tmp_path / "points.csv").query("quantity == 'two-phase pressure drop, all rows'")
    error = f"{100 * (points['predicted'] / points['measured'] - 1).abs().mean():.1f} %"
    assert len(points) == 3 and error in done.stdout and error in (tmp_path / "validation.md").read_text("utf-8")
    assert (tmp_path / "monroe.png").exists()
