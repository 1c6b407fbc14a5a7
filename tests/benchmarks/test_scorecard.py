"""The peers' cache, the comparison of two runs, and the tables."""

import json
import math

import pytest

from benchmarks import cache, pages
from benchmarks.scorecard import changes, tables
from benchmarks.scorecard.parts import Job
from benchmarks.scorecard.scoring import score_all


@pytest.fixture
def install(monkeypatch):
    def install(version):
        monkeypatch.setattr(cache, "installed_version", lambda package: version)

    install("1.9")
    return install


@pytest.fixture
def run(tmp_path, install):
    """Score a stand-in whose blink is the number of cleanings so far."""
    calls = []

    def score(cleaner):
        calls.append(cleaner)
        return {"blink": len(calls), "saccade": math.nan, "cpu_seconds": 1.0}

    def run(method="asr", recordings="a", **options):
        jobs = [
            Job("labs", "Row", name, method, ("blink", "saccade"), score, None, ())
            for name in recordings
        ]
        return score_all(jobs, file=tmp_path / "peers.json", **options)

    return run


def blink(outcome):
    return outcome[0]["labs"]["Row"]["a"]["blink"]


def row(measure, *values):
    return {f"S{k}": {measure: value} for k, value in enumerate(values)}


def test_a_peer_runs_once_for_each_version(run, install):
    assert [blink(run()), blink(run())] == [1, 1]
    assert math.isnan(run()[0]["labs"]["Row"]["a"]["saccade"])
    assert [blink(run(recompute=True)), blink(run())] == [2, 2]
    install("1.10")
    assert blink(run()) == 3
    install(None)
    assert blink(run()) == 3


def test_our_modes_are_never_cached(run, tmp_path):
    assert [blink(run("targeted")), blink(run("targeted"))] == [1, 2]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("version", [None, "1.9"])
def test_an_incomplete_row_is_left_out_with_a_note(run, install, version):
    run()
    install(version)
    results, (note,), _ = run(recordings="ab", cached_only=version is not None)
    assert not results
    assert "Row (not cached" in note
    assert ("mne-denoise is not installed" in note) == (version is None)


def test_a_failure_is_named_and_not_cached(install, tmp_path):
    jobs = [
        Job("icu", "Row", str(x), "asr", ("kept",), lambda x: {"kept": 1 / x}, x, ())
        for x in (0, 2)
    ]
    for _ in range(2):
        results, _, (failure,) = score_all(jobs, file=tmp_path / "peers.json")
        assert "icu: Row: 0" in failure
        assert "ZeroDivisionError" in failure
        assert "| Row | – | 0.50 |" in tables.summary("icu", results["icu"])


def test_the_cache_is_sorted_json_with_no_times(run, tmp_path):
    run(recordings="ba")
    (file,) = tmp_path.iterdir()
    assert list(json.loads(file.read_text()).items()) == [
        ("asr | 1.9 | labs: Row: a", {"blink": 2, "saccade": None}),
        ("asr | 1.9 | labs: Row: b", {"blink": 1, "saccade": None}),
    ]


@pytest.mark.parametrize(
    ("measure", "after", "expected"),
    [
        ("blink", (0.5, 0.5, 0.5), "+0.000 ± 0.000"),
        ("blink", (0.7, 0.4, 0.5), "+0.033 ± 0.088"),
        ("blink", (0.8, 0.5, 0.5), "+0.100 ± 0.100 worse"),
        ("blink", (0.6, 0.7, 0.8), "+0.200 ± 0.058 WORSE"),
        ("kept", (0.6, 0.7, 0.8), "+0.200 ± 0.058"),
        ("kept", (0.4, 0.4, math.nan), "-0.100 ± 0.000 WORSE"),
    ],
)
def test_a_change_is_marked_beyond_its_noise(measure, after, expected, tmp_path):
    changes.save({"icu": {"Row": row(measure, *after)}}, tmp_path / "run.json")
    saved = changes.load(tmp_path / "run.json")["icu"]["Row"]
    assert changes.change(row(measure, 0.5, 0.5, 0.5), saved, measure) == expected


def test_a_recording_with_no_blinks_is_not_counted():
    text = tables.summary("labs", {"Row": row("blink", 0.1, 0.5, math.nan)})
    assert text.endswith("| Row | 0.300 | 1 of 2 |\n")


def test_writing_a_table_leaves_other_text_alone(tmp_path):
    page = tmp_path / "page.md"
    layout = (
        "Before, 1 µV.\n\n<!-- table: a -->\n{}<!-- end of table -->\n\n| Mine |\n\n"
        "<!-- table: b -->\n| other |\n<!-- end of table -->\nAfter.\n"
    )
    page.write_text(layout.format("| old |\n"), encoding="utf-8")
    for _ in range(2):
        pages.write_tables({"a": "| new \\1 |\n"}, [page])
        assert page.read_text(encoding="utf-8") == layout.format("\n| new \\1 |\n\n")


def test_a_lost_end_marker_costs_no_text(tmp_path):
    page = tmp_path / "page.md"
    text = "<!-- table: a -->\nProse.\n<!-- table: b -->\n<!-- end of table -->\n"
    page.write_text(text)
    with pytest.raises(ValueError, match=r"\['a'\]"):
        pages.write_tables({"a": "| new |\n", "b": "| new |\n"}, [page])
    assert page.read_text() == text


def test_the_docs_have_a_place_for_every_table():
    assert {*tables.TITLES, "headline"} <= pages.marked_tables()
