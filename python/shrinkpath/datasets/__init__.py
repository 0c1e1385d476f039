"""Small public data sets, each a dict of NumPy columns."""

from importlib import resources as _resources

import numpy as _np

from .._types import Array as _Array

__all__ = ["endometrial", "rand_health", "travel_mode"]


def _read(name: str) -> dict[str, _Array]:
    text = _resources.files(__name__).joinpath(f"{name}.csv").read_text("utf-8")
    header, *lines = text.splitlines()
    columns = _np.loadtxt(lines, delimiter=",", unpack=True)
    return {
        title.strip('"'): values.astype(_np.int64) if (values % 1 == 0).all() else values.copy()
        for title, values in zip(header.split(","), columns, strict=True)
    }


def endometrial() -> dict[str, _Array]:
    """The Los Angeles endometrial cancer study: 63 sets of one case and four controls.

    Columns: `stratum`, `case`, `gall` (gall bladder disease), `hyp` (hypertension), `est` (use of
    oestrogen), `non` (use of other drugs) and `age` in years.

    Source: Breslow and Day (1980), Statistical Methods in Cancer Research, volume 1, as given in
    the R package Epi (`bdendo`).
    """
    return _read("endometrial")


def travel_mode() -> dict[str, _Array]:
    """How 210 travellers chose among four ways between Sydney, Canberra and Melbourne in 1987.

    Columns: `individual`, `mode` (air, train, bus or car), `choice`, `ttme` (waiting time at the
    terminal, minutes), `invc` (cost in the vehicle, dollars), `invt` (time in it, minutes), `gc`
    (generalised cost), and the traveller's `hinc` (household income, thousands) and `psize`
    (party size).

    Source: Greene and Hensher (1997); public domain, as distributed with statsmodels.
    """
    data = _read("travel_mode")
    data["mode"] = _np.array(["air", "train", "bus", "car"])[data["mode"] - 1]
    return data


def rand_health() -> dict[str, _Array]:
    """20,190 rows of the RAND Health Insurance Experiment.

    Columns: `mdvis` (outpatient visits to a doctor), `lncoins` (log of 1 + coinsurance rate),
    `idp` (individual deductible plan), `lpi` (log participation payment), `fmde` (log of the
    maximum expenditure over the coinsurance), `physlm` (physical limitation), `disea` (chronic
    diseases), and `hlthg`, `hlthf`, `hlthp` (good, fair or poor health, against excellent).

    Source: the RAND Corporation, through Cameron and Trivedi (2005), Microeconometrics; public
    domain, as distributed with statsmodels.
    """
    return _read("rand_health")
