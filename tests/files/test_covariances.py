"""The covariances of CCSDS messages, against axes worked out by hand and against clouds of states."""

import dataclasses

import numpy as np
import pytest

import lagrange as lg
from lagrange.io import FormatError
from tests.files import samples

NAMES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
ROOT = np.random.default_rng(0).normal(size=(6, 6)) * np.repeat([10, 0.01], 3)[:, None]
MATRIX = ROOT @ ROOT.T
"""In SI units."""
STATE = np.array([[0, 7000, 0, 0, 3, 4]])
"""The radial axis is y, the transverse one z and the normal one x. The velocity is along (0, 0.6, 0.8)."""
TRIANGLE = {f"C{NAMES[j]}_{NAMES[k]}": f"{MATRIX[j, k] / 1e6:.16e}" for j in range(6) for k in range(j + 1)}
EPOCH = samples.START.isoformat()


def opm(frame, states_frame="GCRF", extra=""):
    keys = {"OBJECT_NAME": "it", "CENTER_NAME": "EARTH", "REF_FRAME": states_frame, "TIME_SYSTEM": "UTC"}
    keys |= {"EPOCH": EPOCH, **dict(zip(NAMES, STATE[0], strict=True))} | ({"COV_REF_FRAME": frame} if frame else {})
    return f"CCSDS_OPM_VERS = 2.0\n{extra}" + "".join(f"{key} = {value}\n" for key, value in (keys | TRIANGLE).items())


def block(*entries):
    rows = "\n".join(" ".join(f"{value / 1e6:.16e}" for value in MATRIX[j, : j + 1]) for j in range(6))
    body = "".join(f"EPOCH = {epoch}\nCOV_REF_FRAME = {frame}\n{rows}\n" for epoch, frame in entries)
    return f"COVARIANCE_START\n{body}COVARIANCE_STOP\n"


def xml(frame):
    tags = "".join(f"<{k}>{v}</{k}>" for k, v in ({"EPOCH": EPOCH, "COV_REF_FRAME": frame} | TRIANGLE).items())
    return samples.oem_xml(STATE).replace("</data>", f"<covarianceMatrix>{tags}</covarianceMatrix></data>")


def same(found, expected, tolerance=1e-12):
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert abs((found - expected) / scale).max() < tolerance


@pytest.mark.parametrize("write", [opm, xml, lambda frame: samples.oem(STATE) + block((EPOCH, frame))])
@pytest.mark.parametrize(
    ("frame", "axes"),
    [
        ("GCRF", np.eye(3)),
        ("RTN", [[0, 1, 0], [0, 0, 1], [1, 0, 0]]),
        ("RSW", [[0, 1, 0], [0, 0, 1], [1, 0, 0]]),
        ("TNW", [[0, 0.6, 0.8], [0, -0.8, 0.6], [1, 0, 0]]),
    ],
)
def test_a_covariance_is_read_in_si_with_its_frame(read, write, frame, axes):
    found, turn = read(write(frame)), np.kron(np.eye(2), np.transpose(axes))
    assert found.covariance.frames == (frame.replace("GCRF", "GCRS"),)
    same(found.covariance.matrices[0], MATRIX)
    same(found.covariance_at(), turn @ MATRIX @ turn.T)


@pytest.mark.parametrize("frame", ["", "RTN", "ITRF2014", "EME2000"])
@pytest.mark.parametrize(
    "convert", [lambda x: x.to_frame("ITRS"), lambda x: x.to_frame("ecliptic"), lambda x: x.to_centre("Moon")]
)
def test_a_covariance_moves_as_the_states_about_it_do(read, frame, convert):
    found = read(opm(frame, "TOD", "REF_FRAME_EPOCH = 1990-01-01T00:00:00\n"))
    root, copies = np.linalg.cholesky(found.covariance_at()).T, found[[0] * 6]
    cloud = dataclasses.replace(copies, position=copies.position + root[:, :3], velocity=copies.velocity + root[:, 3:])
    centre, cloud = convert(found), convert(cloud)
    spread = np.hstack([cloud.position - centre.position, cloud.velocity - centre.velocity])
    same(centre.covariance_at(), spread.T @ spread, 1e-7)


def test_rotating_axes_carry_the_velocity_with_them(read):
    """A body 1 m above, at rest in axes that turn at h/r², moves forwards at that rate times 1 m."""
    found = read(opm("RSW_ROTATING"))
    only_radial = dataclasses.replace(found.covariance, matrices=np.diag([1.0, 0, 0, 0, 0, 0])[None])
    assert dataclasses.replace(found, covariance=only_radial).covariance_at()[1, 5] == pytest.approx(4 / 7000)


def test_several_epochs_follow_their_states(read):
    dates = [date.isoformat() for date in samples.dates(4)]
    found = read(samples.oem() + block((dates[1], "GCRF"), ("2016-03-13T23:30:00", "RTN"), (dates[3], "MCI")))
    assert found.covariance.rows.tolist() == [1, -1, 3]
    assert (found[0].covariance, found[1:3].covariance.rows.tolist()) == (None, [0, -1])
    same(found[1].covariance_at(), MATRIX)
    assert found.to_frame("ITRS").covariance.frames == ("ITRS", "RTN", "MCI")
    with pytest.raises(ValueError, match="the states that have one are 1, 3"):
        found.covariance_at(0)
    with pytest.raises(ValueError, match="'MCI' cannot be converted"):
        found.covariance_at(-1)
    with pytest.warns(UserWarning, match="left out"):
        assert len(found.to_centre("Sun").covariance) == 2


def test_an_incomplete_covariance_is_refused(read):
    for text in (opm("RTN").rsplit("CZ_DOT_Z_DOT")[0], opm("RTN")[:-2]):
        with pytest.raises(FormatError, match="cut off"):
            read(text)


def test_the_standards_example_is_in_si(data):
    assert lg.read(data / "data/ccsds/OPMExample3.txt").covariance_at()[0, 0] == pytest.approx(333.1349476038534)
