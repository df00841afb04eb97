import pytest

import lagrange as lg


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Save text or bytes as a file, and read that."""
    path = tmp_path_factory.mktemp("files") / "orbit"

    def read(text, reader=lg.read, **options):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return reader(path, **options)

    return read
