# How columns become features: levels, dummies and filled gaps.
"""Categories and missing values.

Dummies and references
----------------------
A factor's dummies inherit its penalty factor, and form one group.

Under a penalty, a factor of three or more levels has a dummy for every level. In an interaction, so
has a factor of two levels, while a true/false column keeps False as its base. A factor keeps a
reference if `categorical` names one, if it has `bounds`, a `sign` or a `penalty_factor` of 0, if it
is the exposure of `effect`, and in every unpenalised fit.

The default reference is the first level where the data declares an order, and otherwise the
smallest. A pandas Categorical declares one, also when it is saved in Parquet, and so do a Polars
Enum, an ordered Arrow dictionary and a DuckDB `ENUM`. In a conditional model, a level that occurs
only in dropped strata is never the default reference. If it would have been, it predicts as the
reference does.

What is missing
---------------
NaN, None, nulls, masked entries and blank text are missing. In strata, clusters and folds, so is a
label such as `NA` or `NULL`. Infinity is always an error. An error that follows the dropping of
rows says how many went, and for which columns.

Filled gaps
-----------
These rules hold under `missing="fill"`.

- A numeric column gets its unweighted mean, before any function of a formula is applied. It also
  gets a feature `x[missing]`, in the first term that uses it. No bound or `sign` binds a feature
  that marks gaps.
- Rows that lack y, a weight, an offset or an id are dropped. A date with gaps is an error.
- The model remembers the mean of every column, and `predict` fills new rows with it.
- A linear fit still reads its source once, unless a column with gaps is in a function or an
  interaction.
- `Moments` refuse it, as the calls that give intervals do.

New data
--------
`predict` matches columns by position if the model or X has no names. Columns whose coefficients are
all 0 may be absent, or hold anything. But with `missing="nan"`, a row gives NaN if it has a gap in
any of the model's columns that X has.

`unknown="reference"` sets none of a factor's dummies. Another form of a known label, such as `2`
for `"02"`, is that level if only one label has that value.
"""
