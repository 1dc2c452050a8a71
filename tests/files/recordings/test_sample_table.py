"""Each kind of text recording gives the samples that were printed into it, or asks."""

import numpy as np
import pandas as pd
import pytest
from adder import added, adder
from printed import SIGNED, X, filtered, printed

from fixpole.errors import InputError

ROWS = [
    *("{a},{b}", "{a}, {b}", "{a} {b}", "{a}\t{b}", "{a};{b}", "{a},{b},", "{a},\t{b}"),
    *("{a}\t\t{b}", "{a} | {b}", "{a},{b};", "{a} , {b}", "{a:6}{b:6}", "{a}\t{b}\t"),
    *("a:{a},b:{b}", "a:{a} b:{b}", "a: {a}, b: {b}", "a={a}; b={b}", "a = {a}\tb = {b}", "a:\t{a}\tb:\t{b}"),
    *("A0: {a}, A1: {b}", "Sensor 1: {a} Sensor 2: {b}", "ch[0]={a} ch[1]={b}", "x {a} y {b}", "ADC {a},{b}"),
    *("a: {a} mV, b: {b} mV", "{a}mV,{b}mV", "({a}, {b})", "[{a}, {b}]", "<{a},{b}>"),
    '{{"a": {a}, "b": {b}}}',
    *("$DATA,{a},{b}", "a:{a}\nb:{b}", ">a:{a}\n>b:{b}", "a = {a}\nb = {b}\n-----"),
    *("t={n} a={a} b={b}", "{n}: {a},{b}", "{n},{a},{b}", "\x1b[0;32mI ({n}) adc: a={a} b={b}\x1b[0m"),
]  # fmt: skip
STAMPS = ["", "{s} -> ", "[{s}] ", "{s} > ", "2024-05-01 {s}\t", "[2024-05-01T{s}Z] ", "{s}: ", "{s} "]


@pytest.mark.parametrize("row", ROWS)
@pytest.mark.sampled(every=3)
def test_what_firmware_prints_behind_any_terminals_stamp(run, row):
    for stamp in STAMPS:
        for x in (X, SIGNED):
            text = printed(stamp + row.replace("\n", "\n" + stamp), x)
            y, warnings = filtered(run, text)
            assert (y.tolist(), warnings) == (added(x).tolist(), ()), text[:80]


@pytest.mark.parametrize(
    "row", ["{a}", "{s} -> {a}", "ADC: {a}", "Distance: {a} cm", "{s},{a}", "{a},", "{a} mV"]
)
def test_one_channel(run, row):
    y, warnings = filtered(run, "Starting...\n" + printed(row))
    assert (y.tolist(), warnings) == (added(X[:, 0]).tolist(), ())


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (printed("{s} -> left:{a},right:{b}"), "time,left,right"),
        (printed("Accel X: {a} mg  Accel Y: {b} mg"), "Accel X,Accel Y"),
        (printed('{{"t":{t:.6f},"a":{a},"b":{b}}}'), "t,a,b"),
        ("12:00:00.900 -> left,right\n" + printed("{s} -> {a},{b}"), "time,left,right"),
        ("when left right\n" + printed("{s} {a} {b}"), "when,left,right"),
        ("x-axis,1,2\nsecond,Volt,Volt\n" + printed("{t:+E},{a},{b}"), "x-axis,1,2"),
        ("when,a,b\n" + printed('"May 1, 2024 {s}",{a},{b}'), "when,a,b"),
        ("when,a,b\n" + printed("01-May-2024 {s},{a},{b}"), "when,a,b"),
        ("12:00:00\tleft\tright\n" + printed("{s}\t{a}\t{b}"), "time,left,right"),
        ("FORMAT,a,b\n" + printed("ok,{a},{b}"), "FORMAT,a,b"),
        ("note,a,b\n" + printed("trial {n},{a},{b}"), "note,a,b"),
    ],
    ids=lambda value: value[:20],
)
def test_columns_keep_their_names(run, tmp_path, text, names):
    assert run("in.txt", "out.csv", text).warnings == ()
    assert (tmp_path / "out.csv").read_text().splitlines()[0] == names
    np.testing.assert_array_equal(pd.read_csv("out.csv").iloc[:, -2:], added(X))


@pytest.mark.parametrize(
    "row",
    [
        "0x{a:04X},0x{b:04X}",
        "{a:X} {b:X}",
        "{a:04x},{b:04x}",
        "{s} -> {a:X},{b:X}",
        "a=0x{a:x} b=0x{b:x}",
        "a={a:X} b={b:X}",
        "0x{a:X},{b}",
    ],
)
def test_hexadecimal(run, row):
    y, warnings = filtered(run, printed(row))
    assert (y.tolist(), warnings) == (added(X).tolist(), ())


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("row", ["0x{a:04X},0x{b:04X}", "{a:X} {b:X}"])
def test_hexadecimal_past_the_format_is_twos_complement(run, row, bits):
    y, warnings = filtered(run, printed(row, SIGNED % 2**bits))
    assert y.tolist() == added(SIGNED).tolist()
    assert f"{bits}-bit two's complement" in warnings[0]


