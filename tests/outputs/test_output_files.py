"""Files by pattern, and variables in NetCDF and HDF5."""

import numpy as np
import pytest

from tests.outputs.reading import NAN, assert_values, read, refusal

netCDF4, h5py = pytest.importorskip("netCDF4"), pytest.importorskip("h5py")
LEVELS = np.array([[1.0, 10], [3, 20], [2, 60]])  # at three times, in two cells


def test_a_pattern_matches_one_file_that_the_run_made(folder):
    rule = "{from: 'out_*.txt'}"
    assert "no file that matches" in refusal("", rule)
    folder.write("out_0412.txt", "y = 1")
    folder.write("out_deck.txt", "y = 2")
    (folder.path / "out_latest.txt").symlink_to("out_0412.txt")
    assert_values(read("", rule, templates={"out_deck.txt": "deck.tpl"}), 1)
    assert "2 files match" in refusal("", rule)


@pytest.fixture(params=["NETCDF3_CLASSIC", "NETCDF4", "HDF5"])
def levels(request, folder):
    """`h`, packed as integers, along `time`; and `wet`, which has a fill value."""
    packing = {"scale_factor": 0.5, "add_offset": 1.0}
    if request.param == "HDF5":
        with h5py.File("out.nc", "w") as file:
            file["time"], file["h"], file["wet"] = np.float32([0, 0.1, 0.3]), np.int16(2 * LEVELS - 2), [4.0, -1, 6]
            file["h"].attrs.update(packing)
            file["wet"].attrs["_FillValue"] = -1.0
            file["h"].dims[0].attach_scale(file["time"])
        return
    with netCDF4.Dataset("out.nc", "w", format=request.param) as file:
        file.createDimension("time", None), file.createDimension("cell", 2)
        file.createVariable("time", "f4", ["time"])[:] = [0, 0.1, 0.3]
        file.createVariable("h", "i2", ["time", "cell"]).setncatts(packing)
        file["h"][:] = LEVELS
        file.createVariable("wet", "f8", ["time"], fill_value=-1)[:] = [4, -1, 6]


def of_file(keys):
    return f"{{from: '*.nc', {keys}}}"


def test_variables(levels):
    assert read("", of_file("variable: 'h[:, 0]'")) == {"y[0]": 1, "y[0.1]": 3, "y[0.3]": 2}
    assert_values(read("", of_file("variable: 'h[:, 1]', along: time, at: 0.2")), 40)
    assert_values(read("", of_file("variable: 'h[1:, 1]', along: time, reduce: argmin")), 0.1)
    assert_values(read("", of_file("variable: 'h[-1, 1]'")), 60)
    assert_values(read("", of_file("variable: h, reduce: mean")), 16)
    assert_values(read("", of_file("variable: wet")), [4, NAN, 6])


def test_faulty_variables(levels, folder):
    assert "'h[:, 0]'" in refusal("", of_file("variable: h"))
    assert "did you mean 'wet'" in refusal("", of_file("variable: wett"))
    assert "shape (3, 2)" in refusal("", of_file("variable: 'h[7, 0]'"))
    folder.write("out.nc", (folder.path / "out.nc").read_bytes()[:-12])
    assert "cut short" in refusal("", of_file("variable: wet"))


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize(("length", "types"), [(3, "i2 f8"), (None, "i2"), (None, "i1 i2 f4")])
def test_a_classic_file_is_refused_exactly_when_data_are_cut_off(folder, form, length, types):
    with netCDF4.Dataset("out.nc", "w", format=form) as file:
        file.title = "odd"
        file.createDimension("t", length)
        for name in types.split():
            file.createVariable(name, name, ["t"]).setncatts({"note": "abcde", "weights": np.int16([1, 2, 3])})
            file[name][:] = [1, 2, 7]
    whole, rule = (folder.path / "out.nc").read_bytes(), of_file(f"variable: '{name}[-1]'")
    end = whole.rindex(np.array(7, f">{name}").tobytes()) + int(name[1])
    folder.write("out.nc", whole[:end])
    assert read("", rule) == {"y": 7}
    for cut in (end - 1, 60, 3):
        folder.write("out.nc", whole[:cut])
        assert "cut short" in refusal("", rule)


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("i2", {"scale_factor": np.float32(0.1), "add_offset": 5.0, "_FillValue": np.int16(-3)}),
        ("i2", {"valid_range": np.int16([0, 50]), "scale_factor": 2.0}),
        ("f4", {"valid_min": np.float32(0), "missing_value": np.float32([2, 100])}),
        ("f8", {"valid_max": 50.0}),
        ("i1", {"_Unsigned": "true"}),
        ("i1", {"_Unsigned": "true", "_FillValue": np.int8(-3)}),
    ],
)
def test_plain_hdf5_is_decoded_as_netcdf4_decodes_the_same_data(folder, kind, attributes):
    stored = np.array([-3, 2, 40, 100], kind)
    with h5py.File("out.h5", "w") as file:
        file["h"] = stored
        file["h"].attrs.update(attributes)
    with netCDF4.Dataset("twin.nc", "w") as file:
        file.createDimension("x", 4)
        file.createVariable("h", kind, ["x"], fill_value=attributes.get("_FillValue"))[:] = stored
        file["h"].setncatts({key: value for key, value in attributes.items() if key != "_FillValue"})
        expected = file["h"][:].astype(float).filled(NAN).tolist()
    assert_values(read("", "{from: out.h5, variable: h}"), expected)


