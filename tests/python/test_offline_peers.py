"""`segment` and `regimes` against scikit-learn and hmmlearn. RIFTSCAN names the binary."""

import importlib
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

# Imported by name because they ship no types.
hmm, linear_model, pa, pq = map(
    importlib.import_module, ["hmmlearn.hmm", "sklearn.linear_model", "pyarrow", "pyarrow.parquet"]
)

Array = NDArray[np.float64]


def run(folder: Path, arguments: str, values: Array) -> dict[str, Any]:
    """The tables of a command on columns named c0, c1 and so on."""
    pq.write_table(pa.table({f"c{place}": column for place, column in enumerate(values.T)}), folder / "in.parquet")
    binary = Path(os.environ["RIFTSCAN"]).resolve()
    subprocess.run([binary, *arguments.split(), "in.parquet", "-o", "out"], cwd=folder, check=True)
    return {table.name: pq.read_table(table).to_pydict() for table in (folder / "out").iterdir() if table.is_dir()}


@pytest.mark.parametrize("weight", ["", "--lambda0 0.01"])
def test_the_lasso_agrees_with_scikit_learn(tmp_path: Path, weight: str) -> None:
    random = np.random.default_rng(0)
    rows, regressors = 120, 90
    x = random.normal(size=(rows, regressors)) * random.uniform(0.1, 50, regressors) + 3
    scaled = x / x.std(axis=0)
    y = 2 * np.where(np.arange(rows) < 70, scaled[:, 0] - scaled[:, 1], scaled[:, 2]) + random.normal(size=rows)
    names = ",".join(f"c{place + 1}" for place in range(regressors))
    tables = run(tmp_path, f"segment --cost lasso --changes 1 --with {names} {weight}", np.column_stack([y, x]))
    segments, summary, squares = tables["segments"], tables["summary"], 0.0
    for place, (start, length) in enumerate(zip(segments["start_index"], segments["length"], strict=True)):
        part = slice(start, start + length)
        alpha = rows * summary["lambda0"][0] / (2 * np.sqrt(length))
        peer = linear_model.Lasso(alpha, tol=1e-13, max_iter=1_000_000).fit(scaled[part], y[part])
        assert np.count_nonzero(peer.coef_) > 0
        np.testing.assert_allclose(segments["coefficients"][place] * x.std(axis=0), peer.coef_, atol=1e-6)
        assert segments["intercept"][place] == pytest.approx(peer.intercept_, abs=1e-5)
        squares += np.sum((y[part] - peer.predict(scaled[part])) ** 2)
    assert summary["cost"][0] == pytest.approx(squares, rel=5e-3)


@pytest.mark.parametrize(("states", "width"), [(2, 1), (3, 1), (2, 4), (4, 3)])
def test_regimes_reaches_the_likelihood_of_hmmlearn(tmp_path: Path, states: int, width: int) -> None:
    random = np.random.default_rng(10 * states + width)
    path = np.cumsum(random.random(1000) < 0.03) % states
    means, mixes = random.normal(size=(states, width)), random.normal(size=(states, width, width))
    values = 7 * (means[path] + np.einsum("tab,tb->ta", mixes[path], random.normal(size=(1000, width))))
    tables = run(tmp_path, f"regimes --joint --states {states}", values)
    ours = tables["summary"]["log_likelihood"][0]
    peers = [hmm.GaussianHMM(states, "full", n_iter=300, tol=1e-6, random_state=seed) for seed in range(5)]
    assert ours >= max(peer.fit(values).score(values) for peer in peers) - 1e-4

    same = peers[0]
    same.startprob_, same.means_ = np.array(tables["regimes"]["initial"]), np.array(tables["regimes"]["means"])
    same.covars_ = np.reshape(tables["regimes"]["covariance"], (states, width, width))
    same.transmat_ = np.reshape(tables["transitions"]["probability"], (states, states))
    assert same.score(values) == pytest.approx(ours, abs=1e-6)
    assert list(same.predict(values)) == tables["states"]["state"]
    np.testing.assert_allclose(tables["states"]["probabilities"], same.predict_proba(values), atol=1e-8)
