"""Formulas as plain text and as LaTeX. Whatever a user has named is written as text, and never as a command."""

import re
import unicodedata
from typing import Any, NamedTuple

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set, tex_greek_dictionary

from ._legend import Entry

_LONGEST_FRACTION = 25
"""A product with more operations than this is written as a short fraction times its sums, so that it can break."""

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage[T1]{fontenc}
\usepackage{amsmath}
\setlength{\parindent}{0pt}
\newcommand{\formula}[2]{\par\medskip{\raggedright\lineskiplimit=4pt\lineskip=5pt\leftskip=1em\hangindent=4em
  \binoppenalty=0 $\displaystyle #1 = #2$\par}}
\begin{document}"""

_ESCAPES = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_ESCAPES |= {character: f"\\{character}" for character in "#$%&_{}"} | {"–": "--", "—": "---", "’": "'", "−": "-"}


class Sheet(NamedTuple):
    """All that is printed: for each term the formula of each coordinate, and then the symbols' meanings."""

    heading: str
    kind: str
    parts: dict[str, dict[Any, Any]]
    entries: dict[Any, Entry]


def text(sheet: Sheet) -> str:
    left = {"secular": "<d{}/dt>", "rate": "d{}/dt", "change": "delta {}"}[sheet.kind]
    lines = [sheet.heading]
    for name, rows in sheet.parts.items():
        lines += ["", name, *([f"  {left.format(x)} = {y}" for x, y in _shown(rows)] or ["  nothing"])]
    lines += ["", "where"] * bool(sheet.entries)
    for symbol, entry in sheet.entries.items():
        value = _right_side(entry)
        lines.append(f"  {symbol}{'' if value is None else f' = {value}'}: {entry.meaning}")
    return "\n".join(lines)


def aligned(sheet: Sheet) -> str:
    lines = []
    for name, rows in sheet.parts.items():
        formulas = [f"{_left_side(sheet.kind, x)} &= {_latex(y)}" for x, y in _shown(rows)]
        lines += [rf"&\text{{{_escaped(name)}{'' if formulas else ': nothing'}}}", *formulas]
    definitions = [(symbol, entry) for symbol, entry in sheet.entries.items() if entry.definition is not None]
    lines += [r"&\text{where}"] * bool(definitions)
    lines += [f"{_latex(symbol)} &= {_latex(entry.definition)}" for symbol, entry in definitions]
    return "\\begin{align*}\n" + " \\\\\n".join(lines or [r"&\text{nothing}"]) + "\n\\end{align*}"


def document(sheet: Sheet, title: str | None) -> str:
    lines = [_PREAMBLE, *[rf"\section*{{{_escaped(title or '')}}}"] * bool(title), f"{_escaped(sheet.heading)}."]
    for name, rows in sheet.parts.items():
        lines.append(rf"\subsection*{{{_escaped(name)}}}")
        formulas = [rf"\formula{{{_left_side(sheet.kind, x)}}}{{{_latex(y, True)}}}" for x, y in _shown(rows)]
        lines += formulas or ["This term changes no element."]
    lines += [r"\subsection*{Symbols}"] * bool(sheet.entries)
    for symbol, entry in sheet.entries.items():
        value = _right_side(entry)
        right = "" if value is None else f" = {_latex(value, True)}"
        lines.append(rf"\par\smallskip ${_latex(symbol, True)}{right}$: {_escaped(entry.meaning)}")
    return "\n".join([*lines, r"\end{document}", ""])


def _shown(rows: dict[Any, Any]) -> list[tuple[Any, Any]]:
    return [(symbol, formula) for symbol, formula in rows.items() if formula != 0]


def _right_side(entry: Entry) -> Any:
    if isinstance(entry.number, float):
        return sympy.Float(f"{entry.number:.12g}".removesuffix(".0"), "") if entry.number % 1 else _whole(entry.number)
    return entry.definition


def _whole(number: float) -> Any:
    return sympy.Integer(int(number)) if abs(number) < 1e10 else sympy.Float(f"{number:.12g}", "")


def _left_side(kind: str, symbol: Any) -> str:
    rate = rf"\frac{{d{{{_latex(symbol)}}}}}{{dt}}"
    return {"secular": rf"\left\langle {rate} \right\rangle", "rate": rate, "change": rf"\delta {_latex(symbol)}"}[kind]


def _latex(expression: Any, breakable: bool = False) -> str:
    return _Printer(breakable).doprint(expression)


def _escaped(words: str) -> str:
    """Escape text for LaTeX. Greek becomes mathematics and accents are dropped, since pdflatex has no such glyphs."""

    def written(character: str) -> str:
        if character in _ESCAPES or character.isascii():
            return _ESCAPES.get(character, character if character.isprintable() else " ")
        if (letter := _greek(character)) != character:
            return f"${_letter(letter)}$"
        return "" if unicodedata.combining(character) else "?"

    return "".join(map(written, unicodedata.normalize("NFKD", words)))


def _greek(word: str) -> str:
    """Return the name of a Greek letter, as "alpha" for "α". Any other word is returned unchanged."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(word, "") if len(word) == 1 else "")
    if not found:
        return word
    name = found[2].lower().replace("lamda", "lambda")
    return name if found[1] == "SMALL" else name.title()


def _letter(word: str) -> str:
    word = _greek(word)
    if word in tex_greek_dictionary or word in greek_letters_set or word == "ell":
        return tex_greek_dictionary.get(word, f"\\{word}")
    if dotted := re.fullmatch(r"([A-Za-z]|Phi|omega|Omega)(d{1,3}ot)", word):
        return rf"\{dotted[2]}{{{_letter(dotted[1])}}}"
    return word if re.fullmatch(r"[A-Za-z]|[0-9]+", word) else rf"\text{{{_escaped(word)}}}"


class _Printer(LatexPrinter):
    def __init__(self, breakable: bool) -> None:
        super().__init__({"ln_notation": True, "mul_symbol": r"\,"})
        self._settings["mul_symbol_latex_numbers"] = r" \times "
        self.breakable = breakable

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        first, *rest = [word for word in re.split(r"_|(?<=[^\W\d_])(?=\d+$)", symbol.name) if word] or ["_"]
        return _letter(first) + (f"_{{{','.join(map(_letter, rest))}}}" if rest else "")

    def _print_EccentricLongitude(self, function: Any, exp: str | None = None) -> str:
        written = rf"\operatorname{{EccentricLongitude}}({', '.join(map(self._print, function.args))})"
        return f"{written}^{{{exp}}}" if exp else written

    def _print_ExpBase(self, function: Any, exp: str | None = None) -> str:
        """Write exp(x) and not a power of e, since the letter e is the eccentricity."""
        written = rf"\exp\left({self._print(function.args[0])}\right)"
        return f"{written}^{{{exp}}}" if exp else written

    def _print_Exp1(self, _: Any) -> str:
        return r"\exp(1)"

    def _print_Mul(self, product: Any) -> str:
        sums = [x for x in product.args if x.is_Add]
        if not (self.breakable and sums and sympy.count_ops(product) > _LONGEST_FRACTION):
            return super()._print_Mul(product)
        rest = sympy.Mul(*(x for x in product.args if not x.is_Add))
        front = "" if rest == 1 else "-" if rest == -1 else self._print(rest)
        return front + "".join(rf"\allowbreak\Bigl({self._print(x)}\Bigr)" for x in sorted(sums, key=sympy.count_ops))
