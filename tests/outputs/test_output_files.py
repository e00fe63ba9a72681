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
