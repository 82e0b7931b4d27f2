"""One small network, and its demands, in every format: a and b have two cables, b and c one."""

NETWORKS = {
    "n.graph": """NODES 3
label x y
a 1 2
b 3 4
c 5 6

EDGES 6
label src dest weight bw delay
e0 0 1 1 10000 5
e1 1 0 1 10000 5
e2 0 1 1 2500 5
e3 1 0 1 2500 5
e4 1 2 1 40000 5
e5 2 1 1 40000 5
""",
    "n.gml": """# a comment
graph [
  node [ id 0 label "a" Longitude 1 Latitude 2 ]
  node [ id 1 label "b" Longitude 3 Latitude 4 ]
  node [ id 2 label "&#99;" Longitude 5 Latitude 6 ]
  edge [ source 0 target 1 LinkSpeedRaw 10000000.0 ]
  edge [ source 0 target 1 capacity "2.5 Mbit/s" ]
  edge [ source 1 target 2 LinkSpeedRaw 4e7 ]
]
""",
    "n.graphml": """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key attr.name="LinkSpeedRaw" for="edge" id="s"><default>1e7</default></key>
  <key attr.name="label" for="node" id="l"/>
  <graph edgedefault="undirected">
    <node id="0"><data key="l">a</data></node>
    <node id="b"/>
    <node id="c"/>
    <edge source="0" target="b"/>
    <edge source="0" target="b"><data key="s">2.5e6</data></edge>
    <edge source="b" target="c"><data key="s">4e7</data></edge>
  </graph>
</graphml>
""",
    "n.txt": """?SNDlib native format; type: network; version: 1.0
# a comment
META (
  unit = MBITPERSEC
)
NODES (
  a ( 1 2 )
  b ( 3 4 )
  c
)
LINKS (
  L1 ( a b ) 10.00 0.00 0.00 0.00 ( 40.00 1.00 )
  L2 ( a b ) 2.50 0.00 0.00 0.00 ( )
  L3 ( b c ) 0.00 0.00 0.00 0.00 ( 10.00 1.00 40.00 3.00 )
)
DEMANDS (
  D1 ( a c ) 1 1.50 UNLIMITED
  D2 ( c b ) 1 2000 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P0 ( L1 L3 )
  )
)
""",
    "n.xml": """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>KBITPERSEC</unit></meta>
 <networkStructure>
  <nodes><node id="a"><coordinates><x>1</x><y>2</y></coordinates></node><node id="b"/><node id="c"/>
  </nodes>
  <links>
   <link id="L1"><source>a</source><target>b</target>
    <preInstalledModule><capacity>10000</capacity></preInstalledModule></link>
   <link id="L2"><source>a</source><target>b</target>
    <preInstalledModule><capacity>2500</capacity></preInstalledModule></link>
   <link id="L3"><source>b</source><target>c</target>
    <additionalModules><addModule><capacity>40000</capacity></addModule></additionalModules></link>
  </links>
 </networkStructure>
 <demands>
  <demand id="D1"><source>a</source><target>c</target><demandValue> 1500 </demandValue></demand>
  <demand id="D2"><source>c</source><target>b</target><demandValue>2e6</demandValue></demand>
 </demands>
</network>
""",
    "n.json": """{"directed": false, "multigraph": true, "graph": {},
 "nodes": [{"id": 0, "name": "a", "pos": [1, 2]}, {"id": "b"}, {"id": "c"}],
 "edges": [{"source": 0, "target": "b", "capacity": 10, "key": 0},
  {"source": 0, "target": "b", "bw_kbps": 2500, "key": 1},
  {"source": "b", "target": "c", "bandwidth": "0.04 Gbit/s", "key": 0}]}
""",
    "n.dot": """// a comment
graph "three nodes" {
  rankdir = LR; node [shape=box]
  edge [capacity="10Mbps"]
  a [pos="1,2!"]
  a -- b /* the first */
  subgraph cluster { "a":east -- b [capacity=2.5, label=<<b>slow</b>>]; }
  b -- {c} [capacity="40 Mbit/s"];
}
""",
    "p4app.json": """{"p4_src": "x.p4", "topology": {"assignment_strategy": "mixed",
 "default": {"bw": 10}, "hosts": {"h1": {}, "h2": {}, "h3": {}},
 "switches": {"a": {}, "b": {}, "c": {}},
 "links": [["h1", "a"], ["b", "h2"], ["h3", "c"],
  ["a", "b"], ["a", "b", {"bw": 2.5}], ["b", "c", {"bw": 40, "delay": "2ms"}]]}}
""",
    "model.tsv": "INTERFACES_TABLE\nnode_object_name\tremote_node_object_name\tcapacity\n"
    "a\tb\t10\nb\ta\t10\na\tb\t2.5\nb\ta\t2.5\nb\tc\t40\nc\tb\t40\n"
    "\nNODES_TABLE\nname\tlon\tlat\na\t1\t2\n\nDEMANDS_TABLE\nsource\tdest\ttraffic\na\tc\t1\n",
    "n.csv": "src,dst,capacity (kbit/s)\na,b,10000\na,b,2.5 Mbit/s\nb,c,40000\n",
    "n.edges": "# three links\na b 10\na\tb  2.5\n b c 40 \n",
    "n.edgelist": "a b {'capacity': 10}\na b {'bw': 2.5}\nb c {'capacity': np.float64(40.0)}\n",
}
ROCKETFUEL = "a,+X b 2.5\nb a,+X 7\n"
DEMANDS = {
    "d.demands": "Monday\nDEMANDS 3\nlabel src dest bw\nd0 0 2 1500\nd1 2 1 2000000\nd2 1 1 7\n",
    "list.csv": "src,dst,rate\na,c,1.5\nc,b,2 Gbit/s\n",
    "units.csv": "Demands\n\nFrom;To;Rate (kbit/s)\na;c;1000\na;c;500,0\nc;b;2.000.000\n",
    "matrix.csv": ",A,B,C\na,-,0,1.5\nb,,,\nc,0,2000,0\n",
    "series.csv": "time,src,dst,rate\n0,a,c,1\n0,c,b,4000\n300,a,c,2\n",
    "pairs.csv": "date,a>c,c>b\n2024-01-31,3,1000\n2024-02-01,0,3000\n",
    "flat.txt": "# in kbit/s\n0 0 1000 0 0 0 0 1e6 0\n0 0 2000 0 0 0 0 3e6 0\n",
    "bare.txt": "0 0 1.5\n0 0 0\n0 2000 0\n",
    "d.txt": NETWORKS["n.txt"],
    "d.xml": NETWORKS["n.xml"],
}
