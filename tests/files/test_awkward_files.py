"""Files that stray from their standards: each is read rightly, or gets a warning or an error."""

import bz2
import gzip
import json
import lzma
import tracemalloc

import numpy as np
import pytest
from astropy.time import Time
from sgp4.api import Satrec

import lagrange as lg
from lagrange._files.disk import read_text
from lagrange.io import FormatError, objects, read_gravity
from tests.files import samples
from tests.files.test_readers import holds
from tests.support import close

HEAD = samples.icgem(np.zeros((2, 2, 2))).split("gfc 1 1")[0]
OMM = {
    "OBJECT_NAME": "LAGEOS 2",
    "EPOCH": "2016-12-31T18:00:00.000000",
    "MEAN_MOTION": 6.47294052,
    "ECCENTRICITY": 0.0137738,
    "INCLINATION": 52.6508,
    "RA_OF_ASC_NODE": 132.9147,
    "ARG_OF_PERICENTER": 336.2706,
    "MEAN_ANOMALY": 1.6348,
    "EPHEMERIS_TYPE": 0,
    "NORAD_CAT_ID": 22195,
    "BSTAR": 0,
}


def tle(*changes):
    """The sample, changed, with its checksums made right again."""
    text = samples.tle()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        text = text.replace(old, new)
    lines = [line[:68] for line in text.splitlines()]
    return "".join(f"{line}{sum(int(c) if c.isdigit() else c == '-' for c in line) % 10}\n" for line in lines)


@pytest.mark.parametrize(
    ("word", "frame"),
    [
        ("EME00", "EME2000"),
        ("EME2K", "EME2000"),
        ("TEME", "TEME"),
        ("IGb08", "ITRS"),
        ("ITR97", "ITRS"),
        ("XYZ", "XYZ"),
    ],
)
def test_the_frame_of_an_sp3_file(read, word, frame):
    assert read(samples.sp3().replace("IGS14 FIT TEST", f"{word:5} FIT IGS")).frame == frame
    assert read(samples.sp3().replace("ORBIT IGS14", f"      {word:5}")).frame == frame


@pytest.mark.parametrize("name", ["ECLIPB1950", "ecliptic of date", "IGSO"])
def test_an_unknown_frame_keeps_its_name_until_the_user_says_what_it_is(read, name):
    found = read(text := samples.oem().replace("GCRF", name))
    assert found.frame == name
    with pytest.raises(ValueError, match="cannot be converted"):
        found.to_frame("ICRF")
    assert read(text, frame="ECLIPJ2000").frame == "ecliptic"
    with pytest.raises(FormatError, match="is in the frame GCRS"):
        read(samples.oem(), frame="ITRS")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "gfc 1 1 1 0\ngfct 1 1 1 0 20000101\n", "line 8: .*appear twice"),
        (HEAD + "gfct 1 1 1 0 20000101\ngfc 1 1 1 0\n", "appear twice"),
        (HEAD + "gfct 1 1 1 0 20000101\n" * 2, "appears twice"),
        (HEAD + "gfct 1 1 1 0 20000101\n" + "acos 1 1 1 0 0.5\n" * 2, "appears twice"),
        (HEAD + "gfct 1 1 1 0 20000101 20100101\ngfct 1 1 1 0 20090101 20200101\n", "overlaps"),
        ("norm invalid\n" + HEAD, "line 1: the norm is 'invalid'"),
        ("product_type topography\n" + HEAD, "the product_type is 'topography'"),
    ],
    ids=range(7),
)
def test_a_coefficient_has_one_value_and_one_meaning(read, text, message):
    with pytest.raises(FormatError, match=message):
        read(text, read_gravity)


def test_version_2_is_told_by_its_rows_and_comments_are_ignored(read):
    model = read(HEAD + "gfct 1 1 1 0 1e-9 0 20000101 20100101\ngfct 1 1 2 0 1e-9 0 20100101 20200101\n", read_gravity)
    assert [model.at(date)[0, 1, 1] for date in ("2005-01-01", "2012-01-01")] == [1, 2]
    model = read(HEAD + "gfct 1 1 0 0 20000101 from 1999\nacos 1 1 1 0 1e-9 0 0.5 see note 7\n", read_gravity)
    assert model.variations[1].period == 0.5


