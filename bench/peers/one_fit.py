"""adelie's Cox path at its defaults, on what bench/cohorts.py wrote. Prints its seconds."""

import sys
import time
from pathlib import Path

import adelie
import numpy as np
import scipy.sparse

folder, shape = Path(sys.argv[1]), (int(sys.argv[3]), int(sys.argv[4]))
values = np.fromfile(folder / "x")
if (folder / "i").exists():
    places = [np.fromfile(folder / name).astype(np.int32) for name in "ip"]
    x = adelie.matrix.sparse(scipy.sparse.csc_matrix((values, *places), shape), n_threads=2)
    x = adelie.matrix.standardize(x, n_threads=2)
else:
    x = values.reshape(shape, order="F")
*entry, stop, event = np.fromfile(folder / "y").reshape(-1, shape[0])
begin = time.perf_counter()
model = adelie.glm.cox(start=entry[0] if entry else 0 * stop, stop=stop, status=event)
adelie.grpnet(x, model, n_threads=2, progress_bar=False)
print(time.perf_counter() - begin)
