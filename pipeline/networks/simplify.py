"""From links as they were listed to a graph without loops or repeats, in one order whatever theirs was."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from episweep.base.errors import InputError
from episweep.networks.formats.listing import Listing, Routine, Weighing, counted
from episweep.networks.graph import Graph
from episweep.networks.weighted import WeightedGraph
from episweep.theory.network import Floats


def in_label_order(labels: NDArray[Any], pairs: NDArray[np.int64]) -> tuple[NDArray[Any] | None, NDArray[np.int64]]:
    """Renumber the nodes in the order of their labels. The labels are dropped if they are the numbers from 0."""
    order = np.argsort(labels, kind="stable")
    ranks = np.empty(len(labels), np.int64)
    ranks[order] = np.arange(len(labels))
    ordered = labels[order]
    numbered = not isinstance(ordered[0], str) and ordered[0] == 0 and ordered[-1] == len(labels) - 1
    return None if numbered else ordered, ranks[pairs]


def ordered_attributes(listing: Listing) -> dict[str, NDArray[Any]]:
    """Return the attributes of the nodes in the order of their labels. A file's own `degree` may be out of date."""
    order = np.argsort(listing.labels, kind="stable") if listing.attributes else slice(None)
    return {
        name: values[order] for name, values in listing.attributes.items() if name != "degree" or values.dtype == object
    }


def pair_codes(n: int, pairs: NDArray[Any]) -> NDArray[np.int64]:
    """Return a number for each pair, which does not depend on the order of its nodes."""
    one, other = pairs.T.astype(np.int64, copy=False)
    return np.asarray(np.minimum(one, other) * n + np.maximum(one, other))


def simple_links(n: int, pairs: NDArray[Any]) -> NDArray[np.uint32]:
    return _decoded(n, _distinct(pair_codes(n, pairs)))


def simplified(listing: Listing, weighing: Weighing, directed: bool) -> tuple[Graph, list[str]]:
    """Return the graph, and what was dropped or assumed."""
    n, remarks, weighted, weight = len(listing.labels), list(listing.remarks), weighing.weighted, weighing.weight
    remarks += ['times ignored (model = "contacts" follows them)'] * (listing.spells is not None)
    if n == 0:
        raise InputError("the network has no nodes.")
    labels, pairs = in_label_order(listing.labels, listing.pairs)
    kept = pairs[:, 0] != pairs[:, 1]
    remarks += counted(int((~kept).sum()), len(kept), "loops dropped")
    weights = np.ones(len(pairs)) if listing.weights is None else listing.weights
    if weighted:
        if listing.weights is None:
            advice = f"no weights called {weight!r}" if weight else "no weights"
            raise InputError(f"weighted is true, but its links have {advice}. Name their attribute with weight.")
        if not (np.isfinite(weights) & (weights >= 0)).all():
            raise InputError(
                f"a weight is {weights[~(np.isfinite(weights) & (weights >= 0))][0]:g}, but must be a number from 0."
            )
    elif listing.weights is not None and (unknown := np.count_nonzero(kept & np.isnan(weights))):
        remarks.append(f"{unknown:,} links kept whose weight is no number")
    if not weights.all():
        remarks += counted(int((kept & (weights == 0)).sum()), len(kept), "links of weight 0 dropped")
        kept &= weights != 0
    pairs, weights = pairs if kept.all() else pairs[kept], weights[kept]
    one_way = np.broadcast_to(True if listing.one_way is None else listing.one_way, len(kept))[kept]

    links = simple_links(n, pairs)
    arcs = _distinct(pairs @ [n, 1]) if len(links) < len(pairs) or listing.mirrored else None
    symmetric = arcs is not None and len(arcs) == 2 * len(links)
    repeats = len(pairs) - len(links if arcs is None or not (directed or listing.mirrored) else arcs)
    remarks += counted(repeats, len(pairs), f"repeated{' or reversed' * (not directed)} links merged")
    remarks += ["it has no links"] * (not len(links))
    if not weighted and weight is None and (weights != 1).any():
        remarks.append("weights ignored")
    if not directed and not symmetric and one_way.any() and (listing.one_way is not None or listing.mirrored):
        remarks.append("directions ignored")
    attributes = ordered_attributes(listing)
    if not (weighted or directed):
        return Graph(n, links, labels, attributes=attributes), remarks

    mutual = ~one_way if directed else np.ones(len(pairs), bool)
    codes, strengths = _added_up(pairs @ [n, 1], weights)
    if not directed and symmetric and np.array_equal(strengths, _added_up(pairs @ [1, n], weights)[1]):
        remarks += [Routine("each link is listed from both ends, and counts once")] * (not listing.mirrored)
    else:
        codes, strengths = _added_up(
            np.append(pairs @ [n, 1], pairs[mutual] @ [1, n]), np.append(weights, weights[mutual])
        )
        remarks += ["the weights of merged links added up"] * (
            weighted and (repeats > 0 or (not directed and len(links) < len(pairs)))
        )
    remarks += ["directed is true, but all links go both ways"] * (directed and len(codes) == 2 * len(links))
    strengths = strengths if weighted else np.ones(len(codes))
    return WeightedGraph(n, links, labels, attributes=attributes, arcs=_decoded(n, codes), weights=strengths), remarks


def _distinct(codes: NDArray[Any]) -> NDArray[np.int64]:
    codes = np.sort(codes)
    return np.asarray(codes[np.diff(codes, prepend=-1) != 0])


def _decoded(n: int, codes: NDArray[Any]) -> NDArray[np.uint32]:
    return np.column_stack(np.divmod(codes, n)).astype(np.uint32)


def _added_up(codes: NDArray[Any], weights: Floats) -> tuple[NDArray[np.int64], Floats]:
    """Add up the weights of equal arcs in ascending order, so that no last bit depends on the listing."""
    order = np.lexsort((weights, codes))
    firsts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    return codes[order][firsts], np.add.reduceat(weights[order], firsts) if len(firsts) else weights