def test_links_of_hdf5_are_followed(folder):
    with h5py.File("other.h5", "w") as file:
        file["h"] = 4.0
    with h5py.File("out.h5", "w") as file:
        file["steps/7/h"] = 3.0
        file["soft"], file["zhard"] = h5py.SoftLink("/steps/7"), file["steps/7"]
        file["far"], file["broken"] = h5py.ExternalLink("other.h5", "/"), h5py.SoftLink("/nowhere")
    found = [read("", f"{{from: out.h5, variable: {group}/h}}")["y"] for group in ("soft", "zhard", "far")]
    assert found == [3, 3, 4] and "no variable" in refusal("", "{from: out.h5, variable: broken}")


def test_netcdf_of_an_old_library_keeps_its_default_fill_value(folder):
    with netCDF4.Dataset("out.nc", "w") as file:
        file.createDimension("x", 2), file.createDimension("y", 2)
        file.createVariable("h", "f4", ["x", "y"])[0] = [1, 3]
    with h5py.File("out.nc", "a") as file:
        del file.attrs["_NCProperties"]
    assert read("", of_file("variable: h, reduce: mean")) == {"y": 2}


def write_dated(units, calendar="standard"):
    with netCDF4.Dataset("out.nc", "w") as file:
        ocean = file.createGroup("ocean")
        ocean.createDimension("time", 3)
        ocean.createVariable("time", "i4", ["time"]).setncatts({"units": units, "calendar": calendar})
        ocean["time"][:] = [0, 24, 48]
        ocean.createGroup("top").createVariable("q", "f8", ["time"]).units = "m3/s"
        ocean["top/q"][:] = [1, 5, 2]


def test_a_time_axis_gives_dates_where_the_rule_has_dates(folder):
    write_dated("hours since 2020-02-28 00:00:00")
    assert list(read("", of_file("variable: ocean/top/q"))) == ["y[0]", "y[24]", "y[48]"]
    assert list(read("", of_file("variable: ocean/top/q, dates: year-first")))[1] == "y[2020-02-29]"
    assert_values(read("", of_file("variable: ocean/top/q, along: time, at: 2020-02-29T12:00")), 3.5)
    rule = of_file("variable: ocean/top/q, observed: gauge.csv, metric: bias")
    folder.write("gauge.csv", "time,q\n2020-02-28,1\n2020-03-01,1\n")
    assert_values(read("", rule), 0.5)
    write_dated("hours since 2020-02-28", "noleap")
    assert_values(read("", rule), 2)
    write_dated("hours since 2020-02-28", "360_day")
    assert "no ordinary dates" in refusal("", rule)
    for header in ("time (min),q", "time,q (L/s)"):
        folder.write("gauge.csv", f"{header}\n0,1\n24,1\n")
        assert "convert the measurements" in refusal("", rule)


def test_positions_from_text_from_a_field_and_from_an_auxiliary_coordinate(folder):
    with netCDF4.Dataset("out.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("t", 3), file.createDimension("cell", 2), file.createDimension("letters", 10)
        file.createVariable("Times", "S1", ["t", "letters"])[:] = [list(f"2020-03-0{day}") for day in (1, 2, 4)]
        file.createVariable("age", "f8", ["t"])[:] = [10, 20, 30]
        file.createVariable("z", "f8", ["t", "cell"])[:] = LEVELS + 100
        file.createVariable("h", "f8", ["t", "cell"]).coordinates = "age"
        file["h"][:] = LEVELS
    assert list(read("", of_file("variable: 'h[:, 0]', along: Times")))[-1] == "y[2020-03-04]"
    assert read("", of_file("variable: 'h[:2, 1]', along: z")) == {"y[110]": 10, "y[120]": 20}
    assert read("", of_file("variable: 'h[:, 0]', reduce: argmax")) == {"y": 20}
