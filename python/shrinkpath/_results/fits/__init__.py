# Unpenalised fits.
"""Errors of unpenalised fits.

These rules hold for `glm_fit`, `clogit_fit` and `cox_fit`. H is the expected information, and H_g
and u_g are the information and the score of one of G units, which are clusters, strata or rows.

When the data contradict the model
----------------------------------
The model's covariance is H⁻¹. Linear, gamma and Tweedie models multiply it by a dispersion, which
is Pearson's χ² over the residual degrees of freedom, and then use t and F. By default a fit takes
the jackknife instead in any of these cases.

- Some coefficient varies more than the model says. With h a row's leverage, Σ (H⁻¹u)² / (1 − h) is
  then over 1.2 times the model's variance, and significantly above it at the level 0.05 / p.
- For counts or proportions, Pearson's χ² exceeds its degrees of freedom by two of its standard
  deviations.
- A Poisson y is neither a count nor a rate of counts, or is all 0 and 1.

That jackknife is by row, or by stratum if there are 20 strata or more. What rests on a single one
of those keeps the model's variance.

Logistic models of 0 and 1 are not tested, nor are Cox models. Nor is a fit with fewer than two rows
for each feature, a fit from `Moments`, a fit of a stream that does not fit in memory, or a call
that asks for `dispersion`, `firth` or profile intervals.

Where counts or proportions keep the model's errors, those are still scaled if Pearson's χ² is as
large as above. The factor is the smaller of Pearson's and (n / df) Σ (y − μ)² / Σ var(y), and at
least 1. The second keeps a few events in tiny spans of time from inflating the errors of a sound
table. Outcomes of 0 and 1 are never scaled, and perfectly predicted rows do not count.

How the type of weights is inferred
-----------------------------------
Binomial proportions have precision weights. So do Poisson rates, where y is not all whole and every
y times its weight is. Other weights that are not all whole are sampling weights, and so are whole
weights beside a `cluster`. Other whole numbers could be of any type, so they are an error unless
they are all 0 or 1.

Sampling weights are not inferred where there can be no sandwich: for `Moments`, for a source that
can be read only once, for Firth's correction, for profile intervals, for `lr_test` and for a
saturated model. The likelihood, the deviance and Firth's fit take sampling weights as scaled to a
mean of 1.

The jackknife
-------------
Its covariance is Σ d dᵀ, with d = (H − H_g)⁻¹ u_g. In a linear model, d is exactly the change that
leaving the unit out makes. In a Cox model u_g sums the score residuals, and H_g is the share of the
information that the cluster's rows have. A cluster that dominates the risk sets is left out
exactly.

Clusters take two passes over the rows, and seldom more. Those of most leverage are solved exactly,
within 64 MB for each pass. For the others, d is summed as a series to five digits, which needs no
matrix for each cluster.

Degrees of freedom
------------------
- They are at most G − 1. A coefficient has ν = (Σ a_g)² / Σ a_g², where a_g is its diagonal entry
  of H⁻¹ H_g H⁻¹. Units that are summed as a series, and those with a leverage under 0.001, count as
  if they informed every coefficient alike.
- A contrast c has the larger of its coefficients' least ν and cᵀH⁻¹c / cᵀKc, where K = Σ H⁻¹ H_g
  H⁻¹ H_g H⁻¹.
- Two units leave only one difference to estimate the error from. So a ν between 1.25 and 2 counts
  as 1.25, and the discount falls to nothing at 2.25.
- A test of q coefficients refers W (η − q + 1) / (q η) to F(q, η − q + 1), where W is Wald's
  statistic and η is Pustejovsky and Tipton's (2018). It is NaN if η ≤ q − 1. A fit keeps η for each
  term and for the whole model, and other sets take their terms' mean.

Two-way clusters
----------------
A variance is V_a + V_b − V_ab, from the sandwiches of each way and of their intersections, but
never below V_a or V_b. Its degrees of freedom are (V_a + V_b)² / (V_a² / ν_a + V_b² / ν_b).

That difference need not be a covariance matrix. So unless it exceeds V_a and V_b in every
direction, the correlations come from V_a + V_b, which makes some contrasts cautious. `Fit.marginal`
and `CoxFit.ph_test` allow for one way, which you pass as `cluster`.

Absorbed factors
----------------
The model's variance is also tested level by level, since the rows of one person are often
correlated. A largest factor with fewer than 5 levels gives the jackknife by row. So does one with
fewer than 20, unless the call or the test by level chose the jackknife.

The jackknife leaves a unit out of the absorbed columns, and does not absorb again. An intercept
that several units share has fitted a part of each of its residuals, which is given back. With d a
row's weight, times its mean in a Poisson model, the residual is divided by Π (1 − d / Σ d) over
such levels, or in a linear model or by row by the root of that.

`df_residual` allows for the intercepts that can be told apart. That count is exact for one or two
factors. With more it can be too high, which makes the model's errors slightly too wide.

Firth's correction and profiles
-------------------------------
Firth's correction is exact for strata with any number of cases. In a small study its objective can
have several maxima. The fit then tries other starts too, and goes on from any higher point that
they or a profile find. `python bench/firth_study.py` checks this against an optimiser with many
starts.

Profile intervals are found at the fit's `level`, so another level needs a new fit. They cannot be
combined with a sandwich. A contrast of one coefficient has that coefficient's interval.

Columns that cannot be estimated
--------------------------------
A column is aliased if the earlier ones, or a larger factor's dummies, explain all but 1e-11 of its
variance. `Fit.contrast`, `Fit.compare` and `Fit.predict` do not depend on which aliased column was
dropped. What the data determine gets its number, and the rest is NaN. So in a model with an
interaction, an empty cell has no prediction, and all the other cells have theirs.

Under separation `converged` is false, and the intercept may be infinite too. A column that varies
only in rows that others predict perfectly is NaN, with an infinite `se`. Unless the call asks for a
sandwich, the first 20 separating features get the likelihood-ratio p-value and the finite end of
the profile interval. Each costs several more fits. So if over 20 separate in a large model, where
the rows times the squared number of features exceed 10⁷, that takes `intervals="profile"`.

Predictions and contrasts are then limits. The fit keeps a finite part and some directions in which
the likelihood rises for ever. A level without events is predicted as exactly 0, and two other
levels are compared as usual. Where the directions disagree, as for a new row in the gap between two
separated classes, the result is NaN. The directions are a sample from all sides of their cone. So
if more than two dimensions are unbounded, a row at the very edge of the gap may get a limit in
place of NaN.
"""
