import pytest

from pipeline.families import generate


@pytest.fixture
def network(tmp_path):
    def make(data, **settings):
        (tmp_path / "net").write_bytes(data.encode() if isinstance(data, str) else data)
        return generate("backbone", {"network": tmp_path / "net", "contents": 5, **settings}, 0)

    return make
