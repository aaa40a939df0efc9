"""Which solver `auto` tries first. This file is light."""

from bladerom.core import budget


def prefers_multigrid(dofs: int, steps: float) -> bool:
    """For so many full steps in all. The factor takes longer to make, and then gains a little on each."""
    fewest, most = budget.DOFS_FOR_MULTIGRID
    return dofs >= min(max(budget.DOFS_FOR_EACH_STEP * steps, fewest), most)
