"""The pipeline's steps as Prefect tasks."""

import gc
import weakref

import numpy as np

from rome.flows.tasks import PrefectMonitor
from rome.settings.schema import Settings


def test_prefect_keeps_no_steps_arrays(prefect_server):
    monitor = PrefectMonitor(Settings())

    def stage():
        given = np.ones(3)
        result = monitor.step("Copy", given.copy)
        return weakref.ref(given), weakref.ref(result)

    gc.disable()  # a cycle would hold the memory for as long as the collector pleases
    try:
        assert [held() is None for held in monitor.stage("test", stage)] == [True, True]
    finally:
        gc.enable()
