"""The docstrings' examples, the manual's samples and the example scripts all run."""

import doctest
import inspect
import pydoc
import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import skconcord
from skconcord._utils.references import REFERENCES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("doc/*.md"))]
PACKAGES = [skconcord, skconcord.datasets, skconcord.evaluation, skconcord.plot]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(  # no sample may reach the network
        "skconcord.datasets._breast.fetch_file",
        lambda url, folder, name, *_, **__: folder / name,
    )
    yield
    plt.close("all")


def public_members():
    """Yield each public function and class, and the classes' public methods."""
    for package in PACKAGES:
        for member in (getattr(package, name) for name in package.__all__):
            if not inspect.ismodule(member):
                yield member
            if inspect.isclass(member):
                own = (v for k, v in vars(member).items() if not k.startswith("_"))
                yield from filter(inspect.isfunction, own)


def test_docstring_examples():
    parser, runner = doctest.DocTestParser(), doctest.DocTestRunner()
    for member in public_members():
        runner.run(parser.get_doctest(member.__doc__ or "", {}, str(member), None, 0))
    assert runner.failures == 0
    assert runner.tries > 100


def test_signatures_are_short():
    for member in filter(inspect.isfunction, public_members()):
        assert len(str(inspect.signature(member))) < 400, member
    assert pydoc.render_doc(skconcord.concordance_test).index("Test whether") < 700


@pytest.mark.parametrize("module", PACKAGES)
def test_public_names_are_documented(module):
    listed = re.findall(r"^   ([\w.]+)$", (ROOT / "doc/api.rst").read_text(), re.M)
    for name in module.__all__:
        member = getattr(module, name)
        if not inspect.ismodule(member):
            assert ">>>" in member.__doc__, name
            assert not re.search(r"^ *\{\w+\}$", member.__doc__, re.M), name
            assert f"{module.__name__}.{name}".removeprefix("skconcord.") in listed


def test_each_docstring_lists_just_the_works_that_it_cites():
    seen = set()
    for member in public_members():
        cited = set(re.findall(r"\[(\w+)\]_", member.__doc__ or ""))
        assert cited == set(re.findall(r"\.\. \[(\w+)\]", member.__doc__ or "")), member
        seen |= cited
    assert seen == set(REFERENCES)


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    headings = re.findall(r"^#+ (.*)", prose.lower(), re.M)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.is_file(), path
        assert not anchor or anchor in anchors(target), anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_fractions_have_braces(page):
    """Without them, docutils reads 1 over 2 as 12 over whatever follows."""
    assert not re.search(r"\\frac[^{]", page.read_text())


def test_each_picture_and_example_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    for file in [*ROOT.glob("doc/images/*"), *ROOT.glob("doc/examples/*.py")]:
        assert file.name in manual or file.name == "common.py"


def test_the_tests_behind_the_accuracy_exist():
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "doc/accuracy.md").read_text())
    assert named
    assert [name for name in named if not (ROOT / "tests" / name).is_file()] == []


@pytest.mark.thorough
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```py" in page.read_text()],
    ids=lambda p: p.name,
)
def test_samples_in_the_manual(page):
    namespace, runner = (
        {},
        doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE),
    )
    for kind, code in re.findall(
        r"```(python|pycon)\n(.*?)```", page.read_text(), re.S
    ):
        for peer in re.findall(r"(?:from|import) (scanpy|sksurv)\b", code):
            pytest.importorskip(peer)
        if kind == "python":
            exec(code, namespace)
        else:
            test = doctest.DocTestParser().get_doctest(
                code, namespace, page.name, None, 0
            )
            assert runner.run(test, clear_globs=False).failed == 0
            namespace = test.globs


@pytest.fixture
def example(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.syspath_prepend(ROOT / "doc/examples")
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "doc/examples" / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_main_example(example):
    printed = example("screen_biomarkers.py")
    assert "Fitted threshold: 0.0" in printed
    assert len(re.findall(r"True +True", printed)) == 10
    assert Path("volcano.png").exists()


@pytest.mark.thorough
def test_breast_example(example, data_folder):
    printed = example("screen_breast.py", data_folder / "breast")
    assert "up to 0.074" in printed
    assert "of 96,832 pairs" in printed
    assert "RB1_T373 with palbociclib is first" in printed
    assert Path("breast_hit.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--adjust"]])
def test_real_example(flags, example, data_folder):
    printed = example("screen_real_data.py", data_folder, *flags)
    firsts = re.findall(r"(\w+), \w+: \d+ hits; (\w+) is first", printed)
    assert firsts == 3 * [("Topotecan", "SLFN11")] + 3 * [("Tanespimycin", "NQO1")]


@pytest.mark.slow
def test_least_squares_example(example, data_folder):
    printed = example("against_least_squares.py", data_folder)
    straight, curved, robust, pearson, _ = map(
        int, re.findall(r": (\d+) hits", printed.split("five components")[1])
    )
    assert straight > 2 * curved > 10 * max(robust, pearson) > 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
def test_known_markers_example(example, data_folder):
    markers = data_folder.parent / "reference/known_markers.csv"
    printed = example("known_markers.py", data_folder, markers, "--tests", "combined")
    listed, found, top_ten, shuffles, with_a_hit, _ = map(int, printed.split()[-6:])
    assert listed == 242
    assert found >= 138
    assert top_ten >= 145
    assert with_a_hit <= shuffles / 10


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["noether_inflation", "exact_against_permutations", "power", "drug_recall"]
)
def test_paper_examples(name, example, request):
    folder = [request.getfixturevalue("data_folder")] if name == "drug_recall" else []
    assert "Saved" in example(f"{name}.py", *folder)
