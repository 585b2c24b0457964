import os
import subprocess
import sys


def test_kernels_are_cached_in_a_process_that_has_used_numba_already(tmp_path):
    script = (
        "import numba, mfbc; numba.njit(lambda x: x + 1)(1)\n"
        "from mfbc.graph.traversal import breadth_first_search\n"
        "breadth_first_search(mfbc.Graph.from_edges([0], [1]).arcs)"
    )
    environment = {**os.environ, "MFBC_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-W", "error::RuntimeWarning", "-c", script], env=environment, check=True)
    assert any(path.stat().st_size for path in tmp_path.rglob("*.code"))
