import gzip
import os
import re
from contextlib import nullcontext
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from homnc_core import solve
from homnc_core.errors import InputError, InputWarning
from pipeline.cli import main
from pipeline.families import generate, generate_workload, try_inputs

REQUESTS = [("007", "/Győr"), ("NA", "/b"), ("NA", "/b"), ("007", "/b"), ("7", "/c"), ("NA", "/c")]
# Along a meridian, a thousandth of a degree is 111 metres.
SITES = "latitude,longitude\n47.500,19\n47.502,19\n47.510,19\n"
POSITIONS = "latitude,longitude\n47.501,19\n47.511,19\n"


def lines(form):
    return "".join(f"{form.format(*request)}\n" for request in REQUESTS)


LOG = "user,content\n" + lines("{},{}")
COMMON = '{} - - [01/Aug/1995:00:00:01 -0400] "GET {} HTTP/1.0" 200 1839'


@pytest.fixture
def point(tmp_path):
    def settings(path=LOG, sites=SITES, positions=POSITIONS, **others):
        for key, content in {"path": path, "sites": sites, "positions": positions}.items():
            if content is not None:
                others[key] = tmp_path / key
                others[key].write_bytes(content.encode() if isinstance(content, str) else content)
        return {"radius": 150, **others}

    return settings


def trace(settings, seed=0):
    return generate("trace", settings, seed)


def test_a_log_gives_counts_and_positions_are_reused(point):
    instance = trace(point())
    assert (instance.users, instance.contents) == (("007", "NA", "7"), ("/Győr", "/b", "/c"))
    assert instance.demand.toarray().tolist() == [[1, 1, 0], [0, 2, 1], [0, 0, 1]]
    assert instance.links.toarray().tolist() == [[1, 1, 0], [0, 0, 1], [1, 1, 0]]


def test_the_first_sites_are_taken(point):
    assert trace(point(caches=1)).links.toarray().tolist() == [[1], [0], [1]]


def test_the_radius_is_in_metres(point):
    assert trace(point(radius=112)).links.nnz == 5
    with pytest.warns(InputWarning, match="No user is within"):
        assert trace(point(radius=111)).links.nnz == 0


def test_the_busiest_users_and_contents_can_be_kept(point):
    instance = trace(point(users=2, contents=2))
    assert (instance.users, instance.contents) == (("007", "NA"), ("/b", "/c"))
    assert instance.demand.toarray().tolist() == [[1, 0], [2, 1]]
    assert instance.links.toarray().tolist() == [[1, 1, 0], [0, 0, 1]]


def test_counts_add_up_and_need_not_be_whole(point):
    log = "user,content,hits\na,x,0.5\nb,x,3/4\na,x,0.5\nc,y,0\n"
    assert trace(point(log, count_column="hits")).weights.tolist() == [1, 0.75, 0]
    assert trace(point(log, count_column="hits", users=1)).users == ("a",)


@pytest.mark.parametrize(
    ("places", "start"),
    [
        ({"sites": None}, "dd2ce7e5ff7972d7"),
        ({"positions": None}, "f3b60013c6db1801"),
        ({"sites": None, "positions": None}, "8b3bb89dc0953fef"),
    ],
)
def test_missing_places_come_from_the_seed_and_never_change(point, places, start):
    settings = point(**places, radius=400)
    assert trace(settings).instance_id[:16] == start
    assert len({trace(settings, seed).instance_id for seed in range(5)}) > 1


def test_scattered_users_stay_among_sites_across_the_date_line(point):
    settings = point(sites="lat,lon\n0,179.9995\n0,-179.9995\n", positions=None)
    assert trace(settings).links.nnz == 6


@pytest.mark.parametrize(
    "form",
    [
        {"path": LOG.encode("utf-8-sig")},
        {"path": LOG.replace("\n", "\r\n").encode("utf-16")},
        {"path": LOG.encode("cp1250"), "encoding": "cp1250"},
        {"path": gzip.compress(LOG.encode())},
        {"path": "My log\n\nURL;Time;Client\n" + lines('"{1}";12:00; {0} ')},
        {"path": "who\twhat\n" + lines("{}\t{}"), "user_column": "who", "content_column": "what"},
        {"path": "who,what\n" + lines("{},{}"), "column": ["user=who", "content=what"]},
        {"path": lines("9,{1},{0}"), "user_column": 3, "content_column": 2},
        {"path": lines("{} {}"), "user_column": 1, "content_column": 2},
        {"path": lines(COMMON)},
        {"path": gzip.compress(lines(COMMON + ' "-" "Mozilla/5.0 (X11; Linux)"').encode())},
        {"sites": "Name;LON;LAT\nA;19;47,5\nB;19;47,502\nC;19;47,51\n"},
        {"sites": SITES.encode("utf-16"), "positions": gzip.compress(POSITIONS.encode())},
        {"sites": SITES.replace("latitude", "y"), "column": "latitude=y"},
    ],
)
def test_files_as_people_bring_them_give_the_same_instance(point, form):
    assert trace(point(**form)).instance_id == trace(point()).instance_id


