# Where rows come from. Every kind of source gives chunks, through the one method `Source.run`.
"""Files and chunks.

Text files and workbooks
------------------------
pyarrow reads `.csv`, `.tsv` and `.txt` in blocks, also with `.gz`, `.bz2`, `.zst` or `.lz4`. The
text must be UTF-8. Its separator is a comma, a semicolon, a tab or a bar, or in a `.txt` file a
single space, and in a `.tsv` file always a tab. pandas reads an `.xlsx` workbook whole, and its
data is the one visible sheet that is not empty. A path with an unknown ending is taken for Parquet.

- The header is the first row that fills over half of the columns. The rows above it are a title.
  Between spaces or tabs, a header that is one name short stands above row names, as R's
  `write.table` saves them.
- A name matches in any letter case, if only one column then has it. Spaces around names and cells
  are dropped.
- A blank cell is missing, and so is a mark such as `NA`, `N/A`, `NULL`, `NaN` or `.`. Among text, a
  mark in quotes is a label. Blank rows, and blank columns without a name, are no data.
- Each column's type comes from all of its cells. Numbers may be written as `1,234.5` or `1'234.5`,
  and as `1.234,5` or `1 234,5` unless the comma is the separator. Dates may have any one spelling
  with a year of four digits, such as `2024-01-31`, `31/01/2024` or `31 Jan 2024`.
- Strata, clusters, folds and `categorical` columns are codes, so `250.1` and `250.10` stay apart.
  Codes that are all distinct numbers sort as numbers.

A file could mean two things, and so is an error, in these cases.

- A column has only numbers such as `1,234`, or only dates such as `01/02/2024`.
- It has a number such as `1.722`, and either decimal commas, or semicolons and no sure decimal
  point.
- The first row has no numbers, but units or labels above columns of numbers.
- A cell in quotes holds what look like whole rows, which suggests a stray quote.
- The last row is the sum of the others, in all the numeric columns in use.
- Two columns in use have the same name, or a workbook has several visible sheets.

For predictions, a new file is read as the model has its columns. A factor stays a factor and a
number stays a number, whatever the few values at hand look like. A model remembers how its own file
wrote dates and numbers, and reads `01/02/2024` or `1,234` in the same way. It also remembers which
labelled values were numbers, and which marked a gap.

Stata, SPSS and SAS
-------------------
pyreadstat reads `.dta`, `.sav`, `.sas7bdat` and `.xpt` whole. Names match in any letter case here
too. These files hold codes, and may give them labels.

A column whose values all have labels is a factor in the order of its codes. A formula can compare
it with a code or a label: `I(arm == 1)` or `I(arm == "drug")`. As y, an event or an id it is its
codes, but the classes of a multinomial y keep their labels.

Any other column is numbers. A labelled value that lies beyond the others by more than their widest
gap, such as an age of 99 for "refused", is an error, since it marks a missing value.

Folders and Datasets
--------------------
The files of a folder come in natural order, `part.2` before `part.10`. Hidden files are left out.
Folders named `key=value` give a column, unless the files hold it, and `site=New%20York` means New
York.

A pyarrow Dataset is read a row group at a time, and takes its types from its first file. Where a
later file has a wider numeric type, such as counts after flags, that file keeps its own. A filtered
Dataset cannot do this, so there it is an error, which a `schema` that fits all files cures.

In memory or in chunks
----------------------
While a source is read into memory, it can take twice its room. A linear path that needs only one
pass always takes chunks. The exception is a file or query with so many levels that the folds'
moments would pass 256 MB, since its rows are smaller than that and faster to fit. A linear
`glm_fit` takes further passes to test its variance, unless `robust=False`. By default it loads up
to 100 MB of a file, and reads a larger one again.

The next chunk is read while the last one is summed. Chunks may differ in the order of their columns
and in the levels that they hold, and a function may reuse its buffer. A query runs again for each
pass. Any other object with `__arrow_c_stream__` is read once, like a generator.

A chunk that fails names its file or position, and nothing is returned. An error of pyarrow, Polars,
DuckDB, pandas or Dask becomes a `ValueError`. A fit of several passes keeps a checksum of the rows,
and a source that changes is an error. With random folds the order of the rows counts too, so sort a
query that has a join or a grouping.

A chunk may end within a stratum, which is then carried over to the next. One absorbed factor is
read as strata are, and each of its levels must lie in one fold.

Further passes
--------------
- A text file takes one for its types. If its columns in use take at most 128 MB, they are usually
  kept from that pass, and the text is not read again.
- `measure="mae"` takes a second one in a linear model.
- A `cluster` or a multinomial y takes one, to list the clusters or the classes.
- Random folds of a Dask source take one to count the rows, if its length is unknown or the call has
  weights or `missing="drop"`.

Folds in chunks
---------------
Random folds are the same as in memory, except where y has classes. In memory each class is spread
evenly over the folds, which needs all of y in advance. In chunks, a row's fold depends only on its
position. Strata are assigned in the order in which they come, so a source that is sorted by stratum
gets the folds of the fit in memory. Dask assigns them partition by partition. Pass `folds` if you
need the same ones everywhere.

The AUC ranks all the rows of a fold together, so it cannot be added up chunk by chunk. With
`measure="auc"`, a score for every row and λ is gathered in memory.

Dask
----
Each partition becomes a task that uses one thread and returns only sums, which are added as a tree.
Scheduling and retries are Dask's own, so a lost worker costs only its partitions. The rows of a
stratum may lie anywhere, and are shuffled together first.

`y` and the other roles may be series of the same frame. They are computed together with X, so they
stay with their rows through a merge or a shuffle. A shuffle leaves a partition's rows in no fixed
order, so there they are assigned to folds in an order that their values fix.
"""

from .base import MemorySource, Pass, Source, memory_budget
from .opening import column_names, open_source

__all__ = [
    "MemorySource",
    "Pass",
    "Source",
    "column_names",
    "memory_budget",
    "open_source",
]
