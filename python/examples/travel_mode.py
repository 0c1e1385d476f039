"""Choice sets: fit on two thirds of the travellers, and predict how the others travel."""

import numpy as np
import shrinkpath as sp

trips = sp.datasets.travel_mode()
# Income is the same for all of a traveller's options, so it can only act through one of them.
trips["air_income"] = (trips["mode"] == "air") * trips["hinc"]
held_out = trips["individual"] % 3 == 0
known, new = (
    {name: values[rows] for name, values in trips.items()} for rows in (~held_out, held_out)
)

cv = sp.xval_clogit(
    known,
    "choice",
    "individual",
    columns=["mode", "ttme", "invc", "invt", "air_income"],
    categorical={"mode": "car"},
    penalty="group_lasso",  # the dummies of mode enter together
)
print(cv.summary())

chosen = new["choice"] == 1
hits = cv.predict(new, kind="class")[chosen]
print(f"\nNew travellers whose choice is ranked first: {hits.mean():.0%}")
print(f"Mean probability given to their choice: {np.mean(cv.predict(new)[chosen]):.2f}")