def test_a_log_may_be_parquet(point, tmp_path):
    users, contents = zip(*REQUESTS, strict=True)
    pq.write_table(pa.table({"user": users, "content": contents}), tmp_path / "log.parquet")
    assert trace({**point(), "path": tmp_path / "log.parquet"}).instance_id == trace(point()).instance_id


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"path": "who,content\na,b\n"}, "family.user_column="),
        ({"content_column": "contnet"}, "'contnet'"),
        ({"path": "user,content\n"}, "holds no request"),
        ({"path": "user,content,count\na,b,-1\n"}, "line 2"),
        ({"path": 'user,content,count\na,b,"1,234"\n'}, "family.decimal"),
        ({"caches": 4}, "has 3 sites"),
        ({"sites": "latitude,longitude\n"}, "there is no row"),
        ({"sites": "latitude,longitude\n145,-37\n"}, "line 2, column 'latitude': 145 is not a latitude"),
        ({"positions": "latitude,longitude\n1,nan\n"}, "line 2, column 'longitude'"),
        ({"positions": "latitude,longitude\n1,2\n1,\n"}, "line 3, column 'longitude'"),
        ({"positions": "latitude,y\n1,2\n"}, "no column 'longitude'"),
    ],
)
def test_bad_files_are_refused_before_any_run(point, form, message):
    with pytest.raises(InputError, match=re.escape(message)):
        try_inputs("trace", [point(**form)])


@pytest.mark.skipif(not os.environ.get("HOMNC_TEST_DATA"), reason="HOMNC_TEST_DATA is not set")
def test_priced_and_compact_agree_on_the_nasa_log_in_melbourne():
    data = Path(os.environ["HOMNC_TEST_DATA"])
    files = {
        "path": data / "nasa-http" / "nasa_19950801.tsv",
        "sites": data / "eua" / "site-optus-melbCBD.csv",
        "positions": data / "eua" / "users-melbcbd-generated.csv",
    }
    instance = trace({**files, "user_column": "client", "content_column": "url", "caches": 4, "radius": 500})
    assert (len(instance.caches), len(instance.users), len(instance.contents)) == (4, 2365, 1746)
    assert instance.weights.sum() == 30_969
    priced, compact = solve(instance, "priced"), solve(instance, "compact")
    assert priced.status == compact.status == "optimal"
    assert priced.value == compact.value > 0


TRACE = "".join(f"{time} {time % 7} 100\n" for time in range(700))


def test_the_seed_deals_the_requests_of_a_trace_evenly_to_the_users(point):
    instance = trace(point(TRACE, deal_to=5))
    demand = instance.demand.toarray()
    assert instance.users == tuple("01234")
    assert demand.sum(axis=0).tolist() == [100] * 7
    assert all(100 < requests < 180 for requests in demand.sum(axis=1))
    assert trace(point(TRACE, deal_to=5), seed=1).instance_id != instance.instance_id


def test_each_request_of_a_count_is_dealt_by_itself(point):
    counted = trace(point("content,count\na,30\nb,0\nc,2\n", deal_to=3)).demand.toarray()
    assert (
        counted[:, [0, 2]].tolist()
        == trace(point("a\n" * 30 + "c\nc\n", deal_to=3)).demand.toarray().tolist()
    )
    assert counted[:, 0].all()


@pytest.mark.parametrize("more", [{}, {"train": 0.37}, {"train": 0.5, "users": 2, "contents": 3}])
def test_a_log_too_long_to_keep_gives_the_same_instances(point, monkeypatch, more):
    def ids():
        made = generate_workload("trace", point(TRACE, deal_to=5, **more), 0)
        return made.instance.instance_id, made.test and made.test.instance_id

    whole = ids()
    monkeypatch.setattr("homnc_core.formats.logs.reading.BLOCK_BYTES", 24 * 30)
    monkeypatch.setattr("pipeline.families.inputs.request_log.KEPT_ROWS", 10)
    assert ids() == whole


