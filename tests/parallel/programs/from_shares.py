"""The full solution of `new`. Each rank then says what it has read, and what it sends in one product."""

import json
from collections import Counter
from pathlib import Path

from bladerom.stages.job import job


class Counting:
    """An MPI communicator that counts the bytes of its messages by receiver, and allows no other call."""

    def __init__(self, mpi):
        self.Irecv, self._mpi, self.sent = mpi.Irecv, mpi, Counter()

    def Isend(self, rows, rank):
        self.sent[rank] += rows.nbytes
        return self._mpi.Isend(rows, rank)


with job() as this:
    from bladerom.stages.full import full_solution

    context = this.context()
    full_solution(context, "new", is_joined=False)
    body, mpi = context.body, this.comm.mpi
    tangent = body.restrain(body.rest_temperature)[1]
    this.comm.mpi = counting = Counting(mpi)
    body.stiffness(tangent)(body.constraints.expand(body.mesh.nodes))
    this.comm.mpi = mpi
    said = {"has_read_the_mesh": "mesh" in vars(context.study), "sent": counting.sent}
    Path(f"rank_{this.comm.rank}.json").write_text(json.dumps(said))
