"""Each reader on files written from known states, saved as people save them, and damaged."""

import warnings

import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import Satrec

import lagrange as lg
from elements import Kepler
from lagrange.io import FormatError, read_gravity
from tests.files import samples
from tests.support import close, name_of

WRITERS = [samples.sp3, samples.horizons, samples.oem, samples.oem_xml, samples.table]
STATES = st.lists(
    st.tuples(*[st.floats(1, 9e4) | st.floats(-9e4, -1)] * 3, *[st.floats(0.1, 9) | st.floats(-9, -0.1)] * 3),
    min_size=3,
    max_size=6,
).map(np.array)
SAVINGS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "trimmed": lambda text: "\n".join(line.strip() for line in text.splitlines()).encode(),
    "lower": lambda text: text.lower().encode(),
    "upper": lambda text: text.upper().encode(),
}


def holds(ephemeris, states):
    np.testing.assert_allclose(np.hstack([ephemeris.position, ephemeris.velocity]), 1e3 * states, rtol=0, atol=6e-4)
    assert abs((ephemeris.epochs - Time(samples.dates(len(states)), scale="utc")).sec).max() < 1e-4


@pytest.mark.parametrize("write", WRITERS, ids=name_of)
@settings(max_examples=40)
@given(STATES, st.sampled_from(sorted(SAVINGS)))
def test_any_states_are_read_however_the_file_was_saved(read, write, states, saving):
    holds(found := read(SAVINGS[saving](write(states))), states)
    assert found.centre == "Earth"


@pytest.mark.parametrize("write", WRITERS, ids=name_of)
@settings(max_examples=120)
@given(st.floats(0, 1), st.sampled_from(["cut", "x", "?", "\n"]))
def test_a_damaged_file_is_refused_with_its_line_or_read_rightly(read, write, place, damage):
    """A table that is cut between rows is a shorter table, and cannot be told from one. An OEM gets a warning."""
    text = write()
    k = max(
        int(place * len(text)), text.index("7000.125") + 60 * (write is samples.table) * 2 if "7000.125" in text else 9
    )
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = read(text[:k] if damage == "cut" else text[:k] + damage + text[k + (damage != "\n") :])
    except FormatError as error:
        message = str(error)
    else:
        message = "line"
        holds(found, samples.STATES[: len(found) if write is samples.table or caught else None])
    assert "line" in message


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M",
        "%Y/%m/%d %H:%M:%S",
        "%d.%m.%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d %b %Y %H:%M:%S",
        "%Y-%jT%H:%M:%SZ",
        "%Y%m%dT%H%M%S",
    ],
)
def test_other_spellings_of_dates(read, spelling):
    holds(read(samples.table(spelling=spelling)), samples.STATES)


def test_a_title_semicolons_and_decimal_commas(read):
    holds(read("Orbit of 13 March;;;\n;;;\n" + samples.table().replace(",", ";").replace(".", ",")), samples.STATES)
    holds(read(samples.table().replace(",", "\t").replace(" [km]", "_km")), samples.STATES)


@pytest.mark.parametrize(("e", "a"), [(0.3, 9000), (1.5, -9000)])
def test_a_table_of_elements(read, e, a):
    text = f"jd [TT],a [km],e,i [deg],raan [deg],argp [deg],mean anomaly [rad]\n2451545.0,{a},{e},180,20,30,2.5\n"
    expected = Kepler(1e3 * a, e, *np.radians([180, 20, 30]), 2.5).to_state(lg.bodies.EARTH.mu)
    close(read(text, centre="earth").position[0], expected.position, 1e-13)


def test_a_leap_second_in_a_table(read):
    rows = "".join(
        f"{date},7000,0,0,0,0,0\n"
        for date in ("2015-06-30 23:59:00", "2015-06-30 23:59:60.5", "2015-07-01 02:01+02:00")
    )
    epochs = read(samples.table(samples.STATES[:0]) + rows).epochs
    close((epochs - epochs[0]).sec, [0, 60.5, 121], 1e-11)


@pytest.mark.parametrize(
    ("system", "ahead"), [("GPS", 17), ("GAL", 17), ("QZS", 17), ("BDT", 3), ("TAI", 36), ("GLO", 0)]
)
def test_each_time_system_of_sp3(read, system, ahead):
    assert (Time(samples.START, scale="utc") - read(samples.sp3(system=system)).epochs[0]).sec == pytest.approx(
        ahead, abs=1e-8
    )


def test_a_missing_position_is_left_out(read):
    found = read(samples.sp3(samples.STATES * [[1], [0], [1], [1]]))
    close(found.position, 1e3 * samples.STATES[[0, 2, 3], :3], 1e-15)