def test_sites_may_go_by_number_and_have_names(point):
    towers = "LTE,north,19,47.500\nLTE,mid,19,47.502\nLTE,far,19,47.510\n"
    by_number = trace(point(sites=towers, column=["latitude=4", "longitude=3"]))
    assert by_number.instance_id == trace(point()).instance_id
    assert trace(point(sites=towers, column=["latitude=4", "longitude=3", "cache=2"], caches=2)).caches == (
        "north",
        "mid",
    )
    assert trace(point(sites="id,lat,lon\nx,47.5,19\n", column="cache=id")).caches == ("x",)
    with pytest.raises(InputError, match="already listed"):
        trace(point(sites=towers, column=["latitude=4", "longitude=3", "cache=1"]))


def test_a_far_site_is_named_and_users_can_be_put_near_the_sites(point):
    settings = point(TRACE, SITES + "-38,179.9999\n", None, deal_to=400)
    with pytest.warns(InputWarning, match=r"site 3 \(.*line 5.*family\.scatter=sites"):
        trace(settings)
    links = trace({**settings, "scatter": "sites"}).links.toarray()
    assert links.any(axis=1).all()
    assert 70 < links[:, 3].sum() < 130
    # Two discs of 150 m whose centres are 222 m apart share 15% of their area.
    assert 15 < links[:, :2].all(axis=1).sum() < 50
    assert trace({**settings, "scatter": "sites", "sites": None}).links.toarray().any(axis=1).all()


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("host,url\nshop,/a\nshop,/b\n", "only one user"),
        ("user,url,count\na,b,0\n", "no request"),
        ("user,url\na,x\n-,x\nb,x\n", "whose user is '-'"),
        ("user,url\n" + lines("{},/x"), "only one content"),
        ("user,url\na,1\nb,2\na,3\nb,4\na,5\n", "no content is requested twice"),
    ],
)
def test_a_degenerate_log_gives_a_warning(point, log, message):
    with pytest.warns(InputWarning, match=message):
        trace(point(log))


@pytest.mark.parametrize("command", ["generate", "plan"])
def test_a_command_says_once_what_it_took_and_what_it_doubts(point, tmp_path, capsys, command):
    path, out = point("who,what\n1,10\n2,11\n3,10\n")["path"], tmp_path / "out.json"
    words = ["family=trace", f"family.path='{path}'", "family.user_column=1", "family.content_column=2"]
    assert main([command, *words, *(["--out", str(out)] if command == "generate" else [f"out='{out}'"])]) == 0
    warning, summary = capsys.readouterr().err.splitlines()
    assert "read as a header" in warning
    assert summary.endswith(
        "a table (user from 'who', content from 'what'): 3 users, 2 contents, 3 requests."
    )


@pytest.mark.parametrize(
    ("log", "others", "words"),
    [
        ("user,content\n192.0.2.1:50,a\n192.0.2.1:51,a\n", {}, "only their ports differ"),
        ("7\n8\n*\n7\n", {"deal_to": 2}, "though all others are numbers"),
        (LOG, {"train": 0.1}, "leaves no request"),
    ],
)
def test_ports_marks_and_an_empty_training_part_get_a_warning(point, log, others, words):
    with pytest.warns(InputWarning, match=words):
        trace(point(log, **others))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("names", "in_order"),
    [
        ("access.log access.log.1", False),
        ("access.log.1 access.log.2.gz", False),
        ("access.log access.log-20200101", False),
        ("day9.csv day10.csv", False),
        ("day09.csv day10.csv", True),
        ("access.log-20200101 access.log-20200102.gz", True),
        ("access.log.00 access.log.01", True),
    ],
)
def test_files_whose_names_do_not_sort_by_time_get_a_warning_where_order_counts(tmp_path, names, in_order):
    for name in names.split():
        (tmp_path / name).write_text(LOG)
    settings = {"path": tmp_path, "radius": 2000}
    trace(settings)
    with nullcontext() if in_order else pytest.warns(InputWarning, match="seems to be the later one"):
        try_inputs("trace", [settings | {"train": 0.5}])


@pytest.mark.parametrize("mark", ".,")
def test_degrees_with_three_decimals_are_not_thousands(point, mark):
    sites = "lat;lon\n47.500;19.000\n47.502;19.000\n47.510;19.000\n".replace(".", mark)
    assert trace(point(sites=sites)).instance_id == trace(point()).instance_id


@pytest.mark.parametrize(
    ("sites", "what"), [('{"type": "FeatureCollection"}', "GeoJSON"), ("graph [\n node [ id 0 ]\n]", "GML")]
)
def test_sites_of_another_kind_are_named(point, sites, what):
    with pytest.raises(InputError, match=f"seems to be .* {what}"):
        trace(point(sites=sites))


