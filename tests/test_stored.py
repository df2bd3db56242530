"""What users stored with a release still opens whole.

Each file in stored/ is `pickle.dumps(make_objects(), protocol=4)` as of its format.
Never regenerate one; a new format adds a file.
"""

import importlib
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, special
from sklearn.base import clone

import skconcord as sc
from skconcord._utils import version

X = np.sin(np.arange(240.0).reshape(60, 4) ** 2).round(1)
Y = X[:, 0] + np.cos(np.arange(60) ** 3) / 3
REPLICATES = Y[:, None] + X[:, 1:] / 10
KERNEL = sc.SigmoidKernel(5, 0.25)
ADJUSTED = {"strata": ["lung", "skin"] * 30, "covariates": X[:, 2:] ** 2}
PAIRS, CLASSES = np.arange(60) // 2, np.array(list("abc"))[(Y > 0) + 1 * (Y > 0.6)]
REGRESSED = {"adjustment": "regression", "clusters": PAIRS, "rng": 0}


def make_objects():
    result = sc.concordance_test(
        X,
        sc.censored(Y, Y < 0.8),
        delta_x=[0, 0.1, 0.2, 0.3],
        kernel_x=np.tanh,
        kernel_y=KERNEL,
        strata=np.arange(60) % 2,
        ties="half_x",
        method=sc.QuickStop(0.01),
        rng=0,
    )
    selector = sc.ConcordanceTest(
        kernel_y=KERNEL, method=sc.BesagClifford(20, 999), k=1
    )
    return {
        "values": [KERNEL, sc.QuickStop(0.01), sc.MultilevelSplitting(50)],
        "result": result,
        "tuples": [result.counts, result.confidence_interval()],
        "correlation": sc.concordance_test(X[:, 0], Y, coefficient="spearman", rng=0),
        "comparison": sc.compare_concordance(X[:, 0], X[:, 1], Y),
        "null": sc.exact_null(30, [4, 5]),
        "selector": selector.fit(pd.DataFrame(X, columns=list("abcd")), Y),
        "fitter": sc.ReplicateKernelFitter().fit(REPLICATES),
        # From format 2 on.
        "screen": sc.concordance_screen(
            pd.DataFrame(X, columns=["a", "a", 3, ("b", 1)]),
            np.c_[Y, -Y],
            delta_y=[0.1, 0.2],
            rng=0,
            **ADJUSTED,
        ),
        "adjusted": sc.concordance_test(X[:, 0], Y, rng=0, **ADJUSTED),
        "uno": sc.compare_concordance(
            X[:, 0],
            X[:, 1],
            sc.censored(Y, X[:, 2] < 0.8),
            ties="half_x",
            tau=0.5,
            ipcw=True,
        ),
        # From format 3 on.
        "regression": sc.concordance_test(
            X[:, 0],
            Y,
            covariates={"dose": X[:, 2], "site": ["a", "b", "c"] * 20},
            **REGRESSED,
        ),
        "clustered": sc.concordance_test(
            sc.censored(X[:, 0], X[:, 0] > -0.8, side="left"), Y, clusters=PAIRS, rng=0
        ),
        "all pairs": sc.concordance_screen(X, rng=0),
        "classes": sc.concordance_screen(sparse.csr_array(X.clip(0)), CLASSES, rng=0),
        "class selector": sc.ConcordanceTest(k=3, random_state=0).fit(X, CLASSES),
        "clustered comparison": sc.compare_concordance(*X.T[:2], Y, clusters=PAIRS),
        "score": sc.concordance_interval(Y, X[:, 0], clusters=PAIRS),
        # From format 4 on.
        "combined": sc.concordance_screen(X, Y, coefficient="combined", rng=0),
        "reference": sc.concordance_screen(
            sparse.csr_array(X.clip(0)), CLASSES, reference="a", rng=0
        ),
        "entry": sc.concordance_screen(
            X, sc.censored(Y, X[:, 2] < 0.8, entry=Y - 1 - X[:, 3] / 2), rng=0
        ),
        "competing": sc.compare_concordance(
            *X.T[:2],
            sc.censored(Y, X[:, 2] < 0.5, competing=X[:, 2] > 0.9),
            predicts="time",
        ),
    }


def load(name, fresh):
    path = Path(__file__).parent / "stored" / f"{name}.pickle"
    return pickle.loads(pickle.dumps(fresh) if name == "today" else path.read_bytes())


@pytest.fixture(scope="module")
def fresh():
    return make_objects()


