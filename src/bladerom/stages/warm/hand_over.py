"""Gives a job to the first free worker, or team of MPI ranks, and stands in for it until it ends.

Usage: python -IS hand_over.py MEGABYTES RANKS [LAUNCHER...] python SCRIPT ARGUMENT...
It runs before every job, so it imports only a little of the standard library. Where no worker can serve, it
becomes the job's own process. The sockets are in Linux's abstract namespace, so they leave no file.
"""

import json
import os
import socket
import struct
import sys
import time

# The variable that names a run's workers: the run's process id, a dash, and a random word.
RUN = "BLADEROM_RUN"
_ATTEMPTS = 2
_WORKER = sys.executable, "-P", "-m", "bladerom.stages.warm.worker"


def address(name: str) -> str:
    return f"\0bladerom-{os.environ[RUN]}-{name}"


def claim(name: str) -> socket.socket | None:
    """None if another process has the name. It is free again when the socket is closed."""
    claimed = socket.socket(socket.AF_UNIX)
    try:
        claimed.bind(address(name))
    except OSError:
        claimed.close()
        return None
    return claimed


def is_own_user(connection: socket.socket) -> bool:
    """Such sockets have no permissions."""
    _, user, _ = struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    return user == os.getuid()


def _spawn(*command: str) -> int:
    silenced = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_RDWR, 0) for stream in range(3)]
    return os.posix_spawnp(command[0], command, os.environ, file_actions=silenced)


def start_worker(slot: int) -> None:
    """Unless it lives. Jobs can connect at once, and wait until it is ready."""
    if door := claim(f"1-{slot}-0"):
        with door:
            door.listen()
            door.set_inheritable(True)
            _spawn(*_WORKER, str(door.fileno()))


def _connected(name: str) -> socket.socket | None:
    connection = socket.socket(socket.AF_UNIX)
    if connection.connect_ex(address(name)) or not is_own_user(connection):
        connection.close()
        return None
    return connection


def _team(slot: int, ranks: int, launcher: list[str]) -> list[socket.socket]:
    """A connection to each rank, or none. Those under MPI open their own sockets, once they have started."""
    names, starter = [f"{ranks}-{slot}-{rank}" for rank in range(ranks)], 0
    if ranks == 1:
        start_worker(slot)
    elif unused := claim(names[0]):
        unused.close()
        starter = _spawn(*launcher, *_WORKER, str(ranks), str(slot))
    connections = []
    for name in names:
        while not (connection := _connected(name)):
            if not starter or os.waitpid(starter, os.WNOHANG)[0]:
                return []
            time.sleep(0.02)
        connections.append(connection)
    return connections


def _status(team: list[socket.socket], request: bytes) -> int | None:
    """Of the job, or None if the workers did not take it."""
    try:
        for connection in team:
            socket.send_fds(connection, [request], [sys.stdout.fileno()])
        if not (team and all(connection.recv(1) for connection in team)):
            return None
    except OSError:
        return None
    # Nothing comes from a worker that was killed, or that crashed.
    return max((connection.recv(1) or b"\1")[0] for connection in team)


def main() -> None:
    megabytes, ranks, *command = sys.argv[1:]
    program = len(command) - 1 - command[::-1].index("python")
    request = {"arguments": command[program + 1 :], "megabytes": int(megabytes)}
    request["folder"] = os.getcwd()  # noqa: PTH109
    request["threads"] = max(int(os.environ.get("OMP_NUM_THREADS", 1)) // int(ranks), 1)
    for slot in range(os.cpu_count() or 1):
        if busy := claim(f"{ranks}-{slot}"):
            with busy:
                for _ in range(_ATTEMPTS):
                    status = _status(_team(slot, int(ranks), command[:program]), json.dumps(request).encode())
                    if status is not None:
                        sys.exit(status)
            break
    os.execvp(command[0], command)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