@pytest.mark.parametrize(
    "row", ["{a},{b}", "{s} -> {a}, {b}", "left:{a},right:{b}", "{s} -> x = {a} y = {b}", "({a}, {b})"]
)
def test_a_capture_may_begin_and_end_anywhere_in_a_line(run, row):
    text = printed(row)
    first, last = text.index("\n"), text.rindex("\n", 0, -1) + 1
    for cut in range(1, first):
        y, warnings = filtered(run, text[cut:])
        is_whole = y.tolist() == added(X).tolist()
        assert is_whole or warnings or text[cut:first] == ")", text[cut:first]
        assert y[-38:].tolist() == added(X)[-38:].tolist(), text[cut:first]
    for cut in range(last + 1, text.rindex(str(X[-1, 1])) + 1):
        y, _ = filtered(run, text[:cut])
        assert y.tolist() == added(X[:-1]).tolist(), text[last:cut]


@pytest.mark.parametrize("header", ["", "time,a,b\n"])
@pytest.mark.parametrize("time", ["{t:.6f}", "{n}", "{s}"])
@pytest.mark.parametrize("first", [(500, 60), (0, 1)])
def test_an_empty_time_in_the_first_row_drops_no_sample(run, header, time, first):
    x = np.vstack([first, X])
    text = printed(time + ",{a},{b}", x)
    y, warnings = filtered(run, header + text[text.index(",") :])
    assert (y.tolist(), warnings) == (added(x).tolist(), ())


@pytest.mark.parametrize("separator", [",", ", ", " ", "\t", ";"])
@pytest.mark.parametrize("frame", ["{}", "{}\n", "[{}]\n", "adc\n{}\n", "# fs = 8 kHz\n{},\n"])
def test_one_row_of_any_length_is_one_channel(run, separator, frame):
    x = np.resize(SIGNED[:, 0], 12000 if frame == "{}" else 30)
    y, warnings = filtered(run, frame.format(separator.join(map(str, x))))
    assert (y.tolist(), warnings) == (added(x).tolist(), ())


@pytest.mark.parametrize(
    "setting",
    [
        "Sample Rate,2000",
        "# fs = 2 kHz",
        "Sample Interval,5.0e-04",
        "Sampling period (ms): 0.5",
        "%Sample Rate = 2000 Hz",
        "Sample rate;2 kSa/s",
    ],
)
@pytest.mark.parametrize("header", ["", "a,b\n"])
def test_a_setting_above_gives_the_rate(run, setting, header):
    y, (warning,) = filtered(run, f"Baud rate: 9600\n{setting}\n{header}" + printed("{a},{b}"))
    assert y.tolist() == added(X).tolist()
    assert "its sample rate is 2000 Hz" in warning


@pytest.mark.parametrize("count", [5, 7, 40])
@pytest.mark.parametrize("row", ["{0},{1},,{2}", "{2},,{0},{1}"], ids=["left", "right"])
def test_settings_beside_the_samples(run, row, count):
    settings = [
        ("Record Length", count),
        ("Sample Interval", "5.0e-04"),
        ("", ""),
        ("Source", "CH1"),
        ("Units", "V"),
    ]
    samples = printed("{a},{b}", X[:count]).splitlines()
    text = "".join(
        row.format(*pair, one) + "\n"
        for pair, one in zip(settings + [("", "")] * count, samples, strict=False)
    )
    y, (warning,) = filtered(run, text)
    assert y.tolist() == added(X[:count]).tolist()
    assert "its sample rate is 2000 Hz" in warning


@pytest.mark.parametrize("title", ["Gain: 2", "Run 7 of 9", "Rate 8000"])
def test_a_setting_above_rows_that_begin_with_text_is_no_sample(run, title):
    y, warnings = filtered(run, title + "\n" + printed("run{n} {a}"))
    assert (y.tolist(), warnings) == (added(X[:, 0]).tolist(), ())


def test_a_sign_after_any_comma_rules_out_decimals(run):
    x = np.array([[-821, 266], [473, 599], [-99, 765], [512, -743], [263, 831], [176, 581]])
    assert filtered(run, printed("{a},{b}", x))[0].tolist() == added(x).tolist()


