import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from limbnet.errors import LimbnetError
from limbnet.tables import read_json, read_sensor, read_table, reader, write_table

CLEAN = "time_s,knee\n0.0,-1.5\n0.01,2.25\n0.02,\n0.03,40\n"
SPANISH = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": ("Sesión de Núñez\n" + CLEAN.replace("knee", "knee (°)")).encode("cp1252"),
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "Mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": SPANISH,
    "decimal commas and tabs": SPANISH.replace(";", "\t"),
    "quoted decimal commas": '"time_s","knee"\n"0,0","-1,5"\n"0,01","2,25"\n"0,02",""\n"0,03","40"\n',
    "separator line": "sep=;\n" + SPANISH,
    "titles": "Gait lab, room 2\nFs,100\n\nPatient,Ana\n" + CLEAN,
    "titles with commas over semicolons": "Pérez, Ana, 2024;\n" + SPANISH,
    "blank rows": "\n" + CLEAN.replace("\n0.01", "\n \n,\n0.01") + ",\n\n",
    "letter case and spaces": CLEAN.replace("time_s,knee", " Time S , KNEE "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "aligned by spaces": "time_s  knee\n 0.0  -1.5\n 0.01  2.25\n 0.02  nan\n 0.03  40\n",
    "commented header": "# " + CLEAN + "# end\n",
    "units row": CLEAN.replace("knee\n", "knee\ns,deg\n"),
    "header repeated": CLEAN.replace("0.02", "time_s,knee\n0.02"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "typographic minus and n/a": CLEAN.replace("-", "−").replace("0.02,", "0.02,n/a"),
    "notes over two lines": 'time_s,knee,note\n0.0,-1.5,"a, b\nc"\n0.01,2.25,\n0.02,,ok\n0.03,40,\n',
    "padded after a power cut": CLEAN + "0.0\0\0\0",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(save, content):
    table = read_table(save(content))
    np.testing.assert_array_equal(table["time_s"], [0, 0.01, 0.02, 0.03])
    np.testing.assert_array_equal(table["knee"], [-1.5, 2.25, np.nan, 40])


def test_units_titles_and_text_are_kept(save):
    table = read_table(save("Fs;102,4\nSide;Acc X [m/s²]\nNúñez;1,5\nright;2\n".encode("cp1252")))
    assert (table.rate_hz, table.units["acc_x"], list(table["side"])) == (102.4, "m/s²", ["Núñez", "right"])
    assert list(table.lines) == [3, 4]


def test_group_names_tell_repeated_columns_apart(save):
    table = read_table(save("acc (g),,gyr,\nx,y,x,y\n1,2,3,4\n"))
    assert (table["acc_y"][0], table["gyr_x"][0], table.units["acc_y"]) == (2, 3, "g")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\n" + CLEAN.replace("2.25", "2.2.5"), r"table.csv, line 5: knee is '2.2.5'.*Write it"),
        (CLEAN.replace("40", "inf"), "line 5: knee is 'inf'"),
        (CLEAN.replace("0.0,", "#DIV/0!,"), "line 2: time_s is '#DIV/0!'"),
        (SPANISH.replace("40", "1.234"), "line 5: knee is '1.234'"),
        (CLEAN.replace("2.25", "2,25"), "line 3: 3 values for 2 columns.*semicolons"),
        (CLEAN.replace("2.25", '"2.25'), "line 3: a quotation mark"),
        ("time_s,knee,knee\n0,1,2\n1,2,3\n", "two columns named knee"),
        ("time_s,hip\n0,1\n", "no column 'knee': it has time_s, hip"),
        ("time_s,knee\n", "no rows"),
        (" \n", "is empty"),
        (b"PK\x03\x04rest", "workbook.*CSV"),
        (b"\xd0\xcf\x11\xe0rest", "old .xls.*as a plain .xlsx"),
        (bytes(range(256)), "not a text file"),
        ("a,b\n" + "1," * 30_000, "line 2: longer than the limit"),
        ("1," * 1500 + "1\n", "limit of 1000 columns"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_bad_input_is_named(save, content, message):
    with pytest.raises(LimbnetError, match=message):
        table = read_table(save(content))
        table.numbers("time_s"), table.numbers("knee")


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(reader.MAX_TABLE_MB * 1_000_000 + 1)
    with pytest.raises(LimbnetError, match="limit of 200 MB"):
        read_table(tmp_path / "huge.csv")


def test_repeated_swapped_and_dropped_samples(save, caplog):
    table = read_table(save("Time (ms),a\n0,0\n10,1\n10,1\n30,3\n20,2\n60,6\n,7\n"))
    time_s, rows = table.time_series()
    np.testing.assert_allclose(time_s, [0, 0.01, 0.02, 0.03, 0.06])
    assert list(table["a"][rows]) == [0, 1, 2, 3, 6]
    assert "repeated samples left out: 1" in caplog.text and "line 8" in caplog.text


@pytest.mark.parametrize("prefix", ["", "2024-05-01T"])
def test_times_of_day(save, prefix):
    time_s, _ = read_table(save(f"timestamp,a\n{prefix}01:00:59.5,1\n{prefix}01:01:00.25,2\n")).time_series()
    assert list(time_s) == [3659.5, 3660.25]


@pytest.mark.parametrize(
    ("times", "message"),
    [([0, 1, 2, 0, 1], "line 5: time goes back from 2 s to 0 s"), ([0] * 5 + [1] * 5, "more decimals")],
)
def test_times_that_cannot_be_mended(save, times, message):
    with pytest.raises(LimbnetError, match=message):
        read_table(save("time_s,a\n" + "".join(f"{t},{n}\n" for n, t in enumerate(times)))).time_series()


@pytest.mark.parametrize("locale", ["en", "es"])
@given(st.lists(st.floats(-1e17, 1e17) | st.floats(-2, 2) | st.just(np.nan), min_size=1), st.integers(0, 7))
def test_what_is_written_reads_back(tmp_path_factory, locale, values, decimals):
    path = tmp_path_factory.getbasetemp() / "round.csv"
    write_table(path, {"time_s": np.arange(len(values)) / 100, "a": values}, decimals=decimals, locale=locale)
    np.testing.assert_allclose(read_table(path)["a"], values, atol=0.501 * 10.0**-decimals, rtol=1e-14)


def test_written_cells(tmp_path):
    columns = {"a": [-0.00001, 1200.5, np.nan], "n": [1, -20, 0], "label": ["<b>=Núñez", "=1+1", 'a;"b"']}
    write_table(tmp_path / "t.csv", columns, locale="es")
    expected = '\ufeffa;n;label\n0,0;1;<b>=Núñez\n1200,5;-20;\'=1+1\n;0;"a;""b"""\n'
    assert (tmp_path / "t.csv").read_bytes().decode() == expected


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 200), st.integers(0, 30), st.text('\n\t ,;"#.-0e9x:(\ufeff\x0c', max_size=4))))
def test_damage_gives_a_sensor_or_a_message(tmp_path_factory, edits):
    text = "time_s,ax,ay,az,gx,gy,gz\n" + "".join(f"0.0{n},0.1,0.2,9.8,1,2,3\n" for n in range(6))
    for at, removed, added in edits:
        text = text[:at] + added + text[at + removed :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(text.encode())
    with contextlib.suppress(LimbnetError):
        sensor = read_sensor(path)
        assert np.isfinite(sensor.acc).all() and np.isfinite(sensor.gyr).all() and (np.diff(sensor.time_s) > 0).all()


def test_json_in_any_encoding(save):
    assert read_json(save('{"label": "Núñez"}'.encode("utf-16"))) == {"label": "Núñez"}


@pytest.mark.parametrize(
    ("content", "message"),
    [('{\n"a": x}', "line 2"), ("[1]", "one JSON object"), ('{"a": 1, "a": 2}', "twice"), ("[" * 200_000, "nested")],
    ids=["syntax", "list", "twice", "deep"],
)
def test_bad_json_is_named(save, content, message):
    with pytest.raises(LimbnetError, match=message):
        read_json(save(content))