@given(st.floats(0.1, 179), st.floats(0, 0.4), st.floats(0, 359), st.sampled_from(sorted(SAVINGS)))
def test_a_tle_gives_sgp4s_state_and_not_its_mean_elements(read, i, e, anomaly, saving):
    text = samples.tle(i, e, anomaly)
    found = read(SAVINGS[saving]("LAGEOS 2\n" + text), object="Lageos 2")
    close(found.position[0], 1e3 * np.array(Satrec.twoline2rv(*text.splitlines()).sgp4(2457433.0, 0.0)[1]), 1e-12)
    assert (found.frame, found.epochs[0].isot) == ("TEME", "2016-02-14T12:00:00.000000")
    with pytest.raises(FormatError, match="line 2: the checksum"):
        read(text.replace("132.9", "132.8"))


@given(st.integers(2, 6), st.integers(0, 99), st.sampled_from(sorted(SAVINGS)), st.floats(0.3, 0.98))
def test_any_gravity_field_is_read_and_a_cut_one_refused(read, degree, seed, saving, share):
    text = samples.icgem(coefficients := np.tril(np.random.default_rng(seed).normal(size=(2, degree + 1, degree + 1))))
    close(read(SAVINGS[saving](text), read_gravity).coefficients, coefficients, 1e-12)
    with pytest.raises(FormatError, match=r"line \d+"):
        read(text[: int(share * len(text)) - 4], read_gravity)


def test_the_spans_of_version_2_of_icgem(read):
    head = samples.icgem(np.zeros((2, 2, 2))).replace("end_of", "format icgem2.0\nend_of").split("gfc 1 1")[0]
    rows = "gfct 1 1 1.0 0.0 20000101 20100101\ngfct 1 1 2.0 0.0 20100101.0000 20200101\n"
    rows += "trnd 1 1 0.5 0.0 20100101 20200101\n"
    model = read(head + rows, read_gravity)
    assert [model.at(date)[0, 1, 1] for date in ("2005-01-01", "2012-01-01")] == [1, pytest.approx(3, abs=2e-3)]
    with pytest.raises(ValueError, match=r"holds from 2000\.0 to 2020\.0"):
        model.at("2021-01-01")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("Dear reader,\nthis is no orbit.", "format is not recognised"),
        (b"\x1f\x8b\x08", "compressed"),
        (
            samples.table().replace("2016-03-13", "01/02/2016").replace("2016-03-14", "02/02/2016"),
            "line 3: .*ambiguous",
        ),
        (
            samples.table().replace(",", ";").replace("7000.125000000", "7000,125"),
            "line 4: .*decimal mark is ambiguous",
        ),
        (samples.table().replace("x [km],", "x,"), "line 2: .*x with its unit"),
        (samples.table().replace("x [km],", "x [kg],"), "line 2: 'kg' is not a unit that converts to m"),
        (samples.table().replace("# centre: Earth", "# time scale: TT"), "both as TT and as UTC"),
        (samples.oem().replace("= UTC", "= MET"), "line 6: the time system 'MET'"),
        (samples.oem_xml().replace("<oem>", '<!DOCTYPE oem [<!ENTITY a "b">]><oem>'), "line 2: a DOCTYPE"),
        (samples.horizons().replace("GEOMETRIC", "ASTROMETRIC"), "line 4: .*light time"),
        (samples.sp3() * 2, "more after EOF"),
        ("x" * 20_000, "line 1: it is longer than the limit"),
    ],
    ids=lambda value: value[-12:] if len(value) < 50 else "file",
)
def test_a_bad_file_gets_its_line_and_its_cause(read, text, message):
    with pytest.raises(FormatError, match=message):
        read(text)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(FormatError, match="larger than the limit of 512 MiB"):
        lg.read(tmp_path / "huge")


def test_a_table_with_no_time_scale_says_what_it_takes(read):
    with pytest.warns(UserWarning, match="UTC is taken"):
        holds(read(samples.table().replace(" [UTC]", "")), samples.STATES)


def test_a_mismatch_of_centre_or_frame_is_an_error(read):
    fixed, sun = read(samples.sp3()), lg.solar_system("2016-03-13")
    for call, message in [
        (lambda: lg.propagate(lg.System(4e14), fixed.state(), 1), "axes turn with the Earth"),
        (
            lambda: lg.propagate(sun, fixed.to_frame("GCRS").state(), 1),
            "about 'Earth' .* but the system is about 'Sun'",
        ),
        (lambda: fixed.for_system(sun), "use to_centre"),
        (lambda: fixed.to_centre("Sun").to_frame("GCRS"), "centred on the Earth"),
        (lambda: read(samples.table()).to_frame("GCRS"), "does not give its frame"),
        (lambda: fixed.to_frame("galactic"), "cannot be converted"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
