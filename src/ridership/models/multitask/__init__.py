"""Multi-task support vector regression, DTW groups and profile alignment (Chidlovskii), behind `forecast`.

`svr` and `continuous_profile` hold the estimators. The forecasts use plain arrays, with tasks from 0:

    rows = TaskRows(X, y, task, weight, n_tasks)
    validation = ValidationSplits.split(rows, time)
    settings = tune(validation)
    groups = choose_groups(validation, settings, dtw_hierarchy(series))
    fit = fit_linear(rows, settings, groups)        # fit.coef, fit.intercept, fit.predict(X, task)

    profiles = DayProfiles.fit(values, weekday)     # .forecast(values, weekday, steps), .to_arrays()
"""

from typing import TYPE_CHECKING

from ridership.models.multitask.day_profiles import DayProfiles
from ridership.models.multitask.grouping import dtw_hierarchy
from ridership.models.multitask.problem import SVRSettings, TaskRows, fit_linear
from ridership.models.multitask.tuning import ValidationSplits, choose_groups, tune
from ridership.runtime.lazy import on_first_use

if TYPE_CHECKING:
    from ridership.models.multitask.continuous_profile import ContinuousProfile
    from ridership.models.multitask.svr import MultiTaskSVR
else:
    __getattr__ = on_first_use(__name__, ContinuousProfile="continuous_profile", MultiTaskSVR="svr")

__all__ = [
    "ContinuousProfile",
    "DayProfiles",
    "MultiTaskSVR",
    "SVRSettings",
    "TaskRows",
    "ValidationSplits",
    "choose_groups",
    "dtw_hierarchy",
    "fit_linear",
    "tune",
]
