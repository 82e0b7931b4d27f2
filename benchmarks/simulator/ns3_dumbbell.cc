// Endless DCTCP flows from several senders to one receiver, through two switches. It reads the
// settings from standard input, and prints the bottleneck's mean queue and the goodput as JSON.

#include <iostream>

#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/traffic-control-module.h"

using namespace ns3;

static const uint16_t PORT = 5000;
static const uint32_t BUFFER_BYTES = 1 << 20;  // more than any window here

// The packets that wait at the bottleneck, in its queue discipline and in its device.
static uint32_t waiting = 0;
static double changed_at = 0;
static double packet_seconds = 0;

static void CountWaiting(uint32_t before, uint32_t after) {
  double now = Simulator::Now().GetSeconds();
  packet_seconds += waiting * (now - changed_at);
  changed_at = now;
  waiting += after - before;
}

static NetDeviceContainer Connect(Ptr<Node> a, Ptr<Node> b, double megabits, double delay) {
  PointToPointHelper link;
  link.SetDeviceAttribute("DataRate", DataRateValue(DataRate(uint64_t(megabits * 1e6))));
  link.SetChannelAttribute("Delay", TimeValue(Seconds(delay)));
  link.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("1p"));
  return link.Install(a, b);
}

// RED with no averaging and equal thresholds marks at a step, as in ns-3's dctcp-example.cc.
// One more packet waits in the device, where RED does not see it.
static Ptr<QueueDisc> MarkAt(Ptr<NetDevice> device, int threshold, int queue) {
  TrafficControlHelper control;
  control.SetRootQueueDisc("ns3::RedQueueDisc", "UseEcn", BooleanValue(true),
                           "UseHardDrop", BooleanValue(false), "Gentle", BooleanValue(false),
                           "QW", DoubleValue(1), "MinTh", DoubleValue(threshold - 1),
                           "MaxTh", DoubleValue(threshold - 1),
                           "MaxSize", QueueSizeValue(QueueSize(PACKETS, queue - 1)));
  return control.Install(device).Get(0);
}

static Ipv4Address Number(NetDeviceContainer ends) {
  static Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.252");
  TrafficControlHelper control;
  control.SetRootQueueDisc("ns3::FifoQueueDisc");
  for (int end = 0; end < 2; end++) {
    Ptr<NetDevice> device = ends.Get(end);
    if (!device->GetNode()->GetObject<TrafficControlLayer>()->GetRootQueueDiscOnDevice(device)) {
      control.Install(device);
    }
  }
  Ipv4Address second = addresses.Assign(ends).GetAddress(1);
  addresses.NewNetwork();
  return second;
}

int main() {
  int sender_count, threshold, queue, segment, segments_an_ack;
  double bottleneck_rate, host_rate, delay, stagger, min_rto, warmup, duration;
  std::cin >> sender_count >> threshold >> queue >> segment >> segments_an_ack;
  std::cin >> bottleneck_rate >> host_rate >> delay >> stagger >> min_rto >> warmup >> duration;
  Config::SetDefault("ns3::TcpL4Protocol::SocketType", StringValue("ns3::TcpDctcp"));
  Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(segment));
  Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(BUFFER_BYTES));
  Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(2 * BUFFER_BYTES));
  Config::SetDefault("ns3::TcpSocket::DelAckCount", UintegerValue(segments_an_ack));
  Config::SetDefault("ns3::TcpSocketBase::Timestamp", BooleanValue(false));
  Config::SetDefault("ns3::TcpSocketBase::MinRto", TimeValue(Seconds(min_rto)));

  NodeContainer senders(sender_count);
  NodeContainer switches(2);
  NodeContainer receiver(1);
  InternetStackHelper stack;
  stack.SetIpv6StackInstall(false);
  stack.InstallAll();
  NetDeviceContainer bottleneck = Connect(switches.Get(0), switches.Get(1), bottleneck_rate, delay);
  Ptr<QueueDisc> marker = MarkAt(bottleneck.Get(0), threshold, queue);
  Number(bottleneck);
  Ipv4Address target = Number(Connect(switches.Get(1), receiver.Get(0), host_rate, delay));
  for (int number = 0; number < sender_count; number++) {
    Number(Connect(senders.Get(number), switches.Get(0), host_rate, delay));
    BulkSendHelper flow("ns3::TcpSocketFactory", InetSocketAddress(target, PORT));
    flow.SetAttribute("SendSize", UintegerValue(8 * segment));
    flow.Install(senders.Get(number)).Start(Seconds(number * stagger));
  }
  Ipv4GlobalRoutingHelper::PopulateRoutingTables();
  PacketSinkHelper sinks("ns3::TcpSocketFactory", InetSocketAddress(Ipv4Address::GetAny(), PORT));
  Ptr<PacketSink> sink = DynamicCast<PacketSink>(sinks.Install(receiver).Get(0));
  marker->TraceConnectWithoutContext("PacketsInQueue", MakeCallback(CountWaiting));
  DynamicCast<PointToPointNetDevice>(bottleneck.Get(0))
      ->GetQueue()
      ->TraceConnectWithoutContext("PacketsInQueue", MakeCallback(CountWaiting));

  Simulator::Stop(Seconds(warmup));
  Simulator::Run();
  CountWaiting(0, 0);
  packet_seconds = 0;
  uint64_t early_bytes = sink->GetTotalRx();
  double seconds = duration - warmup;
  Simulator::Stop(Seconds(seconds));
  Simulator::Run();
  CountWaiting(0, 0);
  std::cout << "{\"queue\": " << packet_seconds / seconds << ", \"goodput\": "
            << (sink->GetTotalRx() - early_bytes) * 8e-6 / seconds << "}\n";
  Simulator::Destroy();
}
