"""Approximate inverses of the elastic stiffness, and the choice between them."""

import logging
from contextlib import suppress
from typing import Protocol

from bladerom.core import budget
from bladerom.core.arrays import Floats
from bladerom.fem.body import Body
from bladerom.fem.solver_choice import prefers_multigrid
from bladerom.fem.solvers.conjugate import Multigrid
from bladerom.fem.solvers.direct import FactorCache
from bladerom.fem.solvers.one_node import Direct, cycle_on_the_root
from bladerom.fem.solvers.petsc import DistributedCycle

log = logging.getLogger(__name__)


class Preconditioner(Protocol):
    """Maps a condensed force (nodes, 3) to a displacement (nodes, 3) that meets the constraints.

    `loosest_forcing` is the residual reduction that a Krylov solve needs for its answer to be roughly right.
    `rounding` is the relative error of a factor's solutions, which lies in bending and leaves little
    residual. `least_fraction` is what it finds, at least, of any displacement from its force.
    """

    loosest_forcing: float
    rounding: float
    least_fraction: float
    is_factor: bool

    def __call__(self, force: Floats, /) -> Floats: ...


def elastic_preconditioner(
    body: Body, tangent: Floats, solver: str, cache: FactorCache | None = None, steps: float = 1
) -> Preconditioner:
    """`tangent` is the laws' elastic one; `solver` is the study's key. It is to serve so many `steps`."""
    dofs = 3 * body.whole_size[0]
    tries_factor = solver == "direct" or (solver == "auto" and not prefers_multigrid(dofs, steps))
    if tries_factor:
        try:
            return Direct(body, tangent, cache)
        except MemoryError as error:
            if solver == "direct":
                raise MemoryError(f"solver: the direct factor does not fit, as {error}") from None
            log.warning("The direct factor does not fit (%s): changing to multigrid.", error)
    cycle = DistributedCycle(body, tangent) if solver == "petsc" else cycle_on_the_root(body, tangent)
    multigrid = Multigrid(body, tangent, cycle)
    is_slow = multigrid.least < (budget.SLOW_CYCLE if solver in ("auto", "petsc") else budget.HOPELESS_CYCLE)
    if is_slow and isinstance(cycle, DistributedCycle):
        if cycle.factorise_corners():
            log.info("GAMG is slow on this part: changing to MUMPS on the corners.")
            multigrid = Multigrid(body, tangent, cycle)
    elif is_slow and not tries_factor:
        # A part on which multigrid is slow is thin, and has a small factor.
        with suppress(MemoryError):
            factor = Direct(body, tangent, cache)
            log.info("Multigrid is slow on this part: changing to the direct factor, which fits.")
            return factor
    if multigrid.is_slender:
        log.info("The part is slender, so multigrid is slow on it: prefer the direct factor, if it can fit.")
    return multigrid
