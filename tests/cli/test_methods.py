"""The counts of a methods paragraph, for each kind and for each fit."""

from mne_robustica._cleaning.kinds import kind_words
from mne_robustica._reports.methods import methods_paragraph

KINDS = ["eog", "ecg", "muscle", "line"]


def result(eog="0", ecg="", muscle="", line="", **others):
    removed = dict(zip(KINDS, (eog, ecg, muscle, line), strict=True))
    return {
        "n_removed": len(" ".join(removed.values()).split()),
        "user_labels": "",
        **{f"removed_{kind}": own for kind, own in removed.items()},
        **others,
    }


def paragraph(results, **options):
    options = {"mode": "components", "kinds": KINDS, "n_components": None} | options
    versions = [{}] * len(results)
    return methods_paragraph("clean", options, results, versions, 0, kind_words())


def test_each_kind_has_its_mean_spread_and_range():
    text = paragraph([result("0", "4"), result("0 11", "3"), result("0 1 2", "7", "9")])
    assert (
        "The number of components removed per recording (mean ± SD) was 2.0 ± 1.0 "
        "(range 1 to 3) for eye artifacts, 1 for heartbeat, 0.3 ± 0.6 (range 0 to 1) "
        "for muscle activity and 0 for line noise."
    ) in text
    assert "did not require" not in text
    assert "session" not in text


def test_no_component_does_not_mean_no_removal_in_the_targeted_mode():
    text = paragraph([result("0 1")], mode="targeted", kinds=["eog", "line"])
    assert "components identified was 2 for eye artifacts and 0 for line noise." in text
    assert "Removal of line noise did not require a component" in text
    assert "did not require" not in paragraph(
        [result()], mode="targeted", kinds=["eog"]
    )


def test_a_kind_that_only_a_user_labelled_is_counted():
    first, second = {"removed_eog": "0"}, {"removed_eog": "0", "removed_ecg": "3 5"}
    text = paragraph([first, second], kinds=["eog"])
    assert "1 for eye artifacts and 1.0 ± 1.4 (range 0 to 2) for heartbeat." in text


def test_results_without_counts_are_not_taken_for_zeros():
    assert "0 for eye artifacts" not in paragraph([{"n_removed": 2}])
    text = paragraph([{"n_removed": 2}, result("0 1")])
    assert "(known for 1 recording) was 2 for eye artifacts" in text


def test_a_sessions_components_count_once():
    shared = {"session": "sub-01", "fit_runs": 3, "user_labels": "2:eog", "spared": "5"}
    results = [result("0 1 2", brain_removed=x, **shared) for x in (0.01, 0.02, 0.03)]
    results.append(result("0", brain_removed=0.2, session="sub-02", fit_runs=1))
    text = paragraph(results, fit_per="session")
    for part in (
        "4 recordings were processed",
        "each subject's session (2 sessions), and applied to each run",
        "number of runs in a fit was 2 (range 1 to 3)",
        "at most twelve minutes",
        "label of 1 component was changed, in 1 session",
        "removed with them, in 1 session",
        "median number of removed components was 2 (range 1 to 3)",
        "per session (mean ± SD) was 2.0 ± 1.4 (range 1 to 3) for eye artifacts",
        "worst ten seconds was 2% (range 1% to 20%)",
    ):
        assert part in text
    assert "copy of each recording" not in text
    results[-1]["fit_seconds"] = 750
    assert "at most 12.5 minutes" in paragraph(results, fit_per="session")
