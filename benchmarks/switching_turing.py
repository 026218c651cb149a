"""F1 of the default `SwitchingRegression` on 13 series of the Turing Change Point Dataset, against peers.

python -m benchmarks.switching_turing
"""

import json

import numpy as np
import ruptures

from benchmarks.common import data_path, print_table
from ridership import SwitchingRegression

MARGIN = 5  # Steps between a change and its annotation, as in van den Burg and Williams (2020).


def matches(annotated, found):
    """How many annotated changes have a found one of their own within the margin."""
    free = set(found)
    for change in sorted(annotated):
        near = [(abs(change - other), other) for other in free if abs(change - other) <= MARGIN]
        if near:
            free.remove(min(near)[1])
    return len(found) - len(free)


def f1(annotations, found):
    """Index 0 counts as a change. Precision is against all annotators together, and recall their mean."""
    annotations, found = [{0, *one} for one in annotations], {0, *found}
    precision = matches(set().union(*annotations), found) / len(found)
    recall = np.mean([matches(one, found) / len(one) for one in annotations])
    return 2 * precision * recall / (precision + recall)


def ours(y):
    return SwitchingRegression().fit(np.arange(len(y)), y).switch_points_.astype(int).tolist()


def binary_segmentation(y):
    """Shifts in the mean of the standardised series, at a penalty of 3 ln n each."""
    search = ruptures.Binseg("l2", min_size=2, jump=1).fit((y - y.mean()) / y.std())
    return search.predict(pen=3 * np.log(len(y)))[:-1]


METHODS = {"SwitchingRegression": ours, "Binary segmentation": binary_segmentation, "No breaks": lambda _: []}

if __name__ == "__main__":
    series = json.loads(data_path("switching", "turing.json").read_text())
    scores = {
        name: [f1(one["annotations"], method(np.array(one["y"], float))) for method in METHODS.values()]
        for name, one in series.items()
    }
    scores["mean"] = np.mean(list(scores.values()), axis=0)
    print_table(["Series", *METHODS], [[name, *(f"{x:.3f}" for x in row)] for name, row in scores.items()])
