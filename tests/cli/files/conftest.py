import pytest

from cholarray.cli.files import read_rows


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "rows.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_rows(str(path), **options)

    return read
