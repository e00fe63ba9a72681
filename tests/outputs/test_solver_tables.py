"""Tables as solvers print them."""

import itertools
import math
import shutil
import subprocess

import pytest

from tests.outputs.reading import NAN, assert_values, read, refusal

FORCES = "# Force\n# Time \ttotal_x total_y\tviscous_x viscous_y\n1 \t1 2\t4 5\n2 \t11 12\t14 15\n"
NETWORK = """
  Node Results at {hour}:00 hrs:
  ------------------------------------
                     Demand  Pressure
  Node                  L/s         m
  ------------------------------------
  10                   5.00     {pressure}
  11                   8.00     30.00
  9                  -13.00      0.00  Reservoir
"""
HOURS = "".join(NETWORK.format(hour=hour, pressure=pressure) for hour, pressure in enumerate([48.28, 46.35, 49.33]))
STEPS = """
 displacements (vx,vy) for set TIP and time  0.1000000E+01

         2 -4.293441E-17 -8.405705E-02
         3  6.765422E-17 -2.747807E-01

 displacements (vx,vy) for set TIP and time  0.2000000E+01

         2 -8.586881E-17 -1.681141E-01
         3  1.353084E-16 -5.495614E-01
"""
STAGE = "run 20\nStep Temp {}\n{} {} 1.5\n{} {} 1.6\nLoop time of 0.4 on 1 procs\n\n"
STAGES = STAGE.format("Press", 0, 300, 10, 900) + STAGE.format("Volume", 10, 900, 20, 420)
RESTARTED = STAGE.format("Press", 0, 300, 10, 900) + STAGE.format("Volume", 0, 500, 20, 420)
DATA_FRAME = "  time  prey pred (n)\n1  0.0 1e+01        1\n2  0.5 1e-05       NA\n"


@pytest.mark.parametrize(
    ("text", "rule", "expected"),
    [
        (FORCES, "{column: total_y}", 12),
        (FORCES, "{column: 3}", 12),
        ("# Time \t(total_x total_y total_z)\n1 \t(1 2 3)\n2 \t(11 12 13)\n", "{column: total_y}", 12),
        ("# Time\tmean(U)\tmean(p)\n1\t(1 2 3)\t4\n", "{u: {column: mean(U)_y}, p: {column: mean(p)}}", [2, 4]),
        (HOURS, "{after: 'Results at 1:00', column: Pressure, reduce: max}", 46.35),
        (HOURS, "{after: 'Results at 1:00', column: 2, reduce: sum}", 0),
        (STEPS, "{after: 'set TIP and time 0.1000000E+01', column: 3}", -0.2747807),
        (STEPS, "{after: displacements, column: 3, along: 1}", [-0.1681141, -0.5495614]),
        (STAGES, "{column: Temp, along: Step}", [300, 900, 420]),
        (STAGES.replace("Volume", "Press"), "{column: Temp, reduce: sum}", 1620),
        (RESTARTED, "{column: Temp, pick: first}", 300),
        (RESTARTED, "{column: Temp}", 420),
        (RESTARTED, "{after: Step Temp Press, column: Temp, reduce: max}", 900),
        ("# t y z\n0 1 7\n1 2 8\n# t z y\n2 9 3\n", "{column: y, along: t}", [1, 2, 3]),
        ("t y\n0 5\nt y z\n1 2 8\n2 3 9\n3 4 9\n", "{column: y, reduce: max}", 5),
        ("min 1\nmean 2\nmax 4\n", "{column: 2, reduce: sum}", 7),
        (DATA_FRAME, "{column: prey, along: time}", [10, 1e-5]),
        (DATA_FRAME, "{column: pred, along: time}", [1, NAN]),
        ('"time" "prey"\n"1" 0 10\n"2" 0.5 7\n', "{column: prey}", 7),
        ('"";"time";"prey"\n"1";0;10\n"2";0,5;7,5\n', "{column: prey}", 7.5),
        ("    t     q\n 0.500E+00-0.100-119\n 0.100E+01-0.200-119\n", "{column: q, along: t}", [-1e-120, -2e-120]),
        ("time [s] flow [m3/s]\n0 1\n1 2\n", "{column: flow, along: time}", [1, 2]),
        ("time [S1] [S2]\n0 1 2\n1 3 4\n", "{column: '[S1]', along: time}", [1, 3]),
        ("t,v(in,out),w\n0,1,2\n", "{column: 'v(in,out)'}", 1),
        ("y profile\nt y\n0 4\n1 5\n", "{column: y}", 5),
        ("T,t\n1,300\n", "{column: t}", 300),
        ("t y\n0 1\nWARNING: step cut\n1 2\n", "{column: y}", 2),
        ("t y\n0 1\n1 2\nElapsed 3\n", "{column: y}", 2),
        ("t y\n0 1\n1 2\n\nn res\n5 1e-9\n", "{column: y}", 2),
        ("t,y\n0,1\n1,2\nTotal,3\n", "{column: y, reduce: sum}", 3),
        ("t y\n0 1\n1 2\nsteps: 17\n", "{column: y, until: steps}", 2),
        ("id,y\n1,5\nA2,99\n3,4\n", "{column: y, reduce: max}", 99),
        ("t,y\n0,1.5e-05\n1,2.5e-05\n2,0.001", "{column: y}", 0.001),
        ("node,y\nA,1\nB,2\nTotal,3\n", "{column: y, reduce: sum}", 3),
    ],
)
def test_a_column_is_found(text, rule, expected):
    assert_values(read(text, rule), expected)


