// The same links and TCP flows in ns-3, set up to run fast: no queue disciplines, no SACK, no
// separate hosts, and shortest paths. It reads them from standard input, and prints JSON.

#include <ctime>
#include <iostream>

#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/point-to-point-module.h"

using namespace ns3;

static const uint16_t PORT = 5000;
static uint64_t crossings = 0;

static void CountCrossing(Ptr<const Packet>) { crossings++; }

static void ReadLinks(NodeContainer &nodes, int count, int queue) {
  Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.252");
  for (int a, b; count > 0; count--) {
    double megabits, delay;
    std::cin >> a >> b >> megabits >> delay;
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", DataRateValue(DataRate(uint64_t(megabits * 1e6))));
    link.SetChannelAttribute("Delay", TimeValue(Seconds(delay)));
    link.SetQueue("ns3::DropTailQueue", "MaxSize", QueueSizeValue(QueueSize(PACKETS, queue)));
    link.DisableFlowControl();
    NetDeviceContainer ends = link.Install(nodes.Get(a), nodes.Get(b));
    addresses.Assign(ends);
    addresses.NewNetwork();
    for (int end = 0; end < 2; end++) {
      ends.Get(end)->TraceConnectWithoutContext("PhyRxEnd", MakeCallback(CountCrossing));
    }
  }
}

static void ReadFlows(NodeContainer &nodes) {
  double start;
  uint64_t sender, receiver, bytes;
  while (std::cin >> start >> sender >> receiver >> bytes) {
    Ipv4Address target = nodes.Get(receiver)->GetObject<Ipv4>()->GetAddress(1, 0).GetLocal();
    BulkSendHelper flow("ns3::TcpSocketFactory", InetSocketAddress(target, PORT));
    flow.SetAttribute("MaxBytes", UintegerValue(bytes));
    flow.SetAttribute("SendSize", UintegerValue(8 * 1460));
    flow.Install(nodes.Get(sender)).Start(Seconds(start));
  }
}

int main() {
  int node_count, link_count, queue, segment, window;
  double duration;
  std::cin >> node_count >> link_count >> queue >> segment >> window >> duration;
  Config::SetDefault("ns3::TcpL4Protocol::SocketType", StringValue("ns3::TcpNewReno"));
  Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(segment));
  // The sender's buffer stands in for the window, since ns-3.37 crashes when the receiver's fills.
  Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(segment * window));
  Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(4 * segment * window));
  Config::SetDefault("ns3::TcpSocket::DelAckCount", UintegerValue(1));
  Config::SetDefault("ns3::TcpSocketBase::Sack", BooleanValue(false));
  Config::SetDefault("ns3::TcpSocketBase::Timestamp", BooleanValue(false));

  NodeContainer nodes(node_count);
  InternetStackHelper stack;
  stack.SetIpv6StackInstall(false);
  stack.Install(nodes);
  ReadLinks(nodes, link_count, queue);
  Ipv4GlobalRoutingHelper::PopulateRoutingTables();
  InetSocketAddress anywhere(Ipv4Address::GetAny(), PORT);
  PacketSinkHelper("ns3::TcpSocketFactory", anywhere).Install(nodes);
  ReadFlows(nodes);

  std::clock_t began = std::clock();
  Simulator::Stop(Seconds(duration));
  Simulator::Run();
  std::cout << "{\"seconds\": " << double(std::clock() - began) / CLOCKS_PER_SEC
            << ", \"crossings\": " << crossings << "}\n";
  Simulator::Destroy();
}
