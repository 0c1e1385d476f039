"""A cross-validated conditional lasso on matched sets, and a cross-validated lasso on tall data."""

import shrinkpath as sp

sp.show_config()

print("\n== Endometrial cancer: which exposures matter? ==\n")
study = sp.datasets.endometrial()
matched = sp.xval_clogit(study, "case", "stratum", seed=1)
print(matched.summary())

print("\n== RAND health insurance: who visits a doctor? ==\n")
print(sp.xval_oem(sp.datasets.rand_health(), "mdvis").summary("1se"))