@pytest.mark.parametrize(
    ("text", "rule", "words"),
    [
        ("y,z\n2,86,101,6\n", "{column: y}", "4 cells"),
        ("t,y\n0,5.5\n1,2,345.5\n2,4\n", "{column: y}", "line 3"),
        ("t y\n0 1 234.5\n1 2 345.5\n", "{column: y}", "3 cells"),
        ("t\ty\n0\t1\t2\n", "{column: y}", "3 cells"),
        ("t y\n0 1\n1\n", "{column: y}", "line 3"),
        ("t,y\n0,1.250\n1,2.500\n2,3.7", "{column: y}", "cut short"),
        ("t,y\n0,1.255e-03\n1,2.511e-03\n2,3.712", "{column: y}", "cut short"),
        ("t y\n0 1\n1 *****\n", "{column: y}", "widen the field"),
        ("t y\n0 1\n1 2\nsteps: 17\n", "{column: y}", "until: steps"),
        ("t\tU\n0\t(1 2 3)\n", "{column: U}", "vector"),
        ("q (l/s),q (m3/s)\n1,2\n", "{column: q}", "full name"),
        ("x y\n0 1\n1 2\nx y\n0 3\n1 4\n", "{column: y, reduce: min}", "after"),
        (HOURS, "{column: Pressure, reduce: min}", "after"),
        (RESTARTED, "{column: Temp, along: Step, reduce: max}", "after"),
        (STEPS, "{column: 3, reduce: min}", "after"),
        ("     t    y\n0  0.0  1.5\n..  ...  ...\n99  0.5  2.5\n", "{column: y, reduce: max}", "left out"),
    ],
)
def test_a_doubtful_table_fails(text, rule, words):
    assert words in refusal(text, rule).partition("\n")[0]


@pytest.mark.parametrize("separator", [" ", ",", ";", "\t", " | "])
@pytest.mark.parametrize("cells", ["0.1 0.2", "10% 20%", "1D-1 .2", "0,1 0,2"])
def test_a_table_reads_the_same_wherever_it_stands(separator, cells):
    first, second = (f'"{cell}"' if separator in cell else cell for cell in cells.split())
    footers = [[], [["Totals", first]], [["Mean", first], ["Max", second]]]
    surroundings = [("", ""), ("Solver 2.1\n\n", ""), ("", "Done\n"), ("dt = 0.5\n", "\nIt took 3 s\n")]
    for labels, footer, (above, below) in itertools.product(["12", "ab"], footers, surroundings):
        rows = [["zone", "q"], [labels[0], first], [labels[1], second], *footer]
        text = above + "".join(separator.join(row) + "\n" for row in rows) + below
        assert read(text, "{column: q, reduce: sum}") == pytest.approx({"y": 0.3}), text


def test_a_batch_with_decimal_commas_fails():
    assert "4 cells" in refusal("y,z\n2,86,101,6\n", "[y, z]", batch=4)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_ngspice_prints_a_series_over_pages(folder):
    circuit = "rc\nV1 in 0 PULSE(0 1 0 1n 1n 1 2)\nR1 in out 1k\nC1 out 0 1u\n.tran 20u 5m\n.print tran v(out)\n.end\n"
    text = subprocess.run(["ngspice", "-b", folder.write("rc.cir", circuit)], capture_output=True, text=True).stdout
    assert text.count("Index") > 2
    series = "column: v(out), along: time"
    readings = read(text, f"{{half: {{{series}, crosses: 0.5}}, late: {{{series}, at: 4e-3}}}}")
    assert readings == pytest.approx({"half": 1e-3 * math.log(2), "late": 1 - math.exp(-4)}, rel=1e-3)


def test_a_table_whose_positions_fall_goes_on_past_a_message_and_a_page():
    for between in ("the solver was restarted\n", "\n z T\n"):
        assert_values(read(f" z T\n 0 10\n -1 11\n{between} -2 12\n -3 13\n", "{column: T, reduce: mean}"), 11.5)


def test_rows_that_may_be_missing_fail():
    unordered = " x T\n 3 10\n 1 11\n 2 9\nthe solver was restarted\n 0 12\n"
    assert "this table or to another" in refusal(unordered, "{column: T, reduce: max}")
    elided = "      t     h\n0     0   1.0\n..   ..   ...\n99   99   3.0\n\n[100 rows x 2 columns]\n"
    assert "rows left out" in refusal(elided, "{column: h, reduce: mean}")


def test_a_remark_behind_a_time_stamp_is_no_row():
    log = "".join(f"2024-01-01 10:00:0{i} INFO {line}\n" for i, line in enumerate(["step h", "1 0.5", "2 0.7", "{} 3"]))
    assert_values(read(log.format("elapsed"), "{column: h}"), 0.7)
    assert "may be the table's last row" in refusal(log.format("residual"), "{column: h}")
