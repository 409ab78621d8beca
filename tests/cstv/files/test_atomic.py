import errno
import os

import pytest

from cstv._files.atomic import atomic_write, check_outputs, write_text

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and permissions")


@pytest.fixture
def existing(tmp_path):
    (path := tmp_path / "old.txt").write_text("old")
    return path


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(existing, error):
    with pytest.raises(type(error)), atomic_write(existing, force=True) as file:
        file.write(b"half")
        raise error
    assert list(existing.parent.iterdir()) == [existing]
    assert existing.read_text() == "old"


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    path = tmp_path / "a.txt"
    with pytest.raises(FileExistsError, match="--force"), atomic_write(path, force=False):
        path.write_text("theirs")
    assert path.read_text() == "theirs"


@posix_only
def test_replacing_keeps_permissions_and_links(existing):
    existing.chmod(0o600)
    (link := existing.with_name("link")).symlink_to(existing)
    write_text(link, "new", force=True)
    assert link.is_symlink()
    assert (existing.read_text(), existing.stat().st_mode & 0o777) == ("new", 0o600)


@posix_only
@pytest.mark.parametrize("make", ["symlink_to", "hardlink_to"])
def test_an_input_is_safe_under_any_name(existing, make):
    getattr(alias := existing.with_name("alias"), make)(existing)
    with pytest.raises(ValueError, match="is an input"):
        check_outputs([alias], [existing], force=True)


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["old.txt"], "exists already"),
        (["missing/a"], "no folder"),
        (["old.txt/a"], "no folder"),
        (["."], "is a folder"),
        (["a", "./a"], "two outputs"),
        pytest.param(["x" * 300], "too long", marks=posix_only),
    ],
)
def test_bad_outputs_are_found_in_advance(existing, names, cause):
    with pytest.raises((ValueError, OSError), match=cause):
        check_outputs([existing.parent / name for name in names], [], force=False)
    assert list(existing.parent.iterdir()) == [existing]
