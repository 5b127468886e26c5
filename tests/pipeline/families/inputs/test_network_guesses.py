"""A network file gives the right links and latencies, or a refusal."""

import pytest

from homnc_core.errors import InputWarning
from pipeline.families import generate
from tests.homnc_core.formats.samples import refusal

pytestmark = pytest.mark.filterwarnings("ignore::homnc_core.errors.InputWarning")


def graphml(body, keys=""):
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}<graph>{body}</graph></graphml>'


def edges(*pairs):
    return "".join(f'<edge source="{a}" target="{b}"/>' for a, b in pairs)


def links_of(instance):
    pairs = zip(*instance.links.nonzero(), strict=True)
    return sorted(pair for u, c in pairs if (pair := instance.users[u] + instance.caches[c])[0] < pair[1])


@pytest.mark.parametrize(
    ("data", "links"),
    [
        ("3 2 9\n1 2 30\n2 3 40\n", "12 23"),
        ("4 5 1\n1 2 7\n2 3 7\n3 4 7\n4 1 7\n2 4 7\n", "12 14 23 24 34"),
        ("4,5\n1,2\n2,3\n3,4\n4,1\n2,4\n", "12 14 23 24 34"),
        ("4\n3\n0 1 0.5\n1 2 0.5\n2 3 0.5\n", "01 12 23"),
        ("3 2\n1 2 9\n2 1 9\n2 3 9\n3 2 9\n", "12 23"),
        ("%%MatrixMarket matrix coordinate pattern\n4 4 3\n1 0\n2 1\n3 2\n", "01 12 23"),
        ("1 2 50\n2 3\n3 4 60\n", "12 23 34"),
        ("Our network\nsource target\na b\nb c\n", "ab bc"),
        ("id,src,dst\n7,a,b\nid,src,dst\n8,b,c\n", "ab bc"),
        ("link,router_a,router_b\n7,a,b\n8,b,c\n", "ab bc"),
        ("no;src_port;src_node;dst_port;dst_node\n7;1;a;1;b\n8;2;b;1;c\n", "ab bc"),
        ("\tsource\ttarget\n0\t0\t1\n1\t1\t2\n", "01 12"),
        ('"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n', "ab bc"),
        ("from to\n1 2 3\n2 3 1\n", "12 23"),
        ("# id from to\n7 1 2\n8 2 3\n", "12 23"),
        ("# links from to\n1 2 7\n2 3 7\n", "12 23"),
        ("h a 1\nh b 1\nh c 2\n", "ah bh ch"),
        ("a,b,{'x': 1, 'y': 2}\nb,c,{}\n", "ab bc"),
        ("\n" * 30_000 + "a b\n" + " \n" * 30_000 + "b c" + "\n" * 30_000, "ab bc"),
        (
            "graph [ multigraph 1"
            + "\n" * 60_000
            + "node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]",
            "12",
        ),
        (graphml(f'<node id="g"><graph>{edges("ab", "bc")}</graph></node>{edges("cd")}'), "ab bc cd"),
        (graphml(edges("ab") + '<edge source="b" target="c" directed="true"/>'), "ab bc"),
        (graphml(edges("ab"), '<key id="k" for="node" attr.name="pos" attr.type="list"/>'), "ab"),
        (
            graphml(
                '<node id="a"><data key="k">NA</data></node>' + edges("ab"), '<key id="k" attr.type="int"/>'
            ),
            "ab",
        ),
        (f'<graphml version="1"><graph>{edges("ab")}</graph></graphml>', "ab"),
    ],
    ids=lambda value: value.strip()[:20],
)
def test_only_links_become_links(network, data, links):
    assert links_of(network(data)) == links.split()


@pytest.mark.parametrize(
    ("data", "piece"),
    [
        ("3 2\n0 15 80\n1 70 25\n2 33 41\n0 1 9\n1 2 9\n", "list its nodes first"),
        ("3 3\n0 15 80\n1 70 25\n2 33 41\n0 1 9\n1 2 9\n0 2 9\n", "list its nodes first"),
        ("5 6\n1 2 9\n2 3 9\n", "cut off"),
        ("9 3 2\n1 2 5\n2 3 5\n3 4 5\n", "may be a link"),
        ("4 7 2\n1 2 5\n2 3 5\n3 4 5\n", "may be a link"),
        ("5 4\n1 2\n1 3\n1 4\n3 5\n", "may be a link"),
        ("NODES 2\nlabel x y\np 0 0\nq 1 1\nEDGES 1\nlabel src dest bw\ne 0 1 9\n", "line 6"),
        ("1 Wien\n2 Graz\n3 Linz\n#\n1 2\n2 3\n", "nodes before its links"),
        ("1 2 3\n2 1 3 4\n3 1 2\n4 2\n", "neighbours"),
        ("1 2 5\n2 1 3\n3 2 4\n4 3 5\n5 4 1\n", "neighbours"),
        ("e 1 2\ne 2 3\n", "other columns"),
        ("a\tlinks\tb\nb\tlinks\tc\n", "other columns"),
        ("7,a,b\n8,b,c\n", "other columns"),
        ("id,here,there\n1,1,2\n2,2,3\n3,3,4\n", "other columns"),
        ("1 56.5 57.5\n2 2.5 18.5\n3 34.5 75.0\n", "table of nodes"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "adjacency matrix"),
        ("4\n9 1 2 3\n1 9 4 5\n2 4 9 6\n3 5 6 9\n", "adjacency matrix"),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "tuples"),
        (graphml(f"{edges('ab')}</graph><graph>{edges('cd')}"), "2 separate graphs"),
    ],
    ids=lambda value: value[:20],
)
def test_rows_that_speak_against_an_edge_list_are_refused(network, data, piece):
    assert piece in refusal(network, data)


