// Link watch: each switch finds out by itself which of its links are dead.
//
// BMv2 has no timers, so traffic is the clock. The first packet of each interval is a tick: it is
// cloned to every watched port, where it becomes an echo. Any frame that comes back shows that the
// neighbour is there, so a full queue, which delivers more than an empty one, never looks dead. Each
// echo also says whether its sender hears anything, which reveals a failure of one direction.
// Where data flows both ways, it does all this by itself, and no echo is sent.

register<timestamp_t, bit<1>>(1) next_tick;
register<bit<1>, port_t>(PORT_COUNT) has_heard;  // since the last tick
register<timestamp_t, port_t>(PORT_COUNT) last_sent;  // not counting echoes
register<bit<1>, port_t>(PORT_COUNT) neighbor_is_deaf;
register<health_t, next_hop_id_t>(NEXT_HOPS_SIZE) hop_health;

// Admission has read `next_tick`. An echo may be the clock of the switch that it reaches, but the
// echoes of that tick may not, so a network without traffic falls silent.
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
        if (now - meta.next_tick < HALF_OF_TIME) {
            if (!echo.isValid() || echo.is_clock == 1) {
                echo_clock.apply();
            }
        }
    }
}

// Takes a neighbour's echo, and bounces it if asked to.
control EchoArrival(inout ethernet_t ethernet, inout echo_t echo, inout standard_metadata_t std) {
    apply {
        neighbor_is_deaf.write(std.ingress_port, echo.is_deaf);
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

// In egress: judges a port at each tick, and turns the clone into its echo.
control LinkWatch(inout headers_t hdr, inout standard_metadata_t std) {
    register<bit<16>, port_t>(PORT_COUNT) silences;  // ticks in a row in which nothing came
    register<timestamp_t, port_t>(PORT_COUNT) back_since;
    register<timestamp_t, port_t>(PORT_COUNT) last_tick;
    counter<port_t>(PORT_COUNT, CounterType.packets) alarms;

    bit<1> flag;
    health_t health;
    bit<16> missed;
    timestamp_t then;

    // A neighbour that is deaf has waited for its own limit already.
    action count_misses(bit<16> limit) {
        has_heard.read(flag, std.egress_port);
        has_heard.write(std.egress_port, 0);
        silences.read(missed, std.egress_port);
        missed = missed |+| 1;
        if (flag == 1) {
            missed = 0;
        }
        silences.write(std.egress_port, missed);
        hdr.echo.is_deaf = (bit<1>) (missed >= limit);
        neighbor_is_deaf.read(flag, std.egress_port);
        if (flag == 1) {
            missed = limit;
        }
    }

    action discard() {
        std.egress_spec = DROP_PORT;
    }

    // A link is dead after `limit` misses in a row, and back once it has been sound for `hold`.
    action judge(next_hop_id_t next_hop, bit<16> limit, duration_t hold) {
        hop_health.read(health, next_hop);
        flag = (bit<1>) (health != SOUND);
        if (missed >= limit) {
            health = DEAD;
        } else if (missed == 0 && health != SOUND) {
            if (health == DEAD) {
                back_since.write(std.egress_port, std.egress_global_timestamp);
            }
            back_since.read(then, std.egress_port);
            health = HOLDING;
            if (std.egress_global_timestamp - then >= (timestamp_t) hold) {
                health = SOUND;
            }
        }
        hop_health.write(next_hop, health);
        hdr.echo.is_dead = (bit<1>) (health != SOUND);
        if (hdr.echo.is_dead != flag) {
            clone(CloneType.E2E, NOTICE_SESSION);
        }
    }

    action send_echo(duration_t moment, mac_address_t src_mac, mac_address_t dst_mac) {
        hdr.ethernet = { dst_mac, src_mac, ETHERTYPE_ECHO };
        // An echo that is a clock makes the neighbour send something, which is answer enough.
        hdr.echo.wants_reply = (bit<1>) (missed != 0 || hdr.echo.is_clock == 0);
        last_sent.read(then, std.egress_port);
        if (missed == 0 && std.egress_global_timestamp - then < (timestamp_t) moment) {
            discard();
        }
    }

    // Ticks that have queued up behind a paused thread come all at once, and only the first counts.
    // A `moment` is the part of an interval within which two things count as happening at once.
    action watch(next_hop_id_t next_hop, bit<16> limit, duration_t hold, duration_t moment,
                 mac_address_t src_mac, mac_address_t dst_mac) {
        last_tick.read(then, std.egress_port);
        if (std.egress_global_timestamp - then < (timestamp_t) moment) {
            discard();
        } else {
            last_tick.write(std.egress_port, std.egress_global_timestamp);
            count_misses(limit);
            judge(next_hop, limit, hold);
            send_echo(moment, src_mac, dst_mac);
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
        hdr.echo = { std.egress_port, flag, 0, 0, 0, 0 };
        hdr.ethernet.setValid();
        truncate(ETHERNET_BYTES + ECHO_BYTES);
    }

    // A copy of the echo tells the controller of each change, if it has granted room for that.
    action become_notice() {
        bit<32> credit;
        if (hdr.echo.is_dead == 1) {
            alarms.count(hdr.echo.port);
        }
        hdr.packet_in.setValid();
        hdr.packet_in = { hdr.echo.port, 0 };
        truncate(PACKET_IN_BYTES + ETHERNET_BYTES + ECHO_BYTES);
        packet_in_credit.read(credit, 0);
        if (credit > NOTICE_COST) {
            packet_in_credit.write(0, credit - NOTICE_COST);
        } else if (credit != 0) {
            discard();
        }
    }

    apply {
        if (std.instance_type == INGRESS_CLONE) {
            become_echo();
            watches.apply();
        } else if (std.instance_type == EGRESS_CLONE) {
            become_notice();
        }
    }
}
