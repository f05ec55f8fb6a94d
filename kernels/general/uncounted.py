"""Kernels that count no references."""

from episweep.kernels.jit import Function, kernel


def uncounted_kernel(function: Function) -> Function:
    """Compile a kernel that makes no array, as a `routine` does not.

    Otherwise each branch of its loops could count the references to all arrays of an engine, at the cost of ten events.
    A routine around the loops would avoid that too, but would have the engine optimised once more.
    """
    compiled = kernel(function)
    getattr(compiled, "targetoptions", {})["_nrt"] = False
    return compiled
