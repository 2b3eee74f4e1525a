"""Print the machine and the versions that the figures come from."""

import subprocess
from importlib.metadata import version

from report import hardware

import odclust

PEERS = (
    "scikit-learn scikit-learn-intelex faiss-cpu superkmeans k-means-constrained kmedoids kmodes"
)
PEERS += " stepmix dask-ml pyarrow"
R_VERSIONS = """
cat("R ", format(getRversion()), ", trimcluster ", format(packageVersion("trimcluster")),
    ", mclust ", format(packageVersion("mclust")), sep = "")
"""

if __name__ == "__main__":
    print(f"- odclust {odclust.__version__}, on {hardware()}")
    print("-", ", ".join(f"{name} {version(name)}" for name in PEERS.split()))
    print("-", subprocess.check_output(["Rscript", "-e", R_VERSIONS.strip()], text=True))