def test_a_low_degree_is_read_without_holding_the_rest(tmp_path):
    coefficients = np.tril(np.random.default_rng(0).normal(size=(2, 401, 401)))
    (path := tmp_path / "field.gfc").write_text(text := samples.icgem(coefficients))
    for degree in (0, 9, 20, 109):
        close(read_gravity(path, degree=degree).coefficients, coefficients[:, : degree + 1, : degree + 1], 1e-12)
    tracemalloc.start()
    read_gravity(path, degree=20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e6 < len(text)
    path.write_text(text + "gfc 2 2 1 1\n")
    with pytest.raises(FormatError, match=f"line {text.count(chr(10)) + 1}: .*twice"):
        read_gravity(path, degree=20)


def test_a_day_with_a_leap_second_has_fractions_of_86400_seconds(read):
    table = "jd [UTC],x [km],y [km],z [km],vx [km/sec],vy [KM/SEC],vz_km_sec\n2457754.25,7000,0,0,0,5,6\n"
    for text in (tle("16045.50", "16366.75"), json.dumps([OMM]), table):
        assert read(text).epochs[0].isot == "2016-12-31T18:00:00.000000"
    assert read(table).velocity.tolist() == [[0, 5e3, 6e3]]


def test_universal_time_before_1962(read):
    text = samples.horizons(samples.STATES[:1]).replace("2457461.416666667", "2433300.500000000")
    with pytest.warns(UserWarning, match="UT before 1962"):
        read(text)
    as_csv = text[: text.index("JDUT")] + "JDUT, Calendar Date (UT ), delta-T, X, Y, Z, VX, VY, VZ,\n$$SOE\n"
    as_csv += "2433300.5, A.D. 1950-Jan-19 00:00:00.0000, 28.950881, 7e3, 0, 0, 0, 7, 0,\n$$EOE\n"
    for spelling in (text.replace(":00 UT", ":00 UT [del_T=     28.950881 s]"), as_csv):
        assert (read(spelling).epochs[0] - Time("1950-01-19", scale="tdb")).sec == pytest.approx(28.950881, abs=1e-8)


def test_elements_of_sgp4_xp_are_refused(read):
    for text in (tle("+0 0 ", "+0 4 "), json.dumps([OMM | {"EPHEMERIS_TYPE": 4}])):
        with pytest.raises(FormatError, match="SGP4-XP"):
            read(text)


def test_lists_of_omms_are_the_tles_with_their_numbers(read):
    expected = 1e3 * np.array(Satrec.twoline2rv(*tle("16045.50", "16366.75").splitlines()).sgp4_tsince(0)[1])
    other = OMM | {"OBJECT_NAME": "other", "NORAD_CAT_ID": 1, "INCLINATION": 3}
    as_csv = "".join(",".join(map(str, row)) + "\n" for row in (OMM, other.values(), OMM.values()))
    saved_abroad = as_csv.replace(",", ";").replace(".", ",").replace("2016-12-31T", "31/12/2016 ")
    for text in (json.dumps([other] * 50 + [OMM]), json.dumps(OMM, indent=1), as_csv, saved_abroad):
        close(read(text, object=22195).position[0], expected, 1e-9)


def test_only_the_chosen_object_of_a_catalogue_must_be_sound(read):
    text = tle("22195", "00005") + samples.tle().replace("132.9", "132.8") + tle("22195", "    5")
    assert (len(read(text, objects)), len(read(text, object=5))) == (2, 2)
    with pytest.raises(FormatError, match="line 4: the checksum"):
        read(text, object=22195)


def test_an_oem_gives_its_usable_span_and_says_if_it_may_be_cut(read):
    span = "USEABLE_START_TIME = 2016-03-13T23:00:00\nUSEABLE_STOP_TIME = 2016-03-14T00:30:00\nMETA_STOP"
    close(read(samples.oem().replace("META_STOP", span)).position, 1e3 * samples.STATES[1:3, :3], 1e-15)
    with pytest.warns(UserWarning, match="may be cut off"):
        holds(read(samples.oem().rsplit("2016", 1)[0]), samples.STATES[:3])
    holds(read(samples.oem().rstrip()), samples.STATES)
    with pytest.raises(FormatError, match="cut off in the number"):
        read(samples.oem()[:-3])


def test_sp3_with_no_end_mark_or_with_overflowing_dates(read):
    with pytest.warns(UserWarning, match="may be cut off"):
        holds(read(samples.sp3(samples.STATES[:1]).removesuffix("EOF\n")), samples.STATES[:1])
    for midnight in ("2016 03 13 24 00", "2016 03 14 24 00", "2016 03 13 23 60"):
        holds(read(samples.sp3().replace("2016 03 14 00 00", midnight)), samples.STATES)
    found = read(samples.sp3().replace("2016 03 13", "2016 03 30").replace("2016 03 14", "2016 04 00"))
    close(np.diff((found.epochs - found.epochs[0]).sec), [3600] * 3, 1e-12)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress], ids=["gzip", "bzip2", "xz"])
