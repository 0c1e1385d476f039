# Formulas: their text, the terms that it stands for, and the columns of those terms.
"""Details of formulas.

Names and comparisons
---------------------
A dotted name such as `blood.pressure` is a column. Where a keyword names a term, spaces and the
order within an interaction do not matter.

As in R, a number in `relevel` is a place among the levels, so write `ref="2"` for the label 2. The
arguments of `Surv` may have R's names, and `Surv(time)` means that no row is censored.
`cluster(a, b)` is one key of two columns. `x^2` outside `I` is refused.

A comparison with labels must find one of them in the rows of the fit. It is also an error if a
label differs from a level only in letter case or spaces. To compare with one of two such levels,
list the column in `categorical`.

Splines and bands
-----------------
`ns` spans what R's `ns` spans, and goes on as a straight line beyond its bounds. For `bs`,
predicting beyond the bounds is an error. Knots that tie, or that lie on a bound, count once, so
such a spline has fewer features. As in R, a quantile on a bound first moves an eighth of the way to
the next knot, if there is one.

The bands of `cut` are closed on the right, unless `right=FALSE`. A value outside them is an error,
where R makes it missing.

The knots of `steps(x, 8)` are quantiles. Without a number or knots, `steps(grade)` has a step for
each level but the first of an ordered factor, or for each value of a number.

Dummies
-------
As in R, a factor gets a dummy for every level where no earlier term stands for its reference. That
happens in `g:x` without `x`, and to the first factor of a model without an intercept. A true/false
term is a factor too, so `flag:x` gives `flag[False]:x` and `flag[True]:x`. Where it has one dummy,
that is called `flag`.

In matched sets, a term such as sex may be constant within every stratum. If it is there as part of
an interaction, it is left out without a warning, and the summary lists it as absorbed by the
strata.

Differences from R
------------------
In `x:z + x:g`, R drops a level of `g` although no term stands for it, and we keep it. A column that
is only subtracted drops no rows here for its missing values. And `.` leaves out the columns of an
offset.
"""
