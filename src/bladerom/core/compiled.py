"""The Numba options that every kernel shares."""

import numba

# Rounding may be rearranged, but NaN and infinity keep their meaning: failures must stay visible.
_OPTIONS = {"fastmath": {"contract", "reassoc", "arcp", "nsz"}, "error_model": "numpy", "cache": True}

serial = numba.njit(**_OPTIONS)
parallel = numba.njit(parallel=True, **_OPTIONS)
# Inlined by LLVM, which keeps tuples in registers at a fraction of the compile time of Numba's own inlining.
inlined = numba.njit(forceinline=True, **_OPTIONS)
