from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from skconcord._native import dispatch

matplotlib.use("agg")
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture
def rng():
    return np.random.default_rng(20210401)


@pytest.fixture(params=dispatch.AVAILABLE)
def each_build(request, monkeypatch):
    """Run a test on the baseline build, and on the AVX2 build where that can run."""
    for name in dispatch.HOT:
        monkeypatch.setattr(dispatch, name, getattr(dispatch, name))
    dispatch.use(request.param)


@pytest.fixture(scope="session")
def data_folder():
    if not DATA.is_dir():
        pytest.skip("the public drug screens are not beside the project")
    return DATA


@pytest.fixture(scope="session")
def read(data_folder):
    """Read a table of the public data by its name, without the suffix."""

    @cache
    def read(name):
        (path,) = data_folder.glob(f"{name}.csv*")
        return pd.read_csv(path, dtype={"cell_line": str}).set_index("cell_line")

    return read
