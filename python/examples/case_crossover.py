"""A time-stratified case-crossover study of daily deaths. Writes case_crossover.png.

The series is simulated: 10 µg/m³ more ozone on three days running raise deaths by 2.0%, and both
cold and heat raise them too. Each day is compared with the same weekdays of its month.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shrinkpath as sp

rng = np.random.default_rng(1)
dates = pd.date_range("2010-01-01", "2019-12-31")
summer = -np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25)
days = pd.DataFrame({"year": dates.year, "month": dates.month, "weekday": dates.day_of_week})
days["temperature"] = 12 + 9 * summer + rng.normal(scale=4, size=len(days))
days["ozone"] = 30 + days.temperature + rng.gamma(4, 6, len(days))
for lag in (1, 2):
    days[f"ozone_{lag}"] = days.ozone.shift(lag)
days = days.dropna()
risk = 0.001 * (days.ozone + 0.7 * days.ozone_1 + 0.3 * days.ozone_2)
risk += 0.0006 * (days.temperature - 18) ** 2
days["deaths"] = rng.poisson(100 * np.exp(risk) * rng.gamma(200, 1 / 200, len(days)))

fit = sp.clogit_fit(
    days,
    "deaths ~ ozone + ozone_1 + ozone_2 + ns(temperature, 4) + strata(year, month, weekday)",
    family="poisson",
    dispersion="pearson",  # daily counts vary more than Poisson counts do
)
print(fit.anova(days).summary(), end="\n\n")
print(f"Dispersion: {fit.dispersion:.2f}", end="\n\n")
print(fit.contrast({"ozone": 10, "ozone_1": 10, "ozone_2": 10}).summary())

fit.compare({"temperature": np.arange(-5, 31)}, {"temperature": 18}).plot()
plt.savefig("case_crossover.png", dpi=100)