def latencies(network, data, **settings):
    """Those of the path a, b, c: what each node's own cache saves on the way to the next."""
    instance = network(data, gains="latency", origin="c", hops=0, **settings)
    saved = dict(zip(instance.users, instance.gains.sum(axis=1).tolist(), strict=True))
    return saved["a"] - saved["b"], saved["b"]


DELAY = '<key id="d" for="edge" attr.name="{}" attr.type="double"><default>{}</default></key>'
OWN_DELAY = edges("ab") + '<edge source="b" target="c"><data key="d">{}</data></edge>'


@pytest.mark.parametrize(
    "data",
    [
        "from,to,latency_us\na,b,4000\nb,c,500\n",
        "from;to;Delay (µs);km\na;b;4000;1\nb;c;500;1\n",
        "from,to,delay [s]\na,b,0.004\nb,c,0.0005\n",
        "from,to,delay_jitter,linkLatencyNs\na,b,1,4e6\nb,c,1,5e5\n",
        "ms,from,to,Gbit/s\n4,a,b,10\n0.5,b,c,10\n",
        "# from to capacity delay\na b 100 4\nb c 100 0.5\n",
        "a b {'latency': 4, 'cost': 1}\nb c {'cost': 1, 'latency': np.float64(0.5)}\n",
        "a b {'delay': '4ms'}\nb c {'delay': '500 us'}\n",
        graphml(OWN_DELAY.format(0.5), DELAY.format("latency", 4)),
        graphml(OWN_DELAY.format(500), DELAY.format("delay_us", 4000)),
    ],
    ids=range(10),
)
def test_a_title_says_where_the_latency_is_and_in_what_unit(network, data):
    assert latencies(network, data) == (4, 0.5)


@pytest.mark.parametrize(
    ("data", "column"),
    [
        ("from,to,capacity,cost\na,b,100,4\nb,c,100,0.5\n", "cost"),
        ("from to km cost\na b 100 4 1\nb c 100 0.5 1\n", "cost"),
        ("from,to,km,cost_us\na,b,100,4000\nb,c,100,500\n", "cost_us"),
        ("a b {'cost': 4}\nb c {'cost': 0.5}\n", "cost"),
        (graphml(OWN_DELAY.format(0.5), DELAY.format("cost", 4)), "Cost"),
    ],
)
def test_another_title_is_a_latency_only_if_the_user_says_so(network, data, column):
    assert "family.latency_column" in refusal(latencies, network, data)
    assert "'nothing'" in refusal(lambda: latencies(network, data, latency_column="nothing"))
    assert latencies(network, data, latency_column=column) == (4, 0.5)


@pytest.mark.parametrize(
    "data",
    [
        "from,to,weight\na,b,4\nb,c,0.5\n",
        "a b 4 9\nb c 0.5 8\n",
        "u,v,delay,latency_max\na,b,4,9\nb,c,0.5,8\n",
    ],
)
def test_a_doubtful_latency_gets_a_warning(network, data):
    with pytest.warns(InputWarning, match="family.latency_column"):
        assert latencies(network, data) == (4, 0.5)


def test_a_column_of_latencies_may_be_given_by_number(network):
    assert latencies(network, "a b 9 4\nb c 8 0.5\n", latency_column=4) == (4, 0.5)


@pytest.mark.parametrize("name", ["newyork", "india35"])
def test_a_drawing_gives_no_latency(name):
    assert "drawing" in refusal(generate, "backbone", {"network": f"sndlib/{name}", "gains": "latency"}, 0)


def test_a_large_network_is_limited_by_its_links_and_not_by_its_pairs(network):
    ring = "".join(f"{node} {(node + 1) % 15_000}\n" for node in range(15_000))
    assert network(ring, support=1).links.nnz == 45_000
    star = "".join(f"hub {node}\n" for node in range(15_000))
    assert "family.hops=2" in refusal(lambda: network(star, support=1, hops=2))
