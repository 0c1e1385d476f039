"""A matched study with an interaction, a joint test, and the odds ratio in each group."""

import shrinkpath as sp

study = sp.datasets.endometrial()

fit = sp.clogit_fit(study, "case ~ est*gall + hyp + strata(stratum)")
print(fit.summary(), end="\n\n")
print(fit.anova(study).summary(), end="\n\n")
print("Does oestrogen matter at all?", fit.lr_test(study, "est", "est:gall"), end="\n\n")

# The odds ratio of oestrogen, without and with gall bladder disease.
print(fit.compare({"est": 1, "gall": [0, 1]}, {"est": 0}).summary())
