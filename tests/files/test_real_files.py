"""The real files, each against another source."""

import numpy as np
import pytest
from astropy import coordinates, units
from sgp4.api import Satrec

import lagrange as lg
from lagrange.constants import AU
from lagrange.io import Ephemeris, FormatError, objects, read_gravity
from lagrange.sky._time import offline
from tests.support import close

COUNTS = {
    "sp3/ilrsa.orb.lageos2.160319.v35.sp3": (1, 5040),
    "sp3/ilrsb.orb.lageos2.160319.v35.sp3": (1, 5040),
    "sp3/asi.orb.etalon2.171209.v70.sp3": (1, 673),
    "sp3/COD0MGXFIN_20183640000_01D_05M_ORB.SP3": (91, 289),
    "sp3/esa11802.eph": (26, 96),
    "sp3/mcc14000.sp3": (3, 96),
    "horizons/mercury_vectors.txt": (1, 3196),
    "horizons/pallas_vectors.txt": (1, 731),
    "ccsds/OEMExample5.txt": (1, 49),
    "ccsds/ISS.resampled.truncated.txt": (1, 25),
    "tle/lageos2.tle": (1, 1),
    "tle/spot-5.tle": (1, 250),
    "tle/stations.tle": (27, 1),
}


@pytest.fixture
def read(data):
    return lambda name, **options: lg.read(data / "data" / name, **options)


@pytest.mark.parametrize("name", COUNTS)
def test_the_objects_and_the_epochs_are_all_there(data, read, name):
    names = objects(data / "data" / name)
    assert (len(names), len(read(name, object=names[0]))) == COUNTS[name]


@pytest.mark.parametrize(("name", "count"), [("OEMExample3.txt", 8), ("OEMExample3.xml", 4)])
def test_the_standards_made_up_states_are_doubted(read, name, count):
    with pytest.warns(UserWarning, match="disagree with its positions|does not vouch"):
        assert len(read(f"ccsds/{name}")) == count


def test_with_several_objects_the_error_lists_them(read):
    with pytest.raises(FormatError, match="3 objects: choose one with object=, from R03, R22, R07"):
        read("sp3/mcc14000.sp3")


def test_lageos_in_the_gcrs_and_the_faulty_file_beside_it(read):
    sound, faulty = (read(f"sp3/ilrs{kind}.orb.lageos2.160319.v35.sp3") for kind in "ab")
    first = sound[0].to_frame("GCRS")
    np.testing.assert_allclose(first.position[0], [-801369.428, 10829003.758, -5127559.854], rtol=0, atol=0.002)
    np.testing.assert_allclose(first.velocity[0], [-4005.934496, 1520.075738, 3906.258957], rtol=0, atol=2e-6)
    assert abs((faulty.epochs - sound.epochs).sec).max() < 1e-9
    assert np.sqrt(((faulty.position - sound.position) ** 2).sum(axis=1).mean()) == pytest.approx(0.015, abs=0.001)


def test_derived_velocities_are_the_files_own_even_beside_a_gap(read):
    given = read("sp3/ilrsa.orb.lageos2.160319.v35.sp3")[np.r_[:30, 60:90]]
    derived = Ephemeris.of("L52", given.epochs, given.position, "Earth", "ITRS")
    assert derived.derived_velocity
    assert abs(derived.velocity - given.velocity).max() < 0.002


def test_horizons_elements_and_vectors_agree(read):
    vectors, elements = (read(f"horizons/ceres_{kind}_csv.txt") for kind in ("vectors", "elements"))
    close(elements.position, vectors.position, 1e-12)
    close(elements.velocity, vectors.velocity, 1e-12)
    barycentric, heliocentric = (read(f"horizons/ceres_{kind}.txt") for kind in ("vectors", "elements"))
    assert (
        abs(barycentric.to_centre("Sun").position - heliocentric.position).max() < 2e5
    )  # DE431's barycentre is not DE440's


@pytest.mark.parametrize(("name", "body", "metres"), [("earth_elements_km", "Earth", 50), ("moon_vectors", "Moon", 50)])
def test_horizons_agrees_with_the_packaged_ephemeris(read, name, body, metres):
    assert abs(read(f"horizons/{name}.txt").to_centre(body).position).max() < metres < 1e-9 * AU


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("OMMExample1.txt", "OMMExample2.xml"),
        ("OMMExample4.txt", "OMMExample4.xml"),
        ("OPMExample3.txt", "OPMExample3.xml"),
    ],
)
def test_kvn_and_xml_agree(read, first, second):
    close(read(f"ccsds/{first}").position, read(f"ccsds/{second}").position, 1e-15)


def test_an_omm_is_the_tle_with_its_numbers(read):
    lines = (
        "1 07646U 75010A   21081.55635677 -.00000147  00000-0 -47102-5 0  9990",
        "2 07646  49.8237  93.8140 0205751 224.8348 133.5761 13.82309053329970",
    )
    close(read("ccsds/OMMExample4.txt").position[0], 1e3 * np.array(Satrec.twoline2rv(*lines).sgp4_tsince(0)[1]), 1e-9)


@pytest.mark.parametrize(
    ("name", "frame"),
    [("tle/lageos2.tle", "TEME"), ("ccsds/OPMExample2.txt", "TETE"), ("ccsds/OPMExample1.txt", "ITRS")],
)
def test_frames_agree_with_astropy(read, name, frame):
    own = read(name)
    with offline():
        point = getattr(coordinates, frame)(
            coordinates.CartesianRepresentation(own.position.T * units.m), obstime=own.epochs
        )
        expected = point.transform_to(coordinates.GCRS(obstime=own.epochs)).cartesian.xyz.value.T
    assert abs(own.to_frame("GCRS").position - expected).max() < 0.01
    close(own.to_frame("EME2000").to_frame(own.frame).velocity, own.velocity, 1e-9)


def test_the_time_variable_terms_of_icgem(data):
    five, six = (read_gravity(data / f"data/gravity/eigen-{name}-truncated.gfc") for name in ("5c", "6s"))
    assert five.at("2014-10-01T12:00")[0, 2, 0] == pytest.approx(-0.484165270522e-3 + 10 * 0.1162755e-10, abs=1e-16)
    quarter = -4.84165299820e-04 - 1.26059939709e-11 / 4 + 5.32367408468e-11 - 3.33920225943e-11
    assert six.at("2005-04-02T07:30")[0, 2, 0] == pytest.approx(quarter, abs=1e-16)
