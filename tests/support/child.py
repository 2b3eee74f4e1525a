"""Runs code that could hang or crash in a process of its own."""

import os
import subprocess
import sys
import textwrap

PRELUDE = "import numpy as np, odclust\nrng = np.random.default_rng(0)\n"


def run_child(*pieces, **environment):
    """Return what the code prints. It starts with `np`, `odclust` and a seeded `rng`."""
    limits = ("OMP_NUM_THREADS", "RAYON_NUM_THREADS")
    inherited = {name: value for name, value in os.environ.items() if name not in limits}
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + "\n".join(map(textwrap.dedent, pieces))],
        env=inherited | environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, f"status {done.returncode}\n{done.stdout}{done.stderr}"
    return done.stdout.strip()
