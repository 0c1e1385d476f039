"""Travel choices, with an effect of income for each mode, and what waiting costs."""

import shrinkpath as sp

trips = sp.datasets.travel_mode()

# Income is the same for all of a traveller's options, so only its interaction can be estimated.
fit = sp.clogit_fit(
    trips,
    "choice ~ mode*hinc + gc + ttme + strata(individual)",
    categorical={"mode": "car"},
)
print(fit.summary(), end="\n\n")
print("Does income matter?", fit.lr_test(trips, "mode:hinc"), end="\n\n")

print("Dollars of generalised cost that weigh as much as a minute at the terminal:")
print(fit.ratio("ttme", "gc").summary())
