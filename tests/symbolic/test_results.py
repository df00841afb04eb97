"""What a result offers, how it is printed, and what is refused."""

import json
import pickle
import shutil
import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest
import sympy

import lagrange as lg
from elements import Kepler, State
from gauges import Canonical
from lagrange import forces, symbolic
from lagrange.cli import main

from .support import MU, ORBIT, assert_close, norm, numbers

SYSTEM = lg.System(MU, lg.J2(1e-3, 0.5) + lg.Schwarzschild(c=100))
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


@pytest.fixture(scope="module")
def formulas():
    return symbolic.secular_rates(SYSTEM)


def compiled_log(path):
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-interaction=nonstopmode", path.name]
    done = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_a_result_mirrors_the_numerical_one(formulas):
    wanted = lg.secular_rates(SYSTEM, ORBIT)
    assert formulas.label == wanted.label
    assert float(formulas.mean_anomaly.subs(formulas.values(ORBIT))) == pytest.approx(float(wanted.mean_anomaly))
    assert formulas.mean_anomaly - formulas.perturbed.mean_anomaly == formulas.symbols["n"]
    assert formulas.values(ORBIT)[formulas.symbols["j2.radius"]] == 0.5
    assert formulas._repr_latex_() == formulas.latex()
    assert_close(numbers(pickle.loads(pickle.dumps(formulas.perturbed))), wanted.perturbed.as_vector())


def test_numbers_inside_a_function_become_exact_or_get_a_symbol():
    def term(r, t):
        return (np.sqrt(5) / 3 + 0.1 * np.pi * r[2]) * r[2] + 1.2345678901234567e-5 / (r @ r)

    formulas = symbolic.secular_rates(lg.System(MU, lg.DisturbingFunction(term)))
    assert formulas.argp.has(sympy.sqrt(5))
    assert formulas.argp.has(sympy.pi)
    assert formulas.values(ORBIT)[sympy.Symbol("C_1")] == pytest.approx(1.2345678901234567e-5, rel=1e-15)
    assert max(x.q for x in formulas.argp.atoms(sympy.Rational)) < 1000


def test_two_terms_keep_parameters_of_one_name_apart():
    terms = [lg.DisturbingFunction(lambda r, t, k, m=m: k / norm(r) ** m, name=f"power {m}", k=1e-5) for m in (2, 3)]
    symbols = symbolic.secular_rates(lg.System(MU, sum(terms))).symbols
    assert symbols["power 2.k"] != symbols["power 3.k"]


def test_a_held_exponent_is_stated():
    assert "for exponent = -3" in repr(symbolic.secular_rates(lg.System(MU, forces.PowerLaw(1e-5, -3))))


REFUSED = {
    "third body": (lambda: lg.ThirdBody(1e-2, Kepler(30, 0.1, 0.2, 0.3, 0.4, 0.5)), "'sqrt'.*multipole"),
    "wave": (lambda: lg.Force(lambda r, v, t: jnp.sin(r)), "'sin'.*lagrange.secular_rates"),
    "shadow": (lambda: lg.Force(lambda r, v, t: jnp.where(r[0] > 0, v, 0)), "a branch"),
    "core": (lambda: lg.DisturbingFunction(lambda r, t: 1 / jnp.maximum(norm(r), 1.5)), "a branch"),
    "disc": (lambda: lg.DisturbingFunction(lambda r, t: 1 / jnp.hypot(r[0], r[1])), "a branch"),
    "sorted": (lambda: lg.Force(lambda r, v, t: jnp.sort(v)), "'sort'"),
    "table": (
        lambda: lg.DisturbingFunction(lambda r, t: jnp.interp(norm(r), np.arange(4), np.arange(4) ** 2)),
        "table",
    ),
    "large field": (lambda: lg.GravityField(np.tri(21), np.tri(21), 0.5), "table.*Zonal"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_an_error_names_the_operation_and_the_way_out(name):
    make, message = REFUSED[name]
    with pytest.raises(ValueError, match=message):
        symbolic.secular_rates(lg.System(MU, make()), e_order=2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"order": 3}, "order must be 1 or 2"),
        ({"e_order": -1}, "e_order must be"),
        ({"e_order": 2.5}, "e_order must be"),
        ({"elements": ORBIT}, "not its values"),
        ({"elements": State}, "fast_angle"),
        ({"gauge": "canonical"}, "gauge"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        symbolic.secular_rates(SYSTEM, **settings)


def test_a_plain_force_has_no_hamiltonian():
    with pytest.raises(ValueError, match="plain force"):
        symbolic.averaged_hamiltonian(lg.System(MU, forces.PoyntingRobertson(1e-5)))


def test_values_refuse_what_they_would_misread(formulas):
    with pytest.raises(ValueError, match="ellipses"):
        formulas.values(Kepler(-2, 1.5, 1, 0, 0, 0))
    with pytest.raises(ValueError, match="batch"):
        formulas.values(Kepler([1, 2], 0.1, 1, 0, 0, 0))
    with pytest.raises(ValueError, match="canonical"):
        formulas.values(ORBIT.with_label(Canonical().label))


@pytest.mark.exhaustive
def test_sympy_is_imported_only_for_formulas():
    code = "import sys, lagrange, lagrange.cli, lagrange.testing; print('sympy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=120).strip() == "False"


@needs_latex
def test_a_users_names_stay_text_in_latex(tmp_path):
    def term(r, t, λ, k_1, big_x):
        return k_1 * big_x * jnp.exp(-norm(r) / λ) * jnp.where(t < 1, 1, jnp.floor(t))

    name = r"\undefined{x} 100% & $#_^~ é β 力"
    system = lg.System(MU, lg.DisturbingFunction(term, name=name, λ=2, k_1=1, big_x=3))
    formulas = symbolic.secular_rates(system, e_order=2)
    text = formulas.latex(document=True, title=name).replace(r"\end{document}", formulas.latex() + r"\end{document}")
    (tmp_path / "names.tex").write_text(text, encoding="ascii")
    assert "Output written" in compiled_log(tmp_path / "names.tex")


@needs_latex
def test_the_command_writes_a_file_that_compiles_and_fits_the_page(tmp_path):
    assert main(["formulas", "mercury", "--kind", "short-period", "--latex", str(tmp_path / "mercury.tex")]) == 0
    assert r"\delta \omega" in (tmp_path / "mercury.tex").read_text()
    assert r"Overfull \hbox" not in compiled_log(tmp_path / "mercury.tex")


def test_the_command_prints_formulas(capsys):
    assert main(["formulas", "mercury", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["terms"]["j2"]["raan"] == "-3*J_2*R**2*n*cos(i)/(2*a**2*eta**4)"
    assert main(["formulas", "mercury", "--kind", "short-period", "--order", "2"]) != 0
    assert "first order" in capsys.readouterr().err
