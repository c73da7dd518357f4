"""A thin disc that cools from both faces and through a screened rim (after Shabliy, Pulka and Mykhailyshyn, 2007).

With T the excess over ambient, a the diffusivity and m² = 2h/(k e):

    T_rr + T_r/r − m²T = T_t/a,        k T_r + rim_h T = 0 at the rim

`series` sums the Bessel series, `radial` solves by finite differences, and `engineering` is the paper's short formula.
"""

from fdkit.models.disc.bessel import roots, series
from fdkit.models.disc.differences import radial
from fdkit.models.disc.formulas import Fit, Ring, engineering, fit
from fdkit.models.disc.properties import Disc, Temperatures

__all__ = ["Disc", "Fit", "Ring", "Temperatures", "engineering", "fit", "radial", "roots", "series"]
