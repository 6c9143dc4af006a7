"""Runs programs on the reference implementation, for the differential tester.

Each line of standard input is a program as a JSON string, with one atom a line.
Each line of standard output is its answer as a JSON string of JSON Lines, or null
if the reference crashed or ran out of time. An error does not stop a program.
"""

import json
import os
import resource
import signal
import sys
import tempfile
from typing import IO, Any

import hyperon

CPU_SECONDS = 1.5
MEMORY_BYTES = 2 << 30


def run_in_child(metta: Any, program: str, results: IO[str], printed: IO[str]) -> None:
    os.dup2(printed.fileno(), sys.stdout.fileno())
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    for line in program.splitlines():
        for atoms in metta.run(line):
            print(json.dumps({"results": [repr(atom) for atom in atoms]}), file=results)
    results.flush()


def answer(metta: Any, program: str) -> str | None:
    """Forking gives each program a fresh interpreter at no cost, and contains its crashes."""
    with tempfile.TemporaryFile("w+") as results, tempfile.TemporaryFile("w+") as printed:
        child = os.fork()
        if child == 0:
            try:
                run_in_child(metta, program, results, printed)
                os._exit(0)
            finally:
                os._exit(1)
        if os.waitpid(child, 0)[1] != 0:
            return None
        results.seek(0)
        printed.seek(0)
        lines = (json.dumps({"print": line}) + "\n" for line in printed.read().splitlines())
        return results.read() + "".join(lines)


def main() -> None:
    metta = hyperon.MeTTa(env_builder=hyperon.Environment.custom_env(config_dir=""))
    for request in sys.stdin:
        print(json.dumps(answer(metta, json.loads(request))), flush=True)


if __name__ == "__main__":
    main()
