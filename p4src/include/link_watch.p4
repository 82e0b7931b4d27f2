// Link watch: BFD-like liveness in the data plane. Each switch finds out by itself which of its
// links are down, and keeps that in `link_states` for detour.p4. It changes no host's packet.
//
// BMv2 has no timers, so traffic is the clock. The first packet of each interval is a tick: it is
// cloned to every watched port, where it becomes an echo. Any frame that comes back shows that the
// neighbour is there, so a full queue, which delivers more than an empty one, never looks down.
// Each echo also says whether its sender hears anything, which reveals a failure of one direction.
// Where data flows both ways, it does all this by itself, and no echo is sent. A link without data
// has nothing to protect, and sits out most ticks.
//
// A neighbour whose process is paused is as silent as a dead link, until it wakes. So a silent link
// is first only suspect: traffic leaves it, but returns as soon as the neighbour is heard.

const timestamp_t IDLE_TICK_INTERVAL = 250000;

register<timestamp_t, bit<1>>(1) next_tick;
register<bit<16>, port_t>(PORT_COUNT) last_heard;  // an ethertype, or 0 since the last tick
register<timestamp_t, port_t>(PORT_COUNT) last_sent;  // not counting echoes and packet-outs
register<bit<1>, port_t>(PORT_COUNT) neighbor_timed_out;
register<link_state_t, next_hop_id_t>(NEXT_HOPS_SIZE) link_states;

// Starts a tick if one is due. Admission has read `next_tick`.
//
// An echo may be the clock of the switch that it reaches, but the echoes of that tick may not, so
// a network without traffic falls silent.
control EchoClock(in echo_t echo, in metadata_t meta, in timestamp_t now) {
    action tick(duration_t interval) {
        timestamp_t start = now;
        if (now - meta.next_tick < (timestamp_t) interval) {
            start = meta.next_tick;  // so that the waits for a packet do not add up
        }
        next_tick.write(0, start + (timestamp_t) interval);
        clone(CloneType.I2E, ECHO_SESSION);
    }

    @id(18)
    table echo_clock {
        actions = { tick; }
        default_action = tick(8000);
    }

    apply {
        if (now - meta.next_tick < HALF_CLOCK_RANGE) {
            if (!echo.isValid() || echo.is_clock == 1) {
                echo_clock.apply();
            }
        }
    }
}

// Takes a neighbour's echo, and bounces it if asked to.
control EchoArrival(inout ethernet_t ethernet, inout echo_t echo, inout standard_metadata_t std) {
    apply {
        neighbor_timed_out.write(std.ingress_port, echo.has_timed_out);
        std.egress_spec = DROP_PORT;
        if (echo.wants_reply == 1) {
            echo = { 0, 0, 0, 0, 0, 0 };
            mac_address_t own = ethernet.dst;
            ethernet.dst = ethernet.src;
            ethernet.src = own;
            std.egress_spec = std.ingress_port;
        }
        exit;
    }
}

