"""Files that resemble a known layout are read right, or refused."""

import json
import random
import struct
from collections import Counter

import pyarrow as pa
import pytest

from homnc_core.errors import InputError, InputWarning
from homnc_core.formats import limits
from homnc_core.formats.disk.files import read_chunks
from homnc_core.formats.logs.reading import LogReader
from homnc_core.formats.options import Options
from tests.homnc_core.formats.samples import refusal

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*each row counts as one request")

_RANDOM = random.Random(1)
IDS = _RANDOM.choices(range(1, 9), k=60)


def rows(cells, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in cells)


def sizes(path, text, **more):
    path.write_text(text)
    log = LogReader(path, options=Options(), has_users=False, sizes=True, **more)
    return [size for batch in log for size in batch.size.top]


@pytest.mark.parametrize(
    "cells",
    [
        [(0, 2, 1, 0), (1, 0, 3, 2), (3, 4, 0, 1)],
        [(user, *_RANDOM.choices(range(100, 900), k=5)) for user in range(6)],
        [(1_700_000_000 + 60 * at, *_RANDOM.choices(range(9), k=4)) for at in range(9)],
        [_RANDOM.choices(range(5), k=3) for _ in range(40)],
        [(at // 5, item, 1 + at % 4) for at, item in enumerate(IDS)],
        [(at * 7 % 5, item, 1 + at % 5, 880_000_000 + at) for at, item in enumerate(IDS)],
        [(at, "REST.GET.OBJECT", item) for at, item in enumerate(IDS)],
    ],
    ids=[
        "matrix",
        "with row numbers",
        "with times",
        "three columns",
        "user item count",
        "ratings",
        "time operation id",
    ],
)
def test_other_tables_of_numbers_are_not_time_id_size(counted, cells):
    assert "no header, in which column 1 is" in refusal(lambda: counted(rows(cells), has_users=False))


@pytest.mark.parametrize("further", [(), (0,), (0, 77_000)])
def test_a_trace_with_small_sizes_and_further_columns_is_read(tmp_path, further):
    text = rows((at // 3, item, item + 1, *further) for at, item in enumerate(IDS))
    assert sizes(tmp_path / "log", text) == [item + 1 for item in IDS]


def test_a_keys_length_is_not_its_size(tmp_path, counted):
    values = [item * 500 * (at % 4 > 0) for at, item in enumerate(IDS)]
    text = rows((at // 9, f"key{IDS[at]}", 4, value, at % 3, "get", 0) for at, value in enumerate(values))
    assert "Give family.size_column" in refusal(sizes, tmp_path / "log", text)
    assert sizes(tmp_path / "log", text, size=4) == values
    assert counted(text, has_users=False) == Counter(("0", f"key{item}") for item in IDS)


@pytest.mark.parametrize(
    ("head", "record"),
    [(b"", "<IQIBHq"), (b"", "<IQIIq"), (struct.pack("<Q", 0x123456789ABCDEF0).ljust(8192, b"\0"), "<IQIq")],
    ids=["27 bytes", "28 bytes", "lcs"],
)
def test_a_name_does_not_make_a_binary_trace(tmp_path, head, record):
    extra = [1] * (len(record) - 5)
    data = b"".join(struct.pack(record, at, item, 100, *extra, at + 3) for at, item in enumerate(IDS * 2))
    (path := tmp_path / "t.oracleGeneral.bin").write_bytes(head + data)
    assert "Convert it" in refusal(list, LogReader(path, options=Options(), has_users=False))


def test_a_named_binary_trace_needs_no_next_access(tmp_path):
    data = b"".join(struct.pack("<IQIq", at, item, 100, 2**50) for at, item in enumerate(IDS))
    (path := tmp_path / "t.oracleGeneral.bin").write_bytes(data)
    assert sum(len(batch.user) for batch in LogReader(path, options=Options(), has_users=False)) == 60


def test_squids_errors_are_no_contents(counted):
    text = (
        "1600000000.5 0 10.1.1.1 NONE_NONE/400 0 - error:invalid-request - HIER_NONE/- -\n"
        "1600000001.5 7 10.1.1.2 TCP_MISS/200 9 GET http://b.example/ - HIER_NONE/- -\n"
    )
    with pytest.warns(InputWarning, match="line 1.*left out"):
        assert counted(text) == {("10.1.1.2", "http://b.example/"): 1}


@pytest.mark.parametrize("title", ["id.orig_h", "src_ip", "remote_addr", "source.address"])
def test_many_servers_do_not_outnumber_the_clients_title(counted, title):
    log = [
        {"host": f"s{item}.example", "dst": f"10.9.9.{item}", title: f"10.0.0.{at % 2}", "uri": "/a"}
        for at, item in enumerate(IDS)
    ]
    with pytest.warns(InputWarning, match=f"taken from the column '{title}'"):
        assert counted("\n".join(map(json.dumps, log))) == {("10.0.0.0", "/a"): 30, ("10.0.0.1", "/a"): 30}


def test_a_host_that_is_the_clients_own_name_stays_the_user(counted):
    with pytest.warns(InputWarning, match="taken from the column 'host'"):
        found = counted("host,src_ip,url\n" + rows((f"pc{item}", f"10.0.0.{item}", "/a") for item in IDS))
    assert found == Counter((f"pc{item}", "/a") for item in IDS)


@pytest.mark.parametrize("repeats", [1, 100])
@pytest.mark.parametrize("separator", [" ", "  ", ",", "\t"])
@pytest.mark.parametrize("first", range(3))
def test_rows_may_lack_fields_that_nobody_uses(counted, repeats, separator, first):
    kinds = [
        (1, "PUT", "aa", 9),
        (2, "GET", "bb", 9, 0, 8),
        (3, "DELETE", "cc"),
        *[(4, "GET", "bb", 9, 0, 8)] * 2,
    ]
    text = rows((kinds[first:] + kinds[:first]) * repeats, separator)
    expected = {("0", "aa"): repeats, ("0", "bb"): 3 * repeats, ("0", "cc"): repeats}
    assert counted(text, None, 3, has_users=False) == expected


def test_a_short_row_below_a_header_is_read_unless_it_may_be_cut_off(counted):
    assert counted("user,url,note\na,/x\nb,/y,z\n") == {("a", "/x"): 1, ("b", "/y"): 1}
    assert "cut off" in refusal(counted, "user,url,note\na,/x,z\nb,/fi")


def test_a_title_with_a_number_is_no_short_row(counted):
    with pytest.warns(InputWarning, match="read as a title"):
        assert counted("Log, 2020\nann,7,x\nann,7,y\n", 1, 2) == {("ann", "7"): 2}


def test_a_long_comment_is_no_long_row(counted):
    with pytest.warns(InputWarning, match="line 2: read as a comment"):
        assert counted("1 a\n# the server starts again\n1 a\n", 1, 2) == {("1", "a"): 2}


def test_a_separator_within_a_name_does_not_pass_in_silence(counted):
    assert "Put quotes" in refusal(counted, "a,/x\nb,/y?q=1,2\nc,/x\n", 1, 2)
    assert "Put quotes" in refusal(counted, "a,x,2\nb,y,0,5\nc,x,1\nd,x,1,5\ne,x,3\n", 1, 2, 3)
    with pytest.warns(InputWarning, match="column 3 is '0'"):
        counted("b,y,0,5\na,x,2\nc,x,1\n", 1, 2, 3)
    with pytest.warns(InputWarning, match="column 2 is 'Star'"):
        counted("1 Alien\n2 Star Wars\n1 Alien\n", 1, 2)


def test_a_servers_log_may_have_runs_of_spaces(counted):
    text = '10.0.0.1  -  -  [01/Jan/2020:00:00:01 +0000]  "GET /a HTTP/1.1"  200  5  "-"  "A"\n'
    assert counted(text) == {("10.0.0.1", "/a"): 1}


def test_a_comma_in_a_user_agent_separates_nothing(counted):
    text = rows((f"9f{at} store 10.0.0.1 a.png", '"Browser (like, another)"') for at in range(3)).replace(
        ',"', ' "'
    )
    assert "3 is '10.0.0.1', 4 is 'a.png'" in refusal(counted, text)


@pytest.mark.parametrize("separator", [" ", "~", "::", ";"])
@pytest.mark.parametrize("header", [False, True])
def test_a_separator_that_is_given_wins(tmp_path, separator, header):
    (tmp_path / "log").write_text(rows([("user", "url")] * header + [("a,1", "/x,y,z")] * 2, separator))
    log = LogReader(tmp_path / "log", *(() if header else (1, 2)), options=Options(separator=separator))
    assert sum(len(batch.user) for batch in log) == 2
    assert (log.users.to_pylist(), log.contents.to_pylist()) == (["a,1"], ["/x,y,z"])


def test_a_closing_total_is_pointed_out(counted):
    with pytest.warns(InputWarning, match="line 4.*'Total' is read as a name"):
        counted("content,count\na,1\nb,2\nTotal,3\n", has_users=False)


def test_a_long_window_of_zstd_is_not_called_damage(tmp_path):
    # A frame with a window of 2 GiB, and one raw block.
    (tmp_path / "log").write_bytes(b"\x28\xb5\x2f\xfd\x00\xa8" + b"\x11\x00\x00" + b"7\n")
    assert "zstd -d --long=31" in refusal(list, LogReader(tmp_path / "log", options=Options()))


def test_nothing_is_parsed_of_a_file_that_unpacks_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREELY_UNPACKED_BYTES", 2**21)
    (tmp_path / "log").write_bytes(pa.compress(b"\n" * 2**22, "zstd", asbytes=True))
    with pytest.raises(InputError, match="200 times"):
        next(read_chunks(tmp_path / "log", 2**20))


@pytest.mark.parametrize(
    "pairs",
    [
        [(at % 7, 100 + item) for at, item in enumerate(IDS)],
        [(at % 7, 100 + item * (at % 5 == 0)) for at, item in enumerate(IDS)],
        [(at // 9, 100 + at // 3) for at in range(60)],
        [(at, 100 + item) for at, item in enumerate(IDS)],
    ],
    ids=["plain", "one hot item", "items in pieces", "users come once"],
)
def test_time_user_item_does_not_pass_in_silence_for_time_id_size(counted, pairs):
    with pytest.warns(InputWarning, match="is read as `time id size`.*family.content_column"):
        counted(rows((1_700_000_000 + at, *pair) for at, pair in enumerate(pairs)), has_users=False)


def test_a_scan_of_blocks_is_a_trace_beyond_doubt(tmp_path):
    text = rows((at, 900 + at, 4096 * item) for at, item in enumerate(IDS))
    assert sizes(tmp_path / "log", text) == [4096 * item for item in IDS]
