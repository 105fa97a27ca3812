"""A table for a paper. It needs the package booktabs, and whatever it holds stays text."""

import re
import unicodedata

import pandas as pd

_SPECIAL = {sign: "\\" + sign for sign in "#$%&_{}"}
_SPECIAL |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "-": "{-}",  # two would join into a dash
    "`": r"\textasciigrave{}",
    "[": "{[}",  # after a rule or a line's end, these two would be read as its options
    "*": "{*}",
    "–": "--",
    "−": "$-$",
    "ℓ": r"$\ell$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "∞": r"$\infty$",
    "√": r"$\surd$",
}
_SPECIAL |= {chr(ord("₀") + digit): f"$_{digit}$" for digit in range(10)}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_UNLIKE_LATIN = {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"}
_WORDS = ("problem", "method")  # the other columns hold numbers


def tabular(table: pd.DataFrame) -> str:
    """A rule sets each problem's rows apart."""
    alignment = "".join("l" if column in _WORDS else "r" for column in table.columns)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", _row(table.columns)]
    for _, rows in table.groupby("problem", sort=False):
        lines += [r"\midrule", *map(_row, rows.to_numpy())]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def escape(text: str) -> str:
    """Letters of other scripts are left for XeLaTeX or LuaLaTeX to set."""
    text = unicodedata.normalize("NFC", text)
    return re.sub(r"\{-\}(?!\{-\})", "-", "".join(map(_escaped, text)))


def _escaped(character: str) -> str:
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL":
            return "$o$" if name == "omicron" else f"$\\{name}$"
        if name.title() in _UNLIKE_LATIN:
            return f"$\\{name.title()}$"
    return _SPECIAL.get(character, character)


def _row(cells: pd.Index) -> str:
    return " & ".join(escape(str(cell)) for cell in cells) + r" \\"