// In egress: updates a link's state at each tick, and turns the tick's clone into an echo.
control LinkWatch(inout headers_t hdr, inout standard_metadata_t std) {
    register<bit<16>, port_t>(PORT_COUNT) missed_ticks;  // ticks in a row in which nothing came
    register<timestamp_t, port_t>(PORT_COUNT) state_since;
    register<timestamp_t, port_t>(PORT_COUNT) last_tick;
    register<timestamp_t, port_t>(PORT_COUNT) last_received;  // the last tick that followed data
    counter<port_t>(PORT_COUNT, CounterType.packets) alarms;
    counter<port_t>(PORT_COUNT, CounterType.packets) pauses;  // suspicions that ended in no alarm

    // Each variable costs BMv2 time for every packet, so the actions share `flag` and `earlier`.
    bit<1> flag;
    bit<1> is_idle;
    link_state_t link_state;
    bit<16> heard;
    bit<16> missed;
    timestamp_t earlier;

    // Sets `heard` and `is_idle`. A link that only receives data is not idle: the neighbour's own
    // echoes may be stuck in its queue, so it relies on ours.
    action look_for_data(duration_t idle_after) {
        last_heard.read(heard, std.egress_port);
        if (heard != 0 && heard != ETHERTYPE_ECHO && heard != ETHERTYPE_LLDP) {
            last_received.write(std.egress_port, std.egress_global_timestamp);
        }
        last_received.read(earlier, std.egress_port);
        is_idle = (bit<1>) (std.egress_global_timestamp - earlier >= (timestamp_t) idle_after);
        last_sent.read(earlier, std.egress_port);
        if (std.egress_global_timestamp - earlier < (timestamp_t) idle_after) {
            is_idle = 0;
        }
    }

    // Updates `missed`. A neighbour that has timed out has waited its own detection time already.
    action count_misses(bit<16> detect_multiplier) {
        missed = missed |+| 1;
        if (heard != 0) {
            last_heard.write(std.egress_port, 0);
            missed = 0;
        }
        missed_ticks.write(std.egress_port, missed);
        hdr.echo.has_timed_out = (bit<1>) (missed >= detect_multiplier);
        neighbor_timed_out.read(flag, std.egress_port);
        if (flag == 1) {
            missed = detect_multiplier;
        }
    }

    action discard() {
        std.egress_spec = DROP_PORT;
    }

    // Updates `link_state`. The controller is told of an alarm and of its end, but of no suspicion.
    //
    //        `detect_multiplier` misses           `longest_pause` more
    //    UP ───────────────────────────► SUSPECT ─────────────────────► DOWN
    //    ▲ ▲            heard               │                     heard │ ▲ misses again
    //    │ └────────────────────────────────┘       `hold_down`         ▼ │
    //    └────────────────────────────────────────────────────────── HOLD_DOWN
    action update_state(bit<16> detect_multiplier, duration_t longest_pause, duration_t hold_down) {
        flag = (bit<1>) (link_state == LINK_DOWN || link_state == LINK_HOLD_DOWN);
        if (missed >= detect_multiplier) {
            if (link_state == LINK_UP) {
                link_state = LINK_SUSPECT;
                state_since.write(std.egress_port, std.egress_global_timestamp);
            }
            state_since.read(earlier, std.egress_port);
            if (flag == 1 || std.egress_global_timestamp - earlier >= (timestamp_t) longest_pause) {
                link_state = LINK_DOWN;
            }
        } else if (missed == 0 && link_state == LINK_SUSPECT) {
            link_state = LINK_UP;
            pauses.count(std.egress_port);
        } else if (missed == 0 && link_state != LINK_UP) {
            if (link_state == LINK_DOWN) {
                link_state = LINK_HOLD_DOWN;
                state_since.write(std.egress_port, std.egress_global_timestamp);
            }
            state_since.read(earlier, std.egress_port);
            if (std.egress_global_timestamp - earlier >= (timestamp_t) hold_down) {
                link_state = LINK_UP;
            }
        }
        hdr.echo.is_down = (bit<1>) (link_state == LINK_DOWN || link_state == LINK_HOLD_DOWN);
        if (hdr.echo.is_down != flag) {
            clone(CloneType.E2E, NOTIFICATION_SESSION);
        }
    }

    // No echo is needed while the neighbour is heard, if the link is idle or data has just left.
    action send_echo(duration_t guard_time, mac_address_t src_mac, mac_address_t dst_mac) {
        hdr.ethernet = { dst_mac, src_mac, ETHERTYPE_ECHO };
        // An echo that is a clock makes the neighbour send something, which is answer enough.
        hdr.echo.wants_reply = (bit<1>) (missed != 0 || hdr.echo.is_clock == 0);
        last_sent.read(earlier, std.egress_port);
        if (missed == 0
                && (is_idle == 1
                    || std.egress_global_timestamp - earlier < (timestamp_t) guard_time)) {
            discard();
        }
    }

    // Ticks that have queued up behind a paused thread come all at once, and only the first counts.
    // `guard_time` is the part of an interval within which two things count as happening at once.
    // An idle link takes part in every tick again from its first miss on.
    action watch(next_hop_id_t next_hop, bit<16> detect_multiplier, duration_t longest_pause,
                 duration_t hold_down, duration_t idle_after, duration_t guard_time,
                 mac_address_t src_mac, mac_address_t dst_mac) {
        look_for_data(idle_after);
        link_states.read(link_state, next_hop);
        missed_ticks.read(missed, std.egress_port);
        last_tick.read(earlier, std.egress_port);
        if (std.egress_global_timestamp - earlier < (timestamp_t) guard_time
                || (is_idle == 1 && missed == 0 && link_state == LINK_UP
                    && std.egress_global_timestamp - earlier < IDLE_TICK_INTERVAL)) {
            discard();
        } else {
            last_tick.write(std.egress_port, std.egress_global_timestamp);
            count_misses(detect_multiplier);
            update_state(detect_multiplier, longest_pause, hold_down);
            link_states.write(next_hop, link_state);
            send_echo(guard_time, src_mac, dst_mac);
        }
    }

    @id(19)
    table watches {
        key = { std.egress_port: exact @name("port"); }
        actions = { watch; @defaultonly discard; }
        const default_action = discard();
        size = PORT_COUNT;
    }

    action become_echo() {
        flag = (bit<1>) !hdr.echo.isValid();
        hdr.echo.setValid();
        hdr.echo = {
            port = std.egress_port, is_clock = flag,
            wants_reply = 0, has_timed_out = 0, is_down = 0, padding = 0
        };
        hdr.ethernet.setValid();
        truncate(ETHERNET_BYTES + ECHO_BYTES);
    }

    // A copy of the echo tells the controller of each change, if it has granted room for that.
    action become_notification() {
        bit<32> credit;
        if (hdr.echo.is_down == 1) {
            alarms.count(hdr.echo.port);
        }
        hdr.packet_in.setValid();
        hdr.packet_in = { hdr.echo.port, 0 };
        truncate(PACKET_IN_BYTES + ETHERNET_BYTES + ECHO_BYTES);
        packet_in_credit.read(credit, 0);
        if (credit > NOTIFICATION_COST) {
            packet_in_credit.write(0, credit - NOTIFICATION_COST);
        } else if (credit != 0) {
            discard();
        }
    }

    apply {
        if (std.instance_type == INGRESS_CLONE) {
            become_echo();
            watches.apply();
        } else if (std.instance_type == EGRESS_CLONE) {
            become_notification();
        }
    }
}
