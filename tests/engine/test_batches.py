import os
import threading

import pytest

import monoopt
import problems


def interval(length):
    class Interval(monoopt.Problem):  # a local class, as in a script or a notebook
        def objective(self, z):
            return z[:, 0]

    return Interval([(0, length)])


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_results_keep_their_order_and_failures_their_place(n_jobs):
    cases = [interval(length) for length in range(1, 60)]
    cases[7] = monoopt.FunctionProblem(lambda z: 1 / 0, [(0, 1)])
    cases[9] = problems.paper_problem  # built on the worker
    with pytest.warns(UserWarning, match="1 of 59 problems failed.*index 7: ZeroDivisionError"):
        results = monoopt.solve_many(iter(cases), n_jobs=n_jobs)
    assert (results[7].index, results[7].success, results[7].status) == (7, False, "error")
    assert results[9].fun == pytest.approx(4.656, rel=1e-3)
    assert [result.fun for result in results[10:]] == list(range(11, 60))


@pytest.mark.parametrize("fault", ["kills its worker", "does not pickle"])
def test_one_fatal_instance_does_not_stop_the_rest(fault):
    cases = [interval(length) for length in range(1, 9)]
    if fault == "kills its worker":
        cases[3] = lambda: os._exit(1)
    else:
        cases[3].lock = threading.Lock()
    with pytest.warns(UserWarning, match="1 of 8 problems failed.*index 3"):
        results = monoopt.solve_many(cases, n_jobs=2)
    assert [result.fun for result in results if result.success] == [1, 2, 3, 5, 6, 7, 8]


def test_workers_use_one_thread_each():
    seen = monoopt.map_unordered(os.getenv, ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], n_jobs=2)
    assert dict(seen) == {0: "1", 1: "1"}


def test_ctrl_c_keeps_the_finished_results():
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(monoopt.BatchInterrupted) as caught:
        monoopt.solve_many([interval(1), interval(2), interrupt, interval(3)])
    assert {index: result.fun for index, result in caught.value.results.items()} == {0: 1, 1: 2}


@pytest.mark.parametrize("options", [{"rtoll": 1}, {"rtol": 2}, {"n_jobs": 0}])
def test_a_wrong_option_is_raised_once(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        monoopt.solve_many([interval(1)], **options)


def test_one_bar_counts_the_batch(capsys):
    monoopt.solve_many([interval(1)] * 3, progress=True)
    assert "3/3" in capsys.readouterr().err
