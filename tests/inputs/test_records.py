"""Records as recorders write them give the flight that was flown, or say what is wrong and where."""

import gzip
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from bladerom.core.errors import InputError
from bladerom.formats.records.reading import RecordLayout, read_flights

# Start, idle, take-off, cruise, idle and shutdown, sampled every 2 s. Sample k is in line k + 2.
CORNERS = (
    (0, 40, 100, 300, 310, 400, 420, 1500, 1540, 1700, 1760, 1798),
    (0, 0, 60, 60, 98, 98, 88, 88, 60, 60, 0, 0),
    (20, 20, 500, 500, 850, 850, 700, 700, 500, 500, 200, 180),
)
TIMES = np.arange(0.0, 1800, 2)
NOISE = np.random.default_rng(0).normal(size=(2, len(TIMES)))
SPEED = np.round(np.interp(TIMES, CORNERS[0], CORNERS[1]) * (1 + 0.001 * NOISE[0]), 2)
GAS = np.round(np.interp(TIMES, CORNERS[0], CORNERS[2]) + NOISE[1], 1)
CRUISE, IDLE = 400, 100
# The flight passes midnight, from a day that could be a month.
START = datetime(2024, 2, 1, 23, 45)


def seconds_in(unit):
    if unit not in (known := {"s": 1.0, "ms": 1e-3, "min": 60.0}):
        raise InputError(f"{unit!r} is no unit of time.")
    return known[unit]


def table(times=TIMES, speed=SPEED, gas=GAS, header="time,N2,EGT", before=()):
    rows = zip(*before, times, speed, gas, strict=True)
    return "".join(f"{line}\n" for line in [header, *(",".join(map(str, row)) for row in rows)])


def changed(values, where, new):
    values = values.astype(object)
    values[where] = new
    return values


def stamps(form, start=START, times=TIMES):
    return [(start + timedelta(seconds=time)).strftime(form) for time in times]


@pytest.fixture
def read(tmp_path):
    def read(content, name="record.csv", time="time", **layout):
        if content is not None:
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_flights(tmp_path / name, RecordLayout(time, ("N2", "EGT"), seconds_in, **layout))

    return read


def assert_flown(flight, speed=SPEED, gas=GAS):
    assert (flight.fault, flight.doubts) == (None, ())
    np.testing.assert_allclose(flight.times, TIMES, atol=2e-3)
    np.testing.assert_allclose(flight.channels["N2"], speed)
    np.testing.assert_allclose(flight.channels["EGT"], gas)