@pytest.fixture(
    params=["today", "format_1", "format_2", "format_3", "format_4", "format_5"]
)
def stored(request, fresh):
    return load(request.param, fresh)


def test_results_open_whole(stored, fresh):
    for name in "result", "correlation", "comparison":
        old, new = stored[name], fresh[name]
        assert_allclose(old.statistic, new.statistic)
        assert_allclose(old.stderr, new.stderr)
        assert_allclose(old.confidence_interval(), new.confidence_interval())
    result = stored["result"]
    assert_allclose(result.counts.tied_xy, fresh["result"].counts.tied_xy)
    assert_array_equal(result.significant, [True, False, False, False])
    assert_allclose(np.log(result.pvalue), result.log_pvalue)
    low = result.confidence_interval().low
    if stored["tuples"][1].low[0] != fresh["tuples"][1].low[0]:
        # Earlier releases stored the normal interval on the logit scale.
        index = result.statistic
        margin = special.ndtri(0.975) * result.stderr / (index * (1 - index))
        low = special.expit(special.logit(index) - margin)
    assert_allclose(stored["tuples"][1].low, low)
    assert stored["correlation"].counts is None


@pytest.mark.parametrize("name", ["format_1", "format_2"])
def test_old_comparisons_have_unknown_indices(name, fresh):
    old = load(name, fresh)["comparison"]
    assert np.isnan([old.first, old.second]).all()
    assert old.ties is None
    assert repr(old).endswith("n_obs=60, first=nan, second=nan)")


def test_values_and_estimators_open_whole(stored, fresh):
    assert stored["values"] == fresh["values"]
    assert_allclose(stored["null"].cdf(100), fresh["null"].cdf(100))
    selector = stored["selector"]
    assert selector.get_params() == fresh["selector"].get_params()
    assert list(selector.get_feature_names_out()) == ["a"]
    assert list(selector.to_frame()) == list(fresh["selector"].to_frame())
    assert_allclose(selector.statistics_, fresh["selector"].statistics_)
    assert vars(stored["fitter"]).keys() == vars(fresh["fitter"]).keys()
    assert_allclose(
        stored["fitter"].transform(REPLICATES)[:, 0], REPLICATES.mean(axis=1)
    )


def test_selectors_refit_and_take_classes(stored, fresh):
    selector = stored["selector"]
    assert (selector.ties_, selector.best_classes_) == ("ignore", None)
    assert_array_equal(clone(selector).fit(X, Y).statistics_, selector.statistics_)
    again = clone(selector).set_params(kernel_y=None).fit(X, list("abc") * 20)
    assert again.ties_ == "half_x"


@pytest.mark.parametrize(
    "name", ["today", "format_2", "format_3", "format_4", "format_5"]
)
def test_screens_and_adjusted_results_open_whole(name, fresh):
    stored = load(name, fresh)
    # Blocks are stored, so these hold even if a later release matches otherwise.
    table, hit = stored["screen"].to_frame(), stored["adjusted"]
    assert table["feature"].tolist().count(("b", 1)) == 2
    assert table.loc[0, "feature"] == "a"
    assert table["statistic"].between(table["low"], table["high"]).all()
    assert_allclose(np.log(table["pvalue"]), table["log_pvalue"])
    assert stored["screen"].coefficient == "rCI"
    assert hit.by_stratum()["n_obs"].to_dict() == {"lung": 30, "skin": 30}
    assert hit.by_stratum()["n_pairs"].sum() == hit.n_pairs
    assert_allclose([*stored["uno"]], [*fresh["uno"]])
    assert_allclose(stored["selector"].n_effective_, fresh["selector"].n_effective_)


@pytest.mark.parametrize("name", ["today", "format_3", "format_4", "format_5"])
def test_designs_and_classes_open_whole(name, fresh):
    stored = load(name, fresh)
    for key in "regression", "clustered", "all pairs", "classes", "class selector":
        old, new = stored[key].to_frame(), fresh[key].to_frame()
        names = old.columns.intersection(["statistic", "low", "high", "n_effective"])
        if key == "regression" and name == "format_3":  # it keeps an older fit's index
            assert old["low"].item() < new["statistic"].item() < old["high"].item()
        else:
            assert_allclose(old[names], new[names], err_msg=key)
    assert len(stored["all pairs"].to_frame()) == 6
    assert stored["classes"].responses.tolist() == ["a", "b", "c"]
    assert_array_equal(
        *(own["class selector"].get_support() for own in (stored, fresh))
    )
    assert_allclose(*(own["clustered comparison"].first for own in (stored, fresh)))
    assert_allclose(stored["score"], fresh["score"])


