"""Tables in Markdown and LaTeX, in which every cell stays text. The first row is the header."""

import re
from collections.abc import Sequence

_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "±": r"$\pm$"}
    | {"°": r"$^\circ$", "²": "$^2$", "³": "$^3$", "µ": r"$\mu$", "ο": "o"}
    | {
        letter: f"$\\{name}$"
        for letter, name in zip(
            "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
            [
                "alpha",
                "beta",
                "gamma",
                "delta",
                "epsilon",
                "zeta",
                "eta",
                "theta",
                "iota",
                "kappa",
                "lambda",
                "mu",
                "nu",
                "xi",
                "pi",
                "rho",
                "sigma",
                "tau",
                "upsilon",
                "phi",
                "chi",
                "psi",
                "omega",
                "Gamma",
                "Delta",
                "Theta",
                "Lambda",
                "Xi",
                "Pi",
                "Sigma",
                "Phi",
                "Psi",
                "Omega",
            ],
            strict=True,
        )
    }
)
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def as_text(text: str) -> str:
    """One line that a spreadsheet shows, and does not run as a formula."""
    line = " ".join(re.sub("[\0-\x1f]", " ", text).split())
    return "'" + line if line.startswith(("=", "+", "-", "@")) else line


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    cells = [[re.sub(r"([\\`*_\[\]|$~])", r"\\\1", cell).translate(_ENTITIES) for cell in row] for row in rows]
    cells.insert(1, ["---"] * len(rows[0]))
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def latex_table(rows: Sequence[Sequence[str]]) -> str:
    """A ``tabular`` that needs no package."""
    header, *body = (" & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in rows)
    begin = rf"\begin{{tabular}}{{{'l' * len(rows[0])}}}"
    return "\n".join([begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"])
