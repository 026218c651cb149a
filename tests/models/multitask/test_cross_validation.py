import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ridership import MultiTaskSVR

rng = np.random.default_rng(0)
X, TASK = rng.normal(size=(90, 2)), rng.choice(["a", "b", "c"], 90)
Y = X[:, 0] * np.where(TASK == "a", 2, -1) + rng.normal(0, 0.1, 90)
GRID, FOLDS = {"mu": [1e6, 1.0]}, KFold(3)


def by_hand(mu):
    return [
        MultiTaskSVR(mu=mu).fit(X[train], Y[train], TASK[train]).score(X[test], Y[test], TASK[test])
        for train, test in FOLDS.split(X)
    ]


def test_turning_routing_on_is_enough():
    with config_context(enable_metadata_routing=True):
        search = GridSearchCV(MultiTaskSVR(), GRID, cv=FOLDS).fit(X, Y, task=TASK)
        scores = cross_val_score(MultiTaskSVR(), X, Y, cv=FOLDS, params={"task": TASK})
    assert search.best_params_ == {"mu": 1.0}
    assert search.best_score_ == pytest.approx(np.mean(by_hand(1.0)))
    assert scores == pytest.approx(by_hand(1.0))


@pytest.mark.parametrize(("routing", "scoring"), [(False, None), (False, "r2"), (True, "r2")])
def test_a_search_that_could_only_score_nan_stops_with_the_remedy(routing, scoring):
    with config_context(enable_metadata_routing=routing):
        with pytest.raises(ValueError, match="enable_metadata_routing=True"):
            GridSearchCV(MultiTaskSVR(), GRID, scoring=scoring).fit(X, Y, task=TASK)
        with pytest.raises(ValueError, match="enable_metadata_routing=True"):
            cross_val_score(MultiTaskSVR(), X, Y, scoring=scoring, params={"task": TASK})


def test_a_pipeline_without_routing_stops_too():
    with pytest.raises(ValueError, match="enable_metadata_routing=True"):
        cross_val_score(
            make_pipeline(StandardScaler(), MultiTaskSVR()), X, Y, params={"multitasksvr__task": TASK}
        )


def test_one_task_or_a_scorer_that_finds_the_tasks_needs_no_routing():
    def scorer(model, rows, y):
        return model.score(rows, y, TASK[rows.index])

    assert np.isfinite(GridSearchCV(MultiTaskSVR(), GRID).fit(X, Y).best_score_)
    scores = cross_val_score(
        MultiTaskSVR(), pd.DataFrame(X), Y, cv=FOLDS, scoring=scorer, params={"task": TASK}
    )
    assert scores == pytest.approx(by_hand(1.0))
