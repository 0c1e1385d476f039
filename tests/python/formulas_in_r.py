"""Random formulas, and what R's `lm` makes of them.

Run this file, with Rscript on the path, to write tests/data/formulas_in_r.json again.
"""

import json
import random
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

RECORD = Path(__file__).parents[1] / "data" / "formulas_in_r.json"
VARIABLES = [
    *["x", "z", "g", "h", "flag", "k"] * 4,
    *("factor(k)", "as.factor(k)", "log2(t)", "log10(t)", "sqrt(t)", "poly(x, 2)", "ns(z, 2)"),
    *("bs(t, 4)", "scale(z)", "ns(dose, 3)", "ns(day, 2)", "I(x > 0)", "I(!flag)", "I(flag * x)"),
    *("I(flag & x > 0)", "I(!x > 0 | z < 0 & flag)", "I(2 * k %% 3)", "I(-k %% 3)", "I(k %/% 2)"),
    *("I(g %in% c('a', 'c'))", "I(g == 'b')", "I(-x^2)", "I(2^-t)", "I(flag + (z > 0))"),
]
EXTRAS = ["- 1", "+ 0", "+ 1", "- 0", "+ offset(z)", "+ offset(log(t))", "- offset(z)"]

#: It also fits with every level wherever R drops one although no earlier term spans the rest of the
#: term, which is our one departure from R.
IN_R = """
library(splines)
files <- commandArgs(TRUE)
data <- read.csv(files[1], colClasses = c(day = "Date", flag = "logical"))
for (text in readLines(files[2])) {
  plain <- lm(as.formula(text), data)
  model <- terms(plain)
  uses <- attr(model, "factors")
  is_factor <- !sapply(model.frame(plain), is.numeric)
  for (j in seq_along(attr(model, "term.labels"))) for (i in which(uses[, j] == 1 & is_factor)) {
    rest <- replace(uses[, j] > 0, i, FALSE)
    spans <- function(other) all(other[rest] > 0) && all(is_factor[other > 0 & !rest])
    if (any(rest) && !any(apply(uses[, seq_len(j - 1), drop = FALSE], 2, spans))) uses[i, j] <- 2L
  }
  attr(model, "factors") <- uses
  whole <- lm(model, data)
  cat(sprintf("%.12g %d %.12g %d\n", deviance(plain), plain$rank, deviance(whole), whole$rank))
}
"""


def table():
    rng, n = np.random.default_rng(0), 600
    frame = pd.DataFrame(rng.normal(size=(n, 3)), columns=["y", "x", "z"])
    return frame.assign(
        g=rng.choice(list("abc"), n),
        h=rng.choice(["no", "yes"], n),
        flag=rng.random(n) < 0.5,
        k=rng.integers(0, 4, n),
        t=rng.uniform(1, 3, n),
        dose=rng.gamma(3, size=n) * (rng.random(n) < 0.6),
        day=pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, n), "D"),
    )


def random_terms(rng, size):
    if size == 1:
        return rng.choice(VARIABLES)
    left = rng.randint(1, size - 1)
    operator = rng.choice(["+", "+", "+", "*", ":", ":", "/", "%in%", "-"])
    text = f"{random_terms(rng, left)} {operator} {random_terms(rng, size - left)}"
    return rng.choice([text, text, text, f"({text})", f"({text})^2", f"({text} - 1)"])


def random_formula(rng):
    extras = rng.choices(EXTRAS, k=rng.choice([0, 0, 1, 2]))
    return " ".join(["y ~", random_terms(rng, rng.randint(1, 4)), *extras])


if __name__ == "__main__":
    rng = random.Random(0)
    formulas = list(dict.fromkeys(random_formula(rng) for _ in range(1100)))
    with tempfile.TemporaryDirectory() as name:
        script, data, listed = (Path(name) / file for file in ("fit.R", "data.csv", "formulas"))
        script.write_text(IN_R)
        table().to_csv(data, index=False)
        listed.write_text("\n".join(formulas) + "\n")
        lines = subprocess.check_output(["Rscript", script, data, listed], text=True).splitlines()
    rows = (
        json.dumps([text, *map(json.loads, line.split())])
        for text, line in zip(formulas, lines, strict=True)
    )
    RECORD.write_text("[\n" + ",\n".join(rows) + "\n]\n")