CLEAN = table()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SPELLINGS = {
    "plain": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "zipped": gzip.compress(CLEAN.encode()),
    "decimal commas": GERMAN,
    "preamble": "Recorder 7;2024\nTail;F-ABCD\n\n" + GERMAN.replace("EGT\n", "EGT\ns;%;°C\n"),
    "spaces": CLEAN.replace(",", "   "),
    "quoted": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
    "percent": table(speed=[f"{value}%" for value in SPEED]),
    "other columns": table(header="phase,time,n2,egt", before=[["in flight"] * len(TIMES)]),
    "minutes": table(TIMES / 60, header="time [min],N2,EGT"),
    "capitals": table(header="TIME_S,N2,EGT"),
    "epoch": table(TIMES + 1706831100, header="time (UTC),N2,EGT"),
    "epoch in ms": table((TIMES.astype(int) + 1706831100) * 1000),
    "seconds of the day": table((TIMES + 86000) % 86400),
    "serial days": table(45323.99 + TIMES / 86400),
    "durations": table([f"0 days {text}" for text in stamps("%H:%M:%S", datetime(2024, 1, 1))]),
    "minutes and seconds": table(stamps("%M:%S.0")),
    "twelve hours": table(stamps("%I:%M:%S", datetime(2024, 1, 1, 12, 45))),
    "dotted dates": table(stamps("%d#%m#%Y %H:%M:%S")).replace(",", ";").replace(".", ",").replace("#", "."),
    "summer time": table(
        stamps("%FT%T+01:00", datetime(2024, 3, 31, 1, 45), TIMES[:450])
        + stamps("%FT%T+02:00", datetime(2024, 3, 31, 2, 45), TIMES[450:])
    ),
} | {
    form: table(stamps(form))
    for form in (
        *("%H:%M:%S", "%I:%M:%S %p", "%H%M%S", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%SZ", "%FT%T.%fZ", "%F %T CET"),
        *("%d/%m/%Y %T", "%m/%d/%y %I:%M:%S %p", "%d-%b-%Y %T", '"%a, %B %d, %Y %T"'),
    )
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_flight(read, spelling):
    (flight,) = read(SPELLINGS[spelling])
    assert_flown(flight)


def test_a_clean_record_needs_no_word_and_keeps_its_units_and_lines(read):
    (flight,) = read(table(header="time_s,N2_pct,EGT (°C)"))
    assert (flight.lines, flight.mended, flight.units) == ((2, 901), (), {"N2": "pct", "EGT": "°C"})
    (flight,) = read(SPELLINGS["preamble"])
    assert (flight.lines, flight.units) == ((6, 905), {"N2": "%", "EGT": "°C"})


@pytest.mark.parametrize(
    "dates",
    [stamps("%d/%m/%Y"), stamps("%Y%m%d"), ["2024-02-01"] * 900, ["2024-02-01"] + [""] * 899],
    ids=["day first", "digits", "of the start", "once"],
)
def test_the_date_may_have_its_own_column(read, dates):
    (flight,) = read(table(stamps("%T"), header="date,UTC,N2,EGT", before=[dates]), time=("date", "UTC"))
    assert_flown(flight)


@pytest.mark.parametrize("kind", ["timestamps", "clock", "duration", "date and clock"])
def test_a_workbook_is_read_as_it_is_shown(read, tmp_path, kind):
    book = openpyxl.Workbook()
    book.active.append(["Flight 12"])
    book.active.append(["date", "time", "N2", "EGT"])
    for time, speed, gas in zip(TIMES, SPEED, GAS, strict=True):
        moment = START + timedelta(seconds=time)
        cell = {"timestamps": moment, "duration": timedelta(seconds=86000 + time)}.get(kind, moment.time())
        book.active.append([moment.date(), cell, speed / 100, gas])
    for cell in book.active["C"]:
        cell.number_format = "0.0%"
    book.save(tmp_path / "record.xlsx")
    (flight,) = read(None, "record.xlsx", ("date", "time") if kind == "date and clock" else "time")
    assert_flown(flight)
    assert (flight.lines, flight.units["N2"]) == ((3, 902), "%")


@pytest.mark.parametrize(
    "times",
    [
        TIMES.astype(int),
        [START.replace(tzinfo=timezone(timedelta(hours=2))) + timedelta(seconds=time) for time in TIMES],
        [(START.replace(tzinfo=UTC) + timedelta(seconds=time)).time() for time in TIMES],
        TIMES.astype("timedelta64[s]").astype("timedelta64[ns]"),
    ],
    ids=["seconds", "timestamps", "clock", "duration"],
)
def test_parquet(read, tmp_path, times):
    gas = changed(GAS, 5, None).tolist()
    columns = pyarrow.table({"time": times, "N2 [%]": SPEED, "EGT": gas, "remark": ["x"] * 900})
    pyarrow.parquet.write_table(columns, tmp_path / "record.parquet")
    (flight,) = read(None, "record.parquet")
    assert_flown(flight, gas=changed(GAS, 5, GAS[[4, 6]].mean()).astype(float))
    assert (flight.lines, flight.units) == ((1, 900), {"N2": "%", "EGT": ""})


def test_ambiguous_dates_are_refused_until_the_order_is_given(read):
    times = [text for day in (1, 2) for text in stamps("%d/%m/%Y %T", datetime(2024, 3, day, 8))]
    record = table(times, np.tile(SPEED, 2), np.tile(GAS, 2))
    with pytest.raises(InputError, match=r"record\.csv: line 2: '01/03/2024' .* records\.dates"):
        read(record)
    assert len(read(record, dates="day_first")) == len(read(record.replace("02/03", "13/03"))) == 2
    with pytest.raises(InputError, match=r"line 902: the date '13/03/2024' does not fit records\.dates"):
        read(record.replace("02/03", "13/03"), dates="month_first")


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (CLEAN.replace("EGT", "EGT1"), "a.csv", "no column 'EGT'; did you mean 'EGT1'"),
        (CLEAN.replace("time", "time [kg]"), "a.csv", "records.time: 'kg' is no unit of time"),
        (table(["noon"] * 900), "a.csv", "line 2: 'noon' is no time"),
        (table(stamps("%F %T CET")).replace("CET", "CEST", 9), "a.csv", "time zones CEST, CET"),
        ("time;N2;EGT\n0;0;20\n600;9.500;650\n", "a.csv", "line 3: '9.500' may be a fraction or thousands"),
        ("time,N2 (rpm),EGT\n0,0%,20\n600,95%,650\n", "a.csv", "is in '%', but its header says 'rpm'"),
        ("", "a.csv", "is empty"),
        ("time,N2,EGT\n", "a.csv", "no row of numbers"),
        (CLEAN.partition("\n")[2], "a.csv", "no line names the columns"),
        (bytes(range(256)), "a.csv", "binary"),
        (b"PAR1 cut short", "a.parquet", "damaged"),
        (None, "a.csv", "does not exist"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_file_that_cannot_be_read_is_refused_by_name(read, content, name, message):
    with pytest.raises(InputError) as refusal:
        read(content, name)
    assert f"{name}: " in str(refusal.value)
    assert message in str(refusal.value)


@pytest.mark.parametrize("filler", [0, -999, 9999])
@pytest.mark.parametrize("start", [IDLE, CRUISE])
@pytest.mark.parametrize("lost", [["N2"], ["EGT"], ["N2", "EGT"]], ids="+".join)
def test_a_short_dropout_is_bridged(read, lost, start, filler):
    rows, true = slice(start, start + 6), {"N2": SPEED, "EGT": GAS}
    record = table(
        TIMES, *(changed(true[name], rows, filler) if name in lost else true[name] for name in true)
    )
    (flight,) = read(record)
    assert flight.mended == tuple(
        f"{name}: a dropout was bridged in lines {start + 2} to {start + 7}." for name in lost
    )
    assert not flight.doubts
    for name in lost:
        np.testing.assert_allclose(flight.channels[name], true[name], rtol=0.01)
        assert (flight.recorded[name][rows] == filler).all()
    (kept,) = read(record, mend=False)
    assert (kept.channels[lost[0]][rows] == filler).all()
    assert "dropout is kept" in kept.doubts[0]


@pytest.mark.parametrize(("step", "zero"), [(2, 273.15), (2, 32), (8, 0)])
def test_dropouts_in_other_scales_and_at_a_slower_rate(read, step, zero):
    rows = slice(CRUISE, CRUISE + 2)
    (flight,) = read(table(TIMES * step / 2, changed(SPEED, rows, 0), changed(GAS + zero, rows, zero)))
    np.testing.assert_allclose(flight.channels["EGT"], GAS + zero, rtol=0.01)
    assert (len(flight.mended), flight.doubts) == (2, ())


def test_minutes_of_zeros_at_idle_part_two_flights_with_a_doubt(read):
    speed, gas = (np.r_[values[:IDLE], np.zeros(200), values[IDLE:]] for values in (SPEED, GAS))
    _, second = read(table(2 * np.arange(1100), speed, gas))
    assert "may be a dropout" in second.doubts[0]


def test_a_remark_does_not_decide_the_decimal_mark(read):
    record = table(header="version,time,N2,EGT", before=[["3.1.4.1"] * 900])
    assert_flown(*read(record))
    assert_flown(*read(record.replace(",", ";")))


def test_a_recorder_switched_on_and_off_at_idle_gives_one_flight(read):
    is_on = (TIMES > 120) & (TIMES < 1650)
    (flight,) = read(table(TIMES, SPEED * is_on, GAS * is_on))
    assert_flown(flight, SPEED * is_on, GAS * is_on)


def test_spikes_of_one_sample_are_bridged(read):
    (flight,) = read(table(TIMES, changed(SPEED, 500, 130), changed(GAS, [CRUISE, 600], [1500, 400])))
    np.testing.assert_allclose(flight.channels["EGT"], GAS, rtol=0.01)
    np.testing.assert_allclose(flight.channels["N2"], SPEED, rtol=0.01)
    assert flight.mended[1] == "EGT: a spike of one sample was bridged in lines 402, 602."
    assert not flight.doubts


@pytest.mark.parametrize(("samples", "rise"), [(1, 60), (2, 150), (3, 150), (10, 60), (5, 3000)])
def test_an_abrupt_over_temperature_is_kept_with_a_doubt(read, samples, rise):
    gas = GAS + rise * (np.abs(np.arange(900) - CRUISE - (samples - 1) / 2) < samples / 2)
    (flight,) = read(table(gas=gas))
    assert (flight.channels["EGT"] == gas).all()
    assert [doubt for doubt in flight.doubts if "EGT: leaps" in doubt and "402" in doubt]


def test_a_smooth_over_temperature_and_a_surge_are_kept(read):
    gas = GAS + 200 * np.exp(-(((TIMES - 800) / 5) ** 2))
    assert_flown(*read(table(gas=gas)), gas=gas)
    speed = SPEED - np.interp(TIMES, [798, 804, 820], [0, 12, 0])
    (flight,) = read(table(speed=speed, gas=changed(GAS, CRUISE, 900)))
    assert flight.channels["EGT"][CRUISE] == 900
    assert "line 402" in flight.doubts[0]


@pytest.mark.parametrize("corners", [(780, 820, 830, 880), (798, 800, 820, 822)], ids=["gradual", "abrupt"])
def test_a_brief_shutdown_is_kept(read, corners):
    speed = SPEED * np.interp(TIMES, corners, [1, 0, 0, 1])
    gas = GAS * np.interp(TIMES, [corners[0], corners[2], corners[3] + 20], [1, 0.4, 1])
    (flight,) = read(table(TIMES, speed, gas))
    assert (flight.channels["N2"] == speed).all()
    assert not flight.mended


def test_a_typed_table_keeps_every_corner(read):
    times = [0, 10, 20, 30, 40, 50, 4000, 4010, 4020, 4030]
    speed, gas = [0, 60, 100, 60, 0, 90, 90, 100, 60, 0], [20, 500, 900, 500, 20, 700, 700, 950, 500, 20]
    (flight,) = read(table(times, speed, gas))
    assert [flight.times.tolist(), *map(list, flight.channels.values())] == [times, speed, gas]
    assert not flight.mended
    assert not read(table(*CORNERS))[0].doubts
    (flight,) = read(table(CORNERS[0], CORNERS[1], changed(np.array(CORNERS[2]), 6, 7000)))
    assert flight.channels["EGT"][6] == 7000
    assert "spike in line 8" in flight.doubts[0]


@pytest.mark.parametrize("step", [1, 10])
def test_cycles_typed_at_even_times_are_kept(read, step):
    speed = np.tile([0, 100, 100], 20)
    (flight,) = read(table(step * np.arange(60), speed, 9 * speed, header="time_s,N2,EGT"))
    assert (flight.channels["N2"] == speed).all()
    assert (flight.channels["EGT"] == 9 * speed).all()


def test_a_slow_record_keeps_a_peak_of_one_sample(read):
    (flight,) = read(table(30 * TIMES, gas=changed(GAS, CRUISE, 1000)))
    assert flight.channels["EGT"][CRUISE] == 1000
    assert "spike in line 402" in flight.doubts[0]


def test_channels_at_different_rates(read):
    is_blank = np.arange(900) % 2 == 1
    (flight,) = read(table(gas=changed(changed(GAS, is_blank, ""), CRUISE, 0)))
    np.testing.assert_allclose(flight.channels["EGT"][220:740], GAS[220:740], rtol=0.01)
    assert (np.isnan(flight.recorded["EGT"]) == is_blank).all()
    assert "450 empty" in flight.mended[0]
    assert "dropout" in flight.mended[1]
    assert not flight.doubts


def test_repeated_times(read):
    twice = np.sort(np.r_[np.arange(900), 7, CRUISE])
    (flight,) = read(table(TIMES[twice], SPEED[twice], GAS[twice]))
    assert_flown(flight)
    assert flight.mended == ("time: rows that repeat a time were joined in lines 9 to 10, 403 to 404.",)
    apart = [np.column_stack(pair).ravel() for pair in ((SPEED, [""] * 900), ([""] * 900, GAS))]
    assert_flown(*read(table(np.repeat(TIMES, 2), *apart)))
    # A spreadsheet saves timestamps without their seconds.
    assert_flown(*read(table(stamps("%F %H:%M", START + timedelta(seconds=20)))))
    (flight,) = read(table([0, 600, 600, 1200], [60, 60, 100, 100], [500, 500, 900, 900]))
    assert (flight.times.tolist(), flight.channels["N2"].tolist()) == (
        [0, 600, 601, 1200],
        [60, 60, 100, 100],
    )
    assert "lines 3 to 4" in flight.doubts[0]


def without(rows):
    return [np.delete(values, rows) for values in (TIMES, SPEED, GAS)]


def test_a_gap_is_bridged_if_it_is_short_and_doubted_if_it_may_hide_a_peak(read):
    (flight,) = read(table(*without(slice(CRUISE, CRUISE + 10))))
    assert (flight.mended, flight.doubts) == (("time: a gap was bridged in lines 401 to 402.",), ())
    for rows in slice(CRUISE, CRUISE + 40), slice(148, 158):
        assert "may hide a peak" in read(table(*without(rows)))[0].doubts[0]
    assert "may hide a peak" in read(table(*without(slice(300, 700))), mend=False)[0].doubts[0]


LONG = slice(300, 700)
FAULTS = {
    "gap for 802 s in lines 1201 to 1202": without(LONG),
    "'N2' is empty or drops out for 802 s in lines 1201 to 1602": (
        TIMES,
        changed(SPEED, LONG, 0),
        changed(GAS, LONG, 0),
    ),
    "'N2' is empty or drops out for 202 s": (TIMES, changed(SPEED, slice(45, 145), 0), GAS),
    "'EGT' is empty or drops out for 802 s": (TIMES, SPEED, changed(GAS, LONG, "")),
    "'EGT' is empty or drops out": (TIMES, SPEED, changed(GAS, slice(300, None), 0)),
    "'EGT' has no value": (TIMES, SPEED, [""] * 900),
    "line 1302: column 'EGT' holds 'ERR'": (TIMES, SPEED, changed(GAS, CRUISE, "ERR")),
    "line 1302: column 'EGT' holds 'inf'": (TIMES, SPEED, changed(GAS, CRUISE, "inf")),
    "line 1302: column 'N2' holds '88%'": (TIMES, changed(SPEED, CRUISE, "88%"), GAS),
    "line 1302: the time is missing": (changed(TIMES, CRUISE, ""), SPEED, GAS),
    "line 1302: the time goes back by 8 s": (changed(TIMES, CRUISE, 790), SPEED, GAS),
    "line 1002: the time goes back by 198 s": (changed(TIMES, IDLE, 0), SPEED, GAS),
    "line 1003: the time goes back": (changed(TIMES, IDLE, 99999), SPEED, GAS),
    "line 1302: the time goes back by 798 s": (TIMES - 800 * (TIMES >= 800), SPEED, GAS),
    "time stands still in lines 1302 to 1402": (TIMES - np.clip(TIMES - 800, 0, 200), SPEED, GAS),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_sets_only_its_own_flight_aside(read, fault):
    rows = table(*FAULTS[fault]).partition("\n")[2]
    first, second, third = read(CLEAN + rows + CLEAN.partition("\n")[2])
    assert fault in second.fault
    assert_flown(first)
    assert_flown(third)


@pytest.mark.parametrize("shift", [0, 1800, 20000], ids=["time starts again", "rest", "gap"])
def test_several_flights_in_a_file(read, shift):
    times = np.concatenate([TIMES + k * shift for k in range(3)])
    flights = read(table(times, np.tile(SPEED, 3), np.tile(GAS, 3)))
    assert [flight.lines for flight in flights] == [(2, 901), (902, 1801), (1802, 2701)]
    for flight in flights:
        assert_flown(flight)


def test_joined_files_repeat_their_headings_and_may_end_with_a_footer(read):
    record = CLEAN.replace("EGT\n", "EGT\ns,%,°C\n")
    first, second = read(record + record + "Maximum,98,850\nEnd of data\n")
    assert_flown(first)
    assert second.lines == (905, 1804)
    assert "line 1805" in second.doubts[0]
    assert "line 1806" in second.mended[0]


def test_the_flight_column_and_the_gap_decide_where_they_are_given(read):
    twice = np.r_[TIMES, TIMES + 1800], np.tile(SPEED, 2), np.tile(GAS, 2)
    for labels in ["A"] * 900 + ["B"] * 900, ["7", *[""] * 899, "8", *[""] * 899]:
        for flight in read(table(*twice, header="leg,time,N2,EGT", before=[labels]), flight="leg"):
            assert_flown(flight)
    with pytest.raises(InputError, match=r"records\.flight is empty"):
        read(table(*twice, header="leg,time,N2,EGT", before=[[""] * 1800]), flight="leg")
    (flight,) = read(table(*twice, header="leg,time,N2,EGT", before=[["A"] * 1800]), flight="leg")
    assert "stops and starts again" in flight.doubts[0]
    first, second = read(table(*without(LONG)), gap=100)
    assert "ends at high speed in line 301" in first.doubts[0]
    assert second.lines == (302, 501)


def test_what_is_recorded_on_the_ground_is_no_flight(read):
    motoring = np.interp(TIMES, [0, 600, 630, 660, 690], [0, 0, 25, 25, 0])
    for shift in 1800, 9000:
        (flight,) = read(table(np.r_[TIMES, TIMES + shift], np.r_[SPEED, motoring], np.r_[GAS, [20] * 900]))
        assert not flight.doubts
    assert flight.mended == ("N2: the engine does not start in lines 902 to 1801: left out.",)
    _, hot = read(table(np.r_[TIMES, TIMES + 9000], np.r_[SPEED, 0 * SPEED], np.tile(GAS, 2)))
    assert "does not start" in hot.doubts[0]


@pytest.mark.parametrize(
    ("record", "doubt"),
    [
        (table(*without(slice(CRUISE, None))), "ends at high speed"),
        (table(speed=changed(SPEED, slice(CRUISE, None), 0)), "N2: leaps in lines 401 to 402"),
        (table(gas=np.where(TIMES < 800, GAS, 1.8 * GAS + 32)), "EGT: leaps in lines 401 to 402"),
        (table(gas=0 * GAS), "EGT: is zero throughout"),
        (table(np.array(CORNERS[0]) / 60, *CORNERS[1:]), "name the unit"),
        (table(["8:00", "8:05", "9:30"], [0, 90, 0], [20, 700, 20]), "read as hours and minutes"),
    ],
    ids=lambda value: value[:24],
)
def test_what_may_be_wrong_is_doubted(read, record, doubt):
    (flight,) = read(record)
    assert doubt in " ".join(flight.doubts)
