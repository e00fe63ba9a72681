"""How long a classic NetCDF file (CDF-1, CDF-2 or CDF-5) must be, by its header.

The NetCDF library gives zeros for what lies beyond the end of such a file, so a file that is cut short looks whole.
The layout is that of the NetCDF Users Guide, "File Format Specifications".
"""

import math
import os
from typing import BinaryIO

_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def is_cut_short(path: str) -> bool:
    """Whether the file ends before the last value that its header announces."""
    with open(path, "rb") as file:
        try:
            return _Header(file).end_of_data() > os.fstat(file.fileno()).st_size
        except (EOFError, LookupError, OverflowError):
            return True


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    def __init__(self, file: BinaryIO) -> None:
        self.file, version = file, file.read(4)[3]
        self.count_size, self.offset_size = (8 if version == 5 else 4), (4 if version == 1 else 8)

    def end_of_data(self) -> int:
        records = self._count()
        lengths = []
        for _ in range(self._list_length()):
            self._skip(self._count())  # the dimension's name
            lengths.append(self._count())
        self._skip_attributes()
        variables = [self._variable(lengths) for _ in range(self._list_length())]
        ends = [start + size for start, size, has_records in variables if not has_records]
        in_records = [(start, size) for start, size, has_records in variables if has_records]
        is_streamed = records == 256**self.count_size - 1  # then the file's length gives the number of records
        if in_records and records and not is_streamed:
            stride = sum(_padded(size) for _, size in in_records) if len(in_records) > 1 else in_records[0][1]
            ends += [start + (records - 1) * stride + size for start, size in in_records]
        return max(ends, default=0)

    def _variable(self, lengths: list[int]) -> tuple[int, int, bool]:
        """Return where the variable starts, the bytes that it takes (in one record), and whether it has records."""
        self._skip(self._count())
        shape = [lengths[self._count()] for _ in range(self._count())]
        self._skip_attributes()
        size = _TYPE_SIZES[self._integer(4)] * math.prod(filter(None, shape))
        self._count()  # the size as it is stated, which overflows for a large variable
        return self._integer(self.offset_size), size, shape[:1] == [0]

    def _skip_attributes(self) -> None:
        for _ in range(self._list_length()):
            self._skip(self._count())
            self._skip(_TYPE_SIZES[self._integer(4)] * self._count())

    def _list_length(self) -> int:
        self._integer(4)  # the list's tag
        return self._count()

    def _count(self) -> int:
        return self._integer(self.count_size)

    def _integer(self, size: int) -> int:
        data = self.file.read(size)
        if len(data) < size:
            raise EOFError
        return int.from_bytes(data, "big")

    def _skip(self, size: int) -> None:
        self.file.seek(_padded(size), os.SEEK_CUR)
