import pytest

from homnc_core.errors import InputError
from pipeline.execution import versions
from pipeline.execution.driver import workers


def test_a_late_success_of_a_refused_worker_does_not_keep_the_sweep_waiting(monkeypatch):
    monkeypatch.setattr(workers, "_WAIT_SECONDS", -1)
    pool = workers.WorkerPool(needs_scip=False)
    pool.update({"only": 4})
    assert pool.judge("only", versions.versions())
    for _ in range(3):
        pool.fault("only", "a broken disk")
    pool.release("only")
    with pytest.raises(InputError, match="a broken disk"):
        pool.update({"only": 4})
