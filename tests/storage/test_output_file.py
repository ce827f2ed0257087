import errno
import os

import pytest

from socqmc import InputError
from socqmc.storage.output_file import OutputFile, check_folder


def test_only_the_file_is_left_behind(tmp_path):
    (tmp_path / ".out.h5.draft").write_bytes(b"left by a kill")
    (tmp_path / ".out.h5.lock").touch()
    with OutputFile(tmp_path / "out.h5", overwrite=False) as file:
        file.write(b"one")
        file.write(b"two")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"out.h5": b"two"}


def test_an_existing_file_is_replaced_only_when_asked(tmp_path):
    path = tmp_path / "out.h5"
    path.write_bytes(b"precious")
    path.chmod(0o640)
    with pytest.raises(InputError, match="--overwrite"), OutputFile(path, overwrite=False):
        pass
    with OutputFile(path, overwrite=True) as file:
        assert path.read_bytes() == b"precious"
        file.write(b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o640)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("nowhere/out.h5", "does not exist"), (".", "is a folder"), ("x" * 300, "cannot be written")],
    ids=["no folder", "a folder", "too long"],
)
def test_an_unfit_path_is_refused_at_once(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause), OutputFile(tmp_path / name, overwrite=True):
        pass


def test_a_second_writer_is_refused(tmp_path):
    with OutputFile(tmp_path / "out.h5", overwrite=True):
        with (
            pytest.raises(InputError, match="another socqmc"),
            OutputFile(tmp_path / "out.h5", overwrite=True),
        ):
            pass
        assert (tmp_path / ".out.h5.lock").exists()


def test_a_full_disk_keeps_the_earlier_content(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with OutputFile(tmp_path / "out.h5", overwrite=False) as file:
        file.write(b"good")
        monkeypatch.setattr(os, "fsync", full)
        with pytest.raises(OSError, match="No space"):
            file.write(b"bad")
        assert not (tmp_path / ".out.h5.draft").exists()
    assert (tmp_path / "out.h5").read_bytes() == b"good"


def test_a_link_keeps_pointing_at_the_file(tmp_path):
    (tmp_path / "link.h5").symlink_to(tmp_path / "real.h5")
    with OutputFile(tmp_path / "link.h5", overwrite=False) as file:
        file.write(b"content")
    assert (tmp_path / "link.h5").is_symlink()
    assert (tmp_path / "real.h5").read_bytes() == b"content"


def test_a_folder_below_a_file_is_refused(tmp_path):
    (tmp_path / "file").touch()
    check_folder(tmp_path / "new" / "deeper")
    with pytest.raises(InputError, match="not a folder"):
        check_folder(tmp_path / "file" / "figures")
