import pytest

from ambray.errors import InputError
from ambray.io.fresh_folder import fresh_folder


def write(folder, name):
    with fresh_folder(folder) as scratch:
        (scratch / name).write_text("generated")


def test_unchanged_output_is_replaced_whole(tmp_path):
    write(tmp_path, "old.csv")
    write(tmp_path, "new.csv")
    assert [path.name for path in tmp_path.glob("[!.]*")] == ["new.csv"]


@pytest.mark.parametrize("name", ["zones.csv", "notes.txt"])
def test_a_folder_that_the_user_has_touched_is_left_alone(tmp_path, name):
    write(tmp_path, "zones.csv")
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="left as it is"):
        write(tmp_path, "zones.csv")
    assert (tmp_path / name).read_text() == "mine"