NAMED_SITES = "Site,lat,lon,Capacity (GB)\nnorth,47.51,19,3\nsouth,47.5,19,1\n"
NAMED_POSITIONS = "client,lat,lon\n7,47.51,19\nother,0,0\nNA,47.51,19\n007,47.5,19\n"


@pytest.mark.filterwarnings("error")
def test_capacities_and_positions_are_taken_by_name(point):
    settings = point(sites=NAMED_SITES, positions=NAMED_POSITIONS, column="cache=site")
    instance = trace(settings | {"capacity_column": "Capacity (GB)", "position_user_column": "client"})
    assert dict(zip(instance.caches, instance.capacities, strict=True)) == {"north": 3, "south": 1}
    assert instance.users == ("007", "NA", "7")
    assert instance.links.toarray().tolist() == [[0, 1], [1, 0], [1, 0]]


def test_unused_names_and_capacities_get_a_warning_with_their_setting(point):
    with pytest.warns(InputWarning) as caught:
        trace(point(sites=NAMED_SITES, positions=NAMED_POSITIONS))
    settings = [
        "family.column='cache=Site'",
        "capacity_column='Capacity (GB)'",
        "position_user_column=client",
    ]
    assert all(setting in str(each.message) for setting, each in zip(settings, caught, strict=True))


def test_only_the_users_who_are_kept_need_a_position(point):
    settings = point(positions="user,lat,lon\nNA,47.51,19\n", position_user_column="user")
    assert trace(settings | {"users": 1}).links.toarray().tolist() == [[0, 0, 1]]
    with pytest.raises(InputError, match="no position for 2 of 3 users, such as '007'"):
        try_inputs("trace", [settings])


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"sites": None, "capacity_column": "c"}, "Give that table too"),
        ({"sites": "lat,lon,capacity\n1,2,3\n", "capacity_column": "slots"}, "no column 'slots'"),
        ({"sites": "lat,lon,c\n1,2,0.5\n", "capacity_column": "c"}, "line 2"),
        ({"positions": "u,lat,lon\n7,1,2\n7,1,2\n", "position_user_column": "u"}, "already listed"),
        ({"keep": "GET"}, "give COLUMN=VALUE"),
        ({"separator": "ab"}, "give space, tab"),
        ({"time_column": "time"}, "no column 'time' for family.time_column"),
    ],
)
def test_a_column_or_condition_that_cannot_be_used_is_refused(point, form, message):
    with pytest.raises(InputError, match=message):
        try_inputs("trace", [point(**form)])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("more", [{}, {"deal_to": 3}])
def test_a_log_ordered_by_its_times_is_the_sorted_log(point, more):
    rows = [f"u{time % 3},c{time // 4},{1 + time % 2},{time}\n" for time in range(20)]

    def ids(rows, **others):
        text = ("who" if more else "user") + ",content,count,timestamp\n" + "".join(rows)
        made = generate_workload("trace", point(text, train=0.5, **more, **others), 0)
        return made.instance.instance_id, made.test.instance_id

    assert ids(rows[::-1], time_column="timestamp") == ids(rows)
    with pytest.warns(InputWarning, match="family.time_column=timestamp"):
        assert ids(rows[::-1]) != ids(rows)


def test_a_file_with_a_comma_in_its_name_gets_advice_that_works(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("a,b.csv").write_text(LOG)
    assert main(["generate", "family=trace", "family.path=a,b.csv", "--out", "o.json"]) == 2
    quoted = re.search('"(.*)"', capsys.readouterr().err)[1]
    assert main(["generate", "family=trace", quoted, "family.keep=user=NA", "--out", "o.json"]) == 0
    assert "3 requests" in capsys.readouterr().err


@pytest.mark.parametrize("scatter", ["box", "sites"])
@pytest.mark.parametrize("sites", [None, SITES], ids=["made up", "listed"])
def test_by_name_a_user_keeps_her_place_whatever_else_the_log_holds(point, sites, scatter):
    def reach(users, seed=0, place_by="name"):
        log = "user,content\n" + "".join(f"é{user},/{user % 7}\n" for user in users)
        made = generate(
            "trace", point(log, sites, None, radius=300, scatter=scatter, place_by=place_by), seed
        )
        return dict(zip(made.users, map(tuple, made.links.toarray()), strict=True))

    monday, tuesday = range(40), range(59, -1, -1)
    assert reach(monday).items() < reach(tuesday).items()
    assert len(set(reach(monday).values())) > 1
    assert reach(monday) != reach(monday, seed=1)
    assert not reach(monday, place_by="order").items() < reach(tuesday, place_by="order").items()


def test_listed_positions_are_not_placed_by_name(point):
    with pytest.raises(InputError, match="position_user_column"):
        generate("trace", point(place_by="name"), 0)
