"""The individual mean field where links have weights or directions.

Row j of `exposure` holds the weights of the arcs into node j, and stands for the adjacency matrix.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import ArpackError, eigs, gmres

from episweep.theory.network import Floats
from episweep.theory.solvers import NotConverged, states_at

_DENSE = 200


def spectral_radius(exposure: sparse.csr_array) -> float:
    return float(_radii(exposure)[1].max())


def _radii(exposure: sparse.csr_array) -> tuple[Floats, Floats]:
    """Return each node's strongly connected component, and the spectral radius of each component."""
    count, components = connected_components(exposure, connection="strong")
    order, radii = np.argsort(components, kind="stable"), np.zeros(count)
    ends, ordered = np.cumsum(np.bincount(components)), exposure[order][:, order]
    for component in np.flatnonzero(np.bincount(components) > 1):
        part = slice(ends[component - 1] if component else 0, ends[component])
        block = ordered[part, part]
        if np.ptp(sums := block.sum(axis=1)) <= 1e-13 * sums.max():
            radii[component] = sums.max()
        elif block.shape[0] <= _DENSE:
            radii[component] = np.linalg.eigvals(block.toarray()).real.max()
        else:
            try:
                radii[component] = eigs(block, 1, which="LR", v0=sums, tol=1e-12, maxiter=2000)[0][0].real
            except ArpackError:
                raise NotConverged("the largest eigenvalue did not converge.") from None
    return components, radii


def _downstream(exposure: sparse.csr_array, sources: Floats) -> Floats:
    """Return 1 for the nodes that can be reached from the sources, and 0 for the others."""
    n = len(sources)
    arcs = sparse.block_array(
        [[exposure.T, sparse.csr_array((n, 1))], [sparse.csr_array([sources]), None]], format="csr"
    )
    return np.isin(np.arange(n), breadth_first_order(arcs, n, return_predecessors=False)).astype(float)


def final_state(exposure: sparse.csr_array, tau: float, seeds: Floats | None) -> Floats:
    """Return the steady chances of SIS, or with `seeds` the chances of ever being infected in SIR."""
    if seeds is None:
        components, radii = _radii(exposure)
        chances = _downstream(exposure, (tau * radii > 1 + 1e-9)[components.astype(int)].astype(float))
    else:
        chances = _downstream(exposure, seeds)
    reached = chances.copy()
    for _ in range(200):
        pressure = tau * (exposure @ chances)
        after = pressure / (1 + pressure) if seeds is None else seeds - (1 - seeds) * np.expm1(-pressure)
        slope = reached * ((1 + pressure) ** -2.0 if seeds is None else 1 - after)
        system = sparse.eye_array(len(chances)) - tau * sparse.diags_array(slope) @ exposure
        step, failed = gmres(system, after - chances, rtol=1e-6, restart=80, maxiter=50)
        # The plain iteration also falls toward the solution, only more slowly.
        chances = after if failed else np.clip(chances + step, 0, 1)
        if not failed and abs(step).sum() <= 1e-10 * chances.sum() + math.ulp(1):
            return np.asarray(chances)
    raise NotConverged("the steady state did not converge.")


def course(exposure: sparse.csr_array, tau: float, times: Floats, start: Floats, immunises: bool) -> dict[str, Floats]:
    def field(state: Floats) -> Floats:
        infected, immune = state.reshape(2, -1)
        return np.concatenate([tau * (1 - infected - immune) * (exposure @ infected) - infected, immunises * infected])

    means = np.array(
        [state.reshape(2, -1).mean(axis=1) for state in states_at(field, np.append(start, 0 * start), times)]
    )
    return dict(zip(("prevalence", "recovered"), means.clip(0, 1).T, strict=True))
