"""A job for `large.ranks`: the bytes that each rank sends in a Krylov iteration, as the kernel counts them.

So those of PETSc and of MUMPS count too. MPI must be told to use sockets.
"""

import json
import os
import socket
import struct
from contextlib import suppress
from pathlib import Path

from bladerom.stages.job import job

# Where Linux's `tcp_info` has the bytes that the other end has acknowledged.
_ACKNOWLEDGED = struct.Struct("120xQ")
_ITERATIONS = 5


def bytes_sent() -> int:
    total = 0
    for entry in list(Path("/proc/self/fd").iterdir()):
        with suppress(OSError):
            if str(entry.readlink()).startswith("socket:"):
                with socket.socket(fileno=os.dup(int(entry.name))) as own:
                    info = own.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _ACKNOWLEDGED.size)
                total += _ACKNOWLEDGED.unpack(info)[0]
    return total


def main() -> None:
    with job() as this:
        import numpy as np

        full = this.context().full_model_of(this.label)
        body, comm, marks = full.body, this.comm, []
        tangent, force = body.restrain(body.rest_temperature)[1], full.loading.load(0).force
        for _ in range(1 + _ITERATIONS):
            body.norm(body.stiffness(tangent)(full.preconditioner(body.constraints.condense(force))))
            comm.barrier()
            marks.append(bytes_sent())
        interface = np.count_nonzero(body.sum_copies(np.ones((len(body.mesh.nodes), 1))) > 1)
        found = comm.stack([[interface, (marks[-1] - marks[0]) // _ITERATIONS]], comm.size)
        if comm.is_root:
            print(json.dumps({"interface": found[:, 0].tolist(), "bytes": found[:, 1].tolist()}))


if __name__ == "__main__":
    main()
