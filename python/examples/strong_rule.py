"""The strong set against the active set on four grids: figure 3 of Reid and Tibshirani (2014).

Writes strong_rule.png.
"""

import matplotlib.pyplot as plt
import numpy as np
import shrinkpath as sp
from simulation import draw_coefficients, draw_sets

GRIDS = {"logarithmic": 0, "linear": 100, "80 linear, 20 log": 80, "90 linear, 10 log": 90}

rng = np.random.default_rng(0)
data = draw_sets(rng, draw_coefficients(rng, 200, 0.25), k=10, n=10)
_, panels = plt.subplots(1, 4, figsize=(11, 3), layout="constrained", sharex=True, sharey=True)
for (name, steps), ax in zip(GRIDS.items(), panels, strict=True):
    path = sp.clogit_path(
        *data, n_cases=5, n_lambdas=101, linear_steps=steps, lambda_min_ratio=1e-5
    )
    extra = path.n_screened - path.n_nonzero
    print(
        f"{name:18} {len(extra):3} points; screened but not active: mean {extra.mean():.0f}, most "
        f"{extra.max()}"
    )
    ax.plot(path.n_nonzero, path.n_screened, ".")
    ax.axline((0, 0), slope=1, color="0.5", lw=0.8)
    ax.set(title=name, xlabel="active set")
panels[0].set_ylabel("strong set")
plt.savefig("strong_rule.png", dpi=90)
