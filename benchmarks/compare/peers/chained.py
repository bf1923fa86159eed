"""Five imputations by scikit-learn's IterativeImputer, in a process for each core.

It has only the normal model, so classes are imputed as dummies, which are left unrounded.
"""

import multiprocessing

import numpy as np
import pandas as pd
from common import Array, report
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from threadpoolctl import threadpool_limits

FRAME = pd.read_csv("chained.csv")
DUMMIES = {"b1": ["yes"], "b2": ["yes"], "b3": ["yes"], "g1": ["b", "c", "d"]}
for variable, levels in DUMMIES.items():
    answers = FRAME.pop(variable)
    for level in levels:
        FRAME[variable + level] = (answers == level).astype(float).mask(answers.isna())


def impute(seed: int) -> list[float]:
    imputer = IterativeImputer(sample_posterior=True, max_iter=5, skip_complete=True, random_state=seed)
    with threadpool_limits(1):
        filled = pd.DataFrame(imputer.fit_transform(FRAME), columns=FRAME.columns)
    return [filled.y1.mean(), (filled.y1 * filled.y2).mean(), filled.b1yes.mean(), filled.g1d.mean()]


def pooled() -> Array:
    with multiprocessing.Pool() as pool:
        means: Array = np.mean(pool.map(impute, range(5), chunksize=1), axis=0)
    return means


if __name__ == "__main__":
    report(pooled, runs=1)
