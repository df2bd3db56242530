"""Public classes pickle by their public path, and their methods show their source."""

import inspect
import pickle
import re
import subprocess
import sys

import joblib
import pytest

import skconcord as sc

CLASSES = [
    (package, name)
    for package in (sc, sc.datasets, sc.evaluation, sc.plot)
    for name in package.__all__
    if inspect.isclass(getattr(package, name))
]
each_class = pytest.mark.parametrize(("package", "name"), CLASSES)


@each_class
def test_pickles_name_the_package(package, name):
    cls = getattr(package, name)
    assert cls.__module__ in {package.__name__}
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        stored = pickle.dumps(cls, protocol)
        assert re.findall(rb"skconcord[.\w]*", stored) == [package.__name__.encode()]
        assert pickle.loads(stored) is cls


def test_functions_show_their_own_source():
    assert "def concordance_test(" in inspect.getsource(sc.concordance_test)
    assert "def fit(" in inspect.getsource(sc.ConcordanceTest.fit)


@pytest.mark.thorough
def test_a_fresh_process_opens_what_joblib_stored(tmp_path):
    joblib.dump(sc.ConcordanceTest(k=3), path := tmp_path / "selector")
    assert b"skconcord._" not in path.read_bytes()
    code = "import sys, joblib; assert joblib.load(sys.argv[1]).k == 3"
    subprocess.run([sys.executable, "-c", code, path], check=True)