def test_compressed_files(read, pack):
    holds(read(packed := pack(samples.sp3().encode())), samples.STATES)
    with pytest.raises(FormatError, match="cut off or corrupt"):
        read(packed[:-9])
    with pytest.raises(ValueError, match="limit of 1 MiB once it is unpacked"):
        read(pack(b" " * (2**20 + 1)), lambda path: read_text(path, 2**20))


def test_the_json_reply_of_horizons(read):
    holds(read(json.dumps({"signature": {}, "result": samples.horizons()})), samples.STATES)
    with pytest.raises(FormatError, match="No such object"):
        read(json.dumps({"signature": {"source": "NASA/JPL Horizons API"}, "error": "No such object"}))


@pytest.mark.parametrize(("word", "centre"), [("SSB", "Solar System Barycenter"), ("emb", "Earth-Moon Barycenter")])
def test_the_barycentres_by_their_initials(read, word, centre):
    assert read(samples.oem(samples.STATES[:1]).replace("EARTH", word)).centre == centre


def test_other_layouts_of_a_table(read):
    header = samples.table().splitlines()[1]
    apart = samples.table(spelling="%d/%m/%Y,%H:%M:%S")
    holds(read(apart.replace("epoch [UTC]", "Date,Time (UTC)")), samples.STATES)
    holds(read(samples.table().replace(header, "epoch,x,y,z,vx,vy,vz\nUTC,km,km,km,km/s,km/s,km/s")), samples.STATES)
    holds(read(apart.replace(header, "date,utc,x,y,z,vx,vy,vz\n,,[km],[km],[km],[km/s],[km/s],[km/s]")), samples.STATES)
    with pytest.raises(FormatError, match="one must be a date and one a time"):
        read(samples.table(spelling="%Y-%m-%d,%H").replace("epoch [UTC]", "date [UTC],time [h]"))
    with pytest.raises(FormatError, match="'EST' is not a time scale"):
        read(apart.replace("epoch [UTC]", "date,time [EST]"))
    with pytest.warns(UserWarning, match="apart at one epoch"):
        read(samples.table(spelling="%Y-%m-%d"))
    with pytest.warns(UserWarning, match="derived from") as caught:
        read(samples.table().replace(",v", ",speed_"))
    assert "'speed_x [km/s]'" in str(caught[0].message)


@pytest.fixture
def awkward(data):
    return data / "data" / "awkward"


@pytest.mark.parametrize(
    ("name", "options", "count"),
    [
        ("issue895-hours-increment.sp3", {}, 61),
        ("issue1014-days-increment.sp3", {}, 62),
        ("sample_omm.csv", {"object": 5}, 1),
        ("sample_omm.json", {}, 1),
        ("SGP4-VER.TLE", {"object": 5}, 1),
        ("../tle/vanguard-1.tle", {}, 179),
        ("OPM-dummy-ssb.txt", {}, 1),
        ("OPM-dummy-emb.txt", {}, 1),
    ],
)
def test_real_files_that_are_read_without_a_word(awkward, name, options, count):
    found = lg.read(awkward / name, **options).to_centre("Sun")
    assert len(found) == count
    if name.endswith("sp3"):
        close(np.diff((found.epochs - found.epochs[0]).sec), [120] * (count - 1), 1e-10)


@pytest.mark.parametrize(
    ("name", "message", "velocity"),
    [
        ("grgja203-first-120-epochs.sp3", "multiplied by 10", [5265.229178, 3131.587619, 3304.883158]),
        ("issue895-no-eof.sp3", "may be cut off", [-1772.0521773, -5572.0482742, -1444.1695083]),
        ("OEMExample6.txt", "may be cut off", [4733.72, -2495.86, -1041.95]),
        ("OEMExample8.txt", "may be cut off|does not vouch", [4733.72, -2495.86, -1041.95]),
    ],
)
def test_real_files_that_are_read_with_a_warning(awkward, name, message, velocity):
    with pytest.warns(UserWarning, match=message):
        close(lg.read(awkward / name).velocity[0], velocity, 1e-14)


def test_real_files_that_are_refused_or_doubted(awkward):
    for name in ("corrupted-11-eigen-6s4", "dummy_invalid_norm_icgem", "dummy_invalid_product_type_icgem"):
        with pytest.raises(FormatError, match=r"overlaps|is 'invalid'"):
            read_gravity(awkward / name)
    with pytest.warns(UserWarning, match="estimated error"):
        lg.read(awkward / "example-a-1.sp3", object="G01")
