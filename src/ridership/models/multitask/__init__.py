"""Private. Multi-task support vector regression, groups of related tasks, and profile alignment.

Besides the two estimators there is a level of plain arrays, with tasks numbered from 0:

    rows = Rows(X, y, task, weight, n_tasks)
    validation = Validation.split(rows, time)
    settings = tune(validation)
    groups = choose_groups(validation, settings, dtw_hierarchy(series))
    fit = fit_linear(rows, settings, groups)        # fit.coef, fit.intercept, fit.predict(X, task)

    profiles = DayProfiles.fit(values, weekday)     # .forecast(values, weekday, steps), .to_arrays()
"""

from ridership.models.multitask.continuous_profile import ContinuousProfile
from ridership.models.multitask.day_profiles import DayProfiles
from ridership.models.multitask.grouping import dtw_hierarchy
from ridership.models.multitask.problem import SVRSettings, TaskRows, fit_linear
from ridership.models.multitask.svr import MultiTaskSVR
from ridership.models.multitask.tuning import ValidationSplits, choose_groups, tune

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
