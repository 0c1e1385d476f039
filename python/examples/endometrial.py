"""From matched sets to a figure and a table of odds ratios. Writes endometrial.png."""

import matplotlib.pyplot as plt
import shrinkpath as sp

study = sp.datasets.endometrial()

# Age is a confounder, so it stays in whatever the penalty.
cv = sp.xval_clogit(study, "case", "stratum", penalty_factor={"age": 0}, seed=1)
print(cv.summary(), end="\n\n")
print(sp.effect(study, "case", "est", "stratum").summary())

_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
cv.path.plot(ax=left)
cv.plot(ax=right)
plt.savefig("endometrial.png", dpi=100)
