import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from ambray.errors import InputError
from ambray.io import archives
from ambray.io.tables import read_table

TEXT = ("id,n\n" + "".join(f"{at},{at**3 % 997}\n" for at in range(3000))).encode()


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", "About this export")
        archive.writestr("__MACOSX/._calls.csv", b"\0\5")
        archive.writestr("calls.csv", content)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [zipped, gzip.compress, bz2.compress, lzma.compress])
def test_an_archive_is_read_whole_or_refused(tmp_path, pack):
    (path := tmp_path / "calls.dat").write_bytes(packed := pack(TEXT))
    assert len(read_table(path)) == 3000
    middle = len(packed) // 2
    for damaged in (packed[:middle], packed[:middle] + bytes(40) + packed[middle + 40 :]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=r"calls\.dat .*damaged"):
            read_table(path)


@pytest.mark.parametrize("pack", [zipped, gzip.compress])
def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(archives, "RATIO_FROM_BYTES", 2**20)
    (path := tmp_path / "calls.dat").write_bytes(pack(b"id,n\n" + b"1,1\n" * 2**20))
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        read_table(path)
