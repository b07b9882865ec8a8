"""Split a cell's linear forecast by driver, by splitting the state that it starts from."""

import numpy as np

from dpdd.sst.drivers import ENSO, MEMORY, Parts, added, enso_weights
from dpdd.sst.prepare.ocean import Ocean


class Attribution:
    """Splits the state ψ = ψ_enso + ψ_memory + ψ_rest, and applies K to each piece.

    ψ_enso is each observable's regression on ENSO, and ψ_memory its regression on what ENSO leaves of the
    cell's own deviate. Only ψ_rest goes to the observable's own driver, so it matters little which of
    several similar observables the fit chose.
    """

    def __init__(self, ocean: Ocean) -> None:
        self._plan = plan = ocean.plan
        enso = np.vstack(ocean.enso) if ocean.enso else np.empty((0, plan.inits[-1] + 1))
        self._to_enso = enso_weights(enso, plan.starts, plan.inits)
        self._enso_basis = np.linalg.qr(enso[:, : plan.starts].T)[0].astype(np.float32)

    def parts(self, rows: np.ndarray, own: np.ndarray, shared: np.ndarray, drivers: list[str]) -> Parts:
        """Each is (cells, leads, inits), for K's `rows`, (cells, inits, leads, n + s).

        `own` is (months, n, cells), the deviate first; `shared` is (s, months). All have `drivers`.
        """

        def joined(of_own: np.ndarray, of_shared: np.ndarray) -> np.ndarray:
            return np.concatenate(
                [of_own, np.broadcast_to(of_shared, (len(of_own), *of_shared.shape))], axis=1
            )

        def forecast(state: np.ndarray) -> np.ndarray:
            return np.einsum("ciln,cni->cli", rows, state)

        inits, starts = self._plan.inits, self._plan.starts
        past, shared_past = own[:starts], shared[:, :starts]
        enso = joined((self._to_enso.T @ past.swapaxes(0, 1)).transpose(2, 0, 1), shared_past @ self._to_enso)
        rest = joined(own[inits].T, shared[:, inits]) - enso

        apart = past[:, 0] - self._enso_basis @ (self._enso_basis.T @ past[:, 0])
        products = np.hstack([np.einsum("mnc,mc->nc", past, apart).T, (shared_past @ apart).T])
        memory = (products / (products[:, :1] + 1e-3))[..., None] * rest[:, :1]
        rest -= memory
        by_driver = {name: forecast(rest * np.equal(drivers, name)[:, None]) for name in set(drivers)}
        return added(by_driver, {ENSO: forecast(enso), MEMORY: forecast(memory)})
