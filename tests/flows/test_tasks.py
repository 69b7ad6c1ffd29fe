"""The pipeline's steps as Prefect tasks."""

import gc
import weakref

import numpy as np

from rome.flows.tasks import PrefectRunner


def test_prefect_keeps_no_steps_arrays(prefect_server):
    runner = PrefectRunner()

    def stage():
        given = np.ones(3)
        result = runner.step("Copy", given.copy)
        return weakref.ref(given), weakref.ref(result)

    gc.disable()  # a cycle would hold the memory for as long as the collector pleases
    try:
        assert [held() is None for held in runner.stage("test", stage)] == [True, True]
    finally:
        gc.enable()
