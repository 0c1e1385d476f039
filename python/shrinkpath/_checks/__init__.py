# Checks that the data mean what the caller thinks, which add up over chunks.
"""Data that is refused.

Each of the following would give another model than was meant, so it is an error.

Labels
------
- Text that looks like numbers, dates or an id. To accept it, list the column in `categorical`.
- A label such as `NA`, or labels that differ only in letter case, a full stop or invisible
  characters. Listing the column in `categorical` accepts these too.
- Labels that differ only in spaces, Unicode form or type, such as `2` and `"02"` from two chunks.
- Classes of a multinomial y that would be refused as levels, except whole numbers held as text.
- A binary y that is not coded 0 and 1, since it would be a guess which value marks a case.

Features
--------
- A feature that counts the rows: 20 or more distinct integers that mostly go up by one, and are not
  years. To accept it, name it in `columns` or a formula.
- A feature that equals y or 1 − y, or from which a series y of the same name was made. Naming it
  accepts that too.
- A feature that equals the stop time of a Cox model, or a term that uses it.

Ids
---
- A `cluster` of several columns that leaves every row alone, which suggests two-way clustering.
  Pass one column, or write `cluster(a) + cluster(b)`.
- Ids held as floats beyond the exact integers, which end at 2²⁴ for float32 and 2⁵³ for float64.
- Ids of matched sets that come back later in the data, where nearly every run of rows is a whole
  set with one case. Such ids probably start again for each site.
- 20 or more sets with several cases, each of which is equal runs of rows with one case apiece.
  Merged sets look like that once the data is sorted by id. If the sets are right, `n_cases="any"`
  accepts both this and the last.

Ids that differ only in letter case are kept apart with a warning, since generated ids do differ so.
"""
