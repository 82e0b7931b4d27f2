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
}
ROCKETFUEL = "a,+X b 2.5\nb a,+X 7\n"
DEMANDS = {
    "d.demands": "Monday\nDEMANDS 3\nlabel src dest bw\nd0 0 2 1500\nd1 2 1 2000000\nd2 1 1 7\n",
    "list.csv": "src,dst,rate\na,c,1.5\nc,b,2 Gbit/s\n",
    "units.csv": "Demands\n\nFrom;To;Rate (kbit/s)\na;c;1000\na;c;500,0\nc;b;2.000.000\n",
    "matrix.csv": ",A,B,C\na,-,0,1.5\nb,,,\nc,0,2000,0\n",
    "d.txt": NETWORKS["n.txt"],
    "d.xml": NETWORKS["n.xml"],
}
