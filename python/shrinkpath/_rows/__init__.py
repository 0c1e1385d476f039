# The rows of one chunk as the core takes them, with their roles.
"""Columns and their roles.

A fit checks that the rows it read are the rows it used plus the rows it dropped, and fails
otherwise.

Arrays and records
------------------
An array of any real type and layout is read in place, and summed in float64. Only float16, long
double and byte-swapped integers are converted first. If an array with more columns than rows is in
C order, up to a quarter of its columns are copied. Sparse pandas columns whose fill value is 0 stay
sparse.

The columns of an array are known by their index, and are called `x0`, `x1` and so on. After
`feature_names` has named them, a later array of the same width is taken to have those names too.

A record is a dict of single values, or a row of a pandas frame. In a list of records, a name that
one lacks is a missing value.

Roles
-----
`strata`, `folds` and `cluster` may be several columns that together make a key. A column whose name
is a number can be named by that number, except as the weights or the offset, where a number would
more likely be meant for every row.

Two kinds of column are features only if `columns` or a formula names them. One is a column that is
passed by value for a role, as in `weights=table["days"]`. The other is the index of a saved pandas
frame, or a file's nameless first column, which the summary lists.

Values are matched with the rows by position. So pandas objects whose indexes differ only in order
are refused. So are values beside a source that promises no order: a Polars or DuckDB query, or a
Dask frame that was joined or shuffled. There, make them a column.

A row of weight 0 is left out before anything else in it is looked at.
"""
