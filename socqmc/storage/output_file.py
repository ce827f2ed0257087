"""An output path that is checked before the work starts and replaced whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
import sys
from pathlib import Path
from types import TracebackType

from socqmc.errors import InputError

PathLike = str | os.PathLike[str]


def check_folder(path: PathLike) -> None:
    """Refuse a folder that could not be made or written, without making it."""
    folder = Path(os.path.abspath(os.path.expanduser(path)))
    nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(os.fspath(path), f"{nearest} is not a folder that can be written. Choose another.")


class OutputFile:
    """Reserves a path for one writer. After a kill at any moment the path holds a complete file."""

    def __init__(self, path: PathLike, *, overwrite: bool) -> None:
        self.name = os.fspath(path)
        # A link is followed, so that replacing the file does not replace the link.
        self.path = Path(os.path.realpath(os.path.expanduser(path)))
        self._draft = self.path.parent / f".{self.path.name}.draft"
        self._lock_path = self.path.parent / f".{self.path.name}.lock"
        self._overwrite = overwrite
        self._lock = -1

    def __enter__(self) -> OutputFile:
        try:
            self._refuse_unfit_path()
            self._take_lock()
        except OSError as error:
            raise self._unwritable(error) from None
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        for leftover in (self._draft, self._lock_path):
            with contextlib.suppress(OSError):
                leftover.unlink()
        os.close(self._lock)

    def write(self, content: bytes) -> None:
        """Raises OSError, with the earlier content intact, if the disk refuses."""
        try:
            self._draft.unlink(missing_ok=True)
            with open(self._draft, "xb") as draft:
                draft.write(content)
                draft.flush()
                os.fsync(draft.fileno())
            with contextlib.suppress(OSError):
                shutil.copymode(self.path, self._draft)
            os.replace(self._draft, self.path)
        except OSError:
            with contextlib.suppress(OSError):
                self._draft.unlink()
            raise

    def write_or_refuse(self, content: bytes) -> None:
        try:
            self.write(content)
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(self.name, f"cannot be written ({error.strerror}). Choose another path.")

    def _refuse_unfit_path(self) -> None:
        if not self.path.parent.is_dir():
            raise InputError(self.name, "its folder does not exist. Create it, or choose another path.")
        if not self.path.exists():
            return
        if not self.path.is_file():
            raise InputError(self.name, "is a folder or a device. Give the name of a file.")
        if not self._overwrite:
            raise InputError(self.name, "already exists. Choose another name, or pass --overwrite.")
        if not os.access(self.path, os.W_OK):
            raise InputError(self.name, "is read-only. Make it writable, or work on a copy.")

    def _take_lock(self) -> None:
        """Creating the lock also proves that the folder can be written. A kill releases it."""
        self._lock = os.open(self._lock_path, os.O_RDWR | os.O_CREAT, 0o666)
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Any other error is a file system without locks, which clusters do have.
            if error.errno == errno.EWOULDBLOCK:
                os.close(self._lock)
                message = "another socqmc process is writing it. Wait for that one, or choose another name."
                raise InputError(self.name, message) from None
