"""Where the training states lie, and so where a forecast would extrapolate."""

import numpy as np

from dpdd.core.snapshots import Scaling, thinned


class Support:
    """Where some (M, d) data lie."""

    def __init__(self, data: np.ndarray) -> None:
        from scipy.spatial import KDTree

        self._scaling = Scaling.whitening(data)
        self._tree = KDTree(self._scaling.reduce(thinned(data, 5000)))
        self._reach = 1 + 2 * np.median(self._tree.query(thinned(self._tree.data, 200), k=2)[0][:, 1])
        margin = 0.01 * data.std(axis=0)
        self._low, self._high = data.min(axis=0) - margin, data.max(axis=0) + margin

    def excludes(self, states: np.ndarray) -> np.ndarray:
        """Whether each of the (Q, d) states is beyond the data's range, or in a wide hole of it."""
        reduced = self._scaling.reduce(states)
        distances, _ = self._tree.query(reduced, eps=0.5, distance_upper_bound=self._reach)
        return np.isinf(distances) | ((states < self._low) | (states > self._high)).any(axis=1)