def test_a_terminals_bursts_give_no_false_rate_and_a_slow_log_gives_a_true_one(run):
    bursts = "".join(f"12:00:01.{n // 33 * 33:03} -> {n % 7}\n" for n in range(20, 240))
    assert run("in.txt", "out.npy", bursts, rate=1000).warnings == ()
    assert "rate is 1 Hz" in run("in.txt", "out.npy", printed("12:00:{n:02} -> {a}")).warnings[0]


def test_each_column_has_its_own_unit(run):
    run("in.csv", "out.csv", "adc,level\n500,0.25\n507,0.125\n")
    assert pd.read_csv("out.csv", dtype=str).map(str.strip).to_dict("list") == {
        "adc": ["500", "1007"],
        "level": ["0.25", "0.375"],
    }


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("source", ["in.csv", "in.npy"])
@pytest.mark.parametrize("destination", ["out.csv", "out.npy"])
@pytest.mark.parametrize(("x", "scale"), [(SIGNED / 7, 5), (SIGNED * 3000, 100000), (SIGNED / 7e6, 5e-6)])
def test_the_output_has_the_unit_of_full_scale(run, bits, source, destination, x, scale):
    np.save(source, x) if source == "in.npy" else np.savetxt(source, x, delimiter=",")
    assert run(source, destination, realization=adder(bits), full_scale=scale).warnings == ()
    y = np.load(destination) if destination == "out.npy" else np.loadtxt(destination, delimiter=",")
    assert abs(y - added(x)).max() <= scale * 2.0 ** (1 - bits)  # two inputs, each rounded by half a step


def test_what_is_past_full_scale_is_reported(run):
    y, warnings = filtered(run, "v\n6.5\n-5\n", full_scale=5)
    assert y.tolist() == [32767, -1]
    assert "1 input sample clipped, being past full scale (-5 to 5)" in warnings[0]


@pytest.mark.parametrize("value", [0, -5, np.nan, np.inf, "5"])
def test_full_scale_is_a_number_above_zero(run, value):
    with pytest.raises(InputError, match="--full-scale is"):
        run("in.csv", "out.csv", "1\n2\n", full_scale=value)


@pytest.mark.parametrize(
    ("text", "options", "answers"),
    [
        ("2,50\n1,25\n", {"full_scale": 32768}, {"point": [[2, 50], [3, 75]], "comma": [2, 3]}),
        ("Spannung\n2,75\n3,25\n", {}, {"point": [[2, 75], [5, 100]]}),
        ("1,0\n0,5\n", {}, {"point": [[1, 0], [1, 5]], "comma": [32767, 32767]}),
        ("1F4 100\n1FB 102\n20A 101\n", {}, {"hex": [[500, 256], [1007, 514], [1029, 515]]}),
        ("0xFFF0\n0x0001\n", {"realization": adder(32)}, {"hex": [65520, 65521], "signed-hex": [-16, -15]}),
    ],
    ids=lambda value: str(value)[:12],
)
def test_where_two_readings_fit_the_user_chooses(run, text, options, answers):
    with pytest.raises(InputError, match=r"may .* or .*--numbers \w+.* or --numbers \w+"):
        run("in.txt", "out.wav", text, **options)
    for numbers, expected in answers.items():
        assert filtered(run, text, numbers=numbers, **options)[0].tolist() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (printed("x,{a}\ny,{b}"), "several in turn"),
        ("time,a\n" + printed("{s},{a}") + "Total,20440\n", "line 42: 'Total' stands where a time should"),
        ("time,a,state\n12:00:00,,on\n" + printed("{s},{a},on"), "line 2: a value is missing"),
        ("time,a\n12:00:00,high\n" + printed("{s},{a}"), "line 2: 'high'"),
        ("12:00:00,about 5,on\n" + printed("{s},{a},on"), "line 1: 'about 5'"),
        (printed("x: {a}") + "y: 5\n" + printed("x: {a}"), "line 41: 'y: 5' is not like the other rows"),
        (printed("{a} mV\n{a} mV\n{u} V\n{b} mV"), "several in turn|unit in column 2|not like"),
        (printed("{a},{b}") + "507\n" + printed("{a},{b}"), "line 41: a value is missing"),
        (printed("{a}") + "12A\n" + printed("{a}"), "line 41: '12A'.*--numbers hex"),
        (
            printed("a:{a}", X[:9]) + printed("a:{a},b:{b}"),
            "rows from line 1 are not like those from line 10",
        ),
        (printed("{a}", X[:9]) + printed("{a},{b}"), "line 2: a value is missing"),
        (printed("{s} -> {a}") + "12:00:02.000 -> ovf\n" + printed("{s} -> {a}"), "line 41: 'ovf'"),
    ],
    ids=lambda value: value[:12],
)
def test_no_number_is_passed_over(run, text, cause):
    with pytest.raises(InputError, match=cause):
        run("in.txt", "out.csv", text)
