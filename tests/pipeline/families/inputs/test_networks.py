import gzip

import pytest

from homnc_core.errors import InputWarning
from pipeline.families import input_files
from pipeline.sweep import sweep
from tests.homnc_core.formats.samples import refusal

pytestmark = pytest.mark.filterwarnings("error")

# Each is the path a, b, c, d.
GRAPHML = """<?xml version="1.0" encoding="{}"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="node" attr.name="label" attr.type="string"/><graph edgedefault="directed">
<node id="0"><data key="d0">{}</data></node><node id="b"/><node id="c"/><node id="d"/>
<edge source="0" target="b"/><edge source="b" target="0"/><edge source="c" target="b"/>
<edge source="c" target="d"/><edge source="c" target="d"/></graph></graphml>"""
GML = """Creator "me"
graph [
  node [ id 0 label "X" Latitude 47.5 Longitude 19.0 ] node [ id 1 label "Győr" ]
  node [ id 2 label "X" ] node [ id 3 ]
  edge [ source 0 target 1 ] edge [ source 0 target 1 ] edge [ source 1 target 2 ] edge [ source 3 target 2 ]
]"""
MAP = """1 @Paris,+France + bb (1) &1 -> <2> {-9} =a.example r0
2 @Lyon,+France bb (2) -> <1> <3> =b.example r0
3 @? (2) -> <2> <4> =c.example! r1
4 @T (1) -> <3> =d.example r1
-9 =e.example r2
"""
PATH = [[1, 1, 0, 0], [1, 1, 1, 0], [0, 1, 1, 1], [0, 0, 1, 1]]


def reach(instance):
    order = [instance.caches.index(user) for user in instance.users]
    return instance.links.toarray()[:, order].tolist()


@pytest.mark.parametrize(
    ("data", "names"),
    [
        (GRAPHML.format("utf-8", "a"), "a b c d"),
        (GRAPHML.format("ISO-8859-2", "ő").encode("iso-8859-2"), "ő b c d"),
        (gzip.compress(GML.encode()), "X_#0 Győr X_#2 3"),
        (GML.replace("graph [", "graph [\n multigraph 1\n"), "X_#0 Győr X_#2 3"),
        (MAP, "1 2 3 4"),
        ("A,+CA1 B,+CA2 2.5\nB,+CA2 A,+CA1 2.5\nB,+CA2 C3 1\nC3 D4 7\n", "A,+CA1 B,+CA2 C3 D4"),
        ("# links\n1\t2\n2\t3\n3\t3\n3\t4\n", "1 2 3 4"),
        ("a b {}\nb c {'weight': 1, 'x': 2}\nc d {}\n", "a b c d"),
        ('New York,b,5\nb,"c, d",1\n"c, d",e,2\n', "New_York b c,_d e"),
        ("1|2|-1\n2|3|0\n3|4|-1\n", "1 2 3 4"),
    ],
    ids=range(10),
)
def test_each_format_gives_the_same_network(network, data, names):
    instance = network(data)
    assert [user.replace(" ", "_") for user in instance.users] == names.split()
    assert reach(instance) == PATH


@pytest.mark.parametrize("first", ["source target km", "4 3"])
def test_a_header_or_a_line_of_counts_is_not_a_link(network, first):
    with pytest.warns(InputWarning, match="a header|numbers of nodes and links"):
        assert reach(network(f"{first}\n1 2 5\n2 3 5\n3 4 5\n")) == PATH


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("u,v", "{1},{2}"),
        ("sep=;\nu;v", "{1};{2}"),
        ("node1 node2", "{1} {2}"),
        ("Id,Source,Target", "{0},{1},{2}"),
        (",src,dst,km", "{0},{1},{2},5"),
    ],
)
def test_a_header_says_where_the_ends_are(network, header, row):
    rows = (row.format(at, *"abcd"[at : at + 2]) for at in range(3))
    with pytest.warns(InputWarning, match="a header"):
        instance = network("\n".join([header, *rows]))
    assert (list(instance.users), reach(instance)) == (list("abcd"), PATH)


def test_nodes_may_be_named_like_titles(network):
    assert reach(network("u v\nv w\nw x\n")) == PATH


def test_hops_count_links(network):
    assert network(MAP, hops=2, caches=1).links.toarray().tolist() == [[1], [1], [1], [1]]
    assert network(MAP, hops=0).links.nnz == 4


@pytest.mark.parametrize(
    ("data", "piece"),
    [
        (GRAPHML.format("utf-8", "a")[:-30], "not valid GraphML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entities"),
        (GML[:-3], "not valid GML"),
        (GML.replace("target 2", "target 7"), "not valid GML"),
        ("0 1 0\n1 0 1\n0 1 0\n", "adjacency matrix"),
        ("graph G {\na -- b;\n}", "Graphviz"),
        ("*Vertices 2\n1 a\n2 b\n", "Pajek"),
        ("p cnf 2 1\n1 2 0\n", "family=reduction"),
        ("a b\nb c\nc\n", "line 3"),
        ("# nothing\n", "no link"),
        ('a - - [01/Jan/2020:00:00:01 +0000] "GET /a HTTP/1.1" 200 5\n', "family=trace"),
    ],
    ids=range(11),
)
def test_what_is_no_network_is_refused(network, data, piece):
    assert piece in refusal(network, data)


def test_a_run_id_follows_the_bytes_of_the_network_and_not_its_name(tmp_path):
    def run_ids(name, text):
        (tmp_path / name).write_text(text)
        return list(sweep.load(["family=backbone", f"family.network='{tmp_path / name}'"]).runs)

    assert run_ids("one", "a b\n") == run_ids("two", "a b\n") != run_ids("one", "a b\nb c\n")
    assert input_files("backbone", {"network": "sndlib/abilene"}) == []


def test_gml_as_igraph_writes_it(network):
    nodes = 'node [ id 0 name "1e5" ] node [ id 1 name "b" ]'
    made = network(f"graph [\n{nodes} edge [ source 0 target 1 speed 1e+10 loss 2.5e-05 ] ]")
    assert list(made.users) == ["1e5", "b"]


def test_a_header_with_unusual_titles_is_never_silently_a_link(network):
    with pytest.warns(InputWarning, match="read as a header"):
        assert len(network("city1,city2\nWien,Graz\nGraz,Linz\n").users) == 3
    with pytest.warns(InputWarning, match="touches no other"):
        network("here,there\nWien,Graz\nGraz,Linz\n")
    assert len(network("city1,city2\ncity2,city3\n").users) == 3


@pytest.mark.parametrize(
    ("table", "what"),
    [("id,lat,lon\n1,47.5,19\n2,47.6,19\n", "sites"), ("client,time,url\n1,5,/a\n2,6,/b\n", "request log")],
)
def test_a_table_of_sites_or_requests_is_no_edge_list(network, table, what):
    assert what in refusal(network, table)