@pytest.mark.parametrize("name", ["today", "format_4", "format_5"])
def test_combined_tests_references_and_risk_sets_open_whole(name, fresh):
    stored = load(name, fresh)
    for key in "combined", "reference", "entry":
        old, new = stored[key].to_frame(), fresh[key].to_frame()
        old, new = (own.sort_values(["feature", "response"]) for own in (old, new))
        names = ["statistic", "low", "high", "n_effective"]
        assert_allclose(old[names], new[names], err_msg=key)
        assert_allclose(np.log(old["pvalue"]), old["log_pvalue"])
    assert stored["reference"].responses.tolist() == ["b", "c"]
    assert_allclose(*([*own["competing"]] for own in (stored, fresh)))


def test_new_pickles_name_public_paths_only(fresh):
    functions = [sc.concordance_regression, sc.evaluation.DrugRecall, sc.plot.volcano]
    named = re.findall(rb"skconcord[.\w]*", pickle.dumps([fresh, functions], 2))
    assert set(named) == {b"skconcord", b"skconcord.evaluation", b"skconcord.plot"}


@pytest.mark.parametrize(
    "path",
    [
        "_compare.compare_concordance",
        "_index.concordance_index",
        "_inputs.censoring.censored",
        "_matrix.concordance_matrix",
        "_score.concordance_score",
        "_selector.concordance_regression",
        "_test.concordance_test",
        "_warnings.UndefinedStatisticWarning",
        "evaluation._recall.DrugRecall",
        "evaluation._rejection.rejection_rate",
    ],
)
def test_format_1_paths_beyond_the_sample(path):
    # Fitted scorers and selectors of scikit-learn hold our functions.
    module, _, name = f"skconcord.{path}".rpartition(".")
    found = pickle.loads(f"c{module}\n{name}\n.".encode())
    assert found is getattr(importlib.import_module(found.__module__), name)


def stateful(objects):
    """Return one public object of each class that stores a state."""
    ranks = pd.DataFrame({"overlap": [9], "CI": [0.5]})
    names = "result", "screen", "comparison", "null", "selector", "fitter"
    unfitted = [
        sc.ConcordanceTest(),
        sc.BesagClifford(),
        sc.evaluation.DrugRecall(ranks),
    ]
    return [*map(objects.get, names), *objects["values"], *unfitted]


def test_pickles_carry_the_version_and_objects_do_not(fresh):
    for own in stateful(fresh):
        assert own.__getstate__()["_stored_version"] == sc.__version__
        stored = pickle.dumps(own)
        assert sc.__version__.encode() in stored
        opened = pickle.loads(stored)
        assert vars(opened).keys() == vars(own).keys()
        assert repr(opened) == repr(own)
    for own in fresh["values"]:
        assert pickle.loads(pickle.dumps(own)) in {own}


def test_a_later_format_is_refused(fresh, monkeypatch):
    today, number = sc.__version__, version.FORMAT
    for own in stateful(fresh):
        with monkeypatch.context() as patch:
            patch.setattr(version, "__version__", "9.1")
            same_format = pickle.dumps(own)
            patch.setattr(version, "FORMAT", number + 1)
            later_format = pickle.dumps(own)
        with warnings.catch_warnings(action="error"):
            assert repr(pickle.loads(same_format)) == repr(own)
        message = f"later skconcord, version 9.1 .* version {today} .* Upgrade"
        with pytest.raises(ValueError, match=message):
            pickle.loads(later_format)
    result = fresh["result"]  # earlier releases look for this key
    with pytest.raises(ValueError, match="later skconcord"):
        result.__setstate__(result.__getstate__() | {"format": 99})


def test_old_objects_can_be_stored_again(stored):
    again = pickle.loads(pickle.dumps(stored))
    for name, own in stored.items():
        if hasattr(own, "to_frame"):
            pd.testing.assert_frame_equal(again[name].to_frame(), own.to_frame())


class KeepsNoHandle:
    def __getstate__(self):
        return {name: own for name, own in vars(self).items() if name != "handle"}

    def __setstate__(self, state):
        vars(self).update(state, handle="reopened")


class SelectorWithHandle(sc.ConcordanceTest, KeepsNoHandle):
    pass


def test_a_users_mixin_keeps_its_pickling_hooks():
    selector = SelectorWithHandle(delta_y=0.1)
    selector.handle = lambda: None
    opened = pickle.loads(pickle.dumps(selector))
    assert (opened.handle, opened.delta_y) == ("reopened", 0.1)
