import csv

import numpy as np
import pytest
from scipy import stats

import problems

# One link with SNR 15: the optimum is 4 bit, and these powers give 4, 4, 3 and 2 bit.
NETWORKS = [problems.Network([[15]], 1, 1, layout="rx_tx")] * 6
POWERS = np.array([[1], [1], [7 / 15], [3 / 15], [1.5], [np.nan]])


def test_statistics_by_hand():
    score = problems.compare(NETWORKS, {"model": POWERS}, rtol=1e-9)["model"]
    shares = [1, 1, 0.75, 0.5]
    assert (score.scored, score.infeasible, score.failed) == (4, 2, 0)
    assert score.reached == (0.5, 0.5)
    assert score.mean == pytest.approx((0.8125, 0.8125))
    assert score.worst == pytest.approx((0.5, 0.5))
    assert score.variation == pytest.approx(stats.variation(shares, ddof=1))
    assert score.reached_interval == pytest.approx(
        stats.binomtest(2, 4).proportion_ci(method="wilson")
    )
    assert score.mean_interval == pytest.approx(
        (stats.ttest_1samp(shares, 0).confidence_interval().low, 1)
    )
    assert "infeasible on problem 4" in score.complaint


def test_an_open_gap_brackets_the_score():
    networks = [problems.square_network(10, seed) for seed in range(4)]
    exact, rough = (problems.compare(networks, "adp", max_iter=n)["adp"] for n in (None, 30))
    assert rough.mean[0] < exact.mean[0] <= exact.mean[1] <= rough.mean[1] * (1 + 1e-5)
    assert rough.mean[1] - rough.mean[0] > 0.05


def test_failures_and_infeasible_problems_are_counted_apart():
    cases = [problems.paper_problem(min_rate=rate) for rate in (0, 1, 9)]
    comparison = problems.compare(cases, ["adp", "spc", lambda problem: 1 / 0], n_jobs=2)
    assert [(s.scored, s.failed) for s in comparison.scores.values()] == [(1, 1), (2, 0), (0, 2)]
    assert list(comparison.left_out) == [2]
    assert "ZeroDivisionError" in repr(comparison)


def test_labels_stay_text(tmp_path):
    names = ["=1+1", "_hidden $a^b^c$", "\x1b[2J"]
    comparison = problems.compare(NETWORKS, dict.fromkeys(names, POWERS))
    comparison.to_csv(tmp_path / "scores.csv")
    with (tmp_path / "scores.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["heuristic"], rows[0]["reached_low"]) == ("'=1+1", "0.5")
    ax = comparison.plot()
    ax.figure.savefig(tmp_path / "scores.png")
    assert [text.get_text() for text in ax.get_legend().texts][:2] == names[:2]
    assert "\x1b" not in repr(comparison)


@pytest.mark.parametrize(
    ("heuristics", "words"),
    [
        ("wmse", "no heuristic 'wmse'"),
        ({"model": POWERS[:2]}, "for 2 problems, not 6"),
        (POWERS, "need a name"),
    ],
)
def test_bad_heuristics_are_named(heuristics, words):
    with pytest.raises((TypeError, ValueError), match=words):
        problems.compare(NETWORKS, heuristics)
