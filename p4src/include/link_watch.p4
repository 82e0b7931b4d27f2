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
const bit<16> NOTHING_HEARD = 0xffff;  // a reserved ethertype

register<timestamp_t, bit<1>>(1) next_tick;
register<bit<16>, port_t>(PORT_COUNT) last_heard;  // an ethertype, or NOTHING_HEARD since a tick
register<timestamp_t, port_t>(PORT_COUNT) last_sent;  // not counting echoes and packet-outs
register<bit<1>, port_t>(PORT_COUNT) neighbor_timed_out;
register<link_state_t, next_hop_id_t>(NEXT_HOPS_SIZE) link_states;

// Starts a tick if one is due.
//
// An echo may be the clock of the switch that it reaches, but the echoes of that tick may not, so
// a network without traffic falls silent.
control EchoClock(in echo_t echo, inout metadata_t meta, in timestamp_t now) {
    // It counts from when this tick was due, so that the waits for a packet do not add up.
    action tick(duration_t interval) {
        if (now - meta.reading >= (timestamp_t) interval) {
            meta.reading = now;
        }
        meta.reading = meta.reading + (timestamp_t) interval;
        next_tick.write(0, meta.reading);
        clone(CloneType.I2E, ECHO_SESSION);
    }

    @id(18)
    table echo_clock {
        actions = { tick; }
        default_action = tick(8000);
    }

    apply {
        next_tick.read(meta.reading, 0);
        if (now - meta.reading < HALF_CLOCK_RANGE) {
            if (!echo.isValid() || echo.is_clock == 1) {
                echo_clock.apply();
            }
        }
    }
}

// Takes a neighbour's echo, and bounces it if asked to.
control EchoArrival(inout ethernet_t ethernet, inout echo_t echo, inout metadata_t meta,
                    inout standard_metadata_t std) {
    apply {
        neighbor_timed_out.write(std.ingress_port, echo.has_timed_out);
        std.egress_spec = DROP_PORT;
        if (echo.wants_reply == 1) {
            echo = { 0, 0, 0, 0, 0, 0 };
            SWAP_MACS(ethernet);
            std.egress_spec = std.ingress_port;
        }
        exit;
    }
}

#define ELAPSED     (std.egress_global_timestamp - scratch.time)
#define IS_IN_ALARM (scratch.link_state == LINK_DOWN || scratch.link_state == LINK_HOLD_DOWN)

// In egress: updates a link's state at each tick, and turns the tick's clone into an echo.
control LinkWatch(inout packet_in_t to_controller, inout ethernet_t ethernet, inout echo_t echo,
                  inout scratch_t scratch, inout standard_metadata_t std) {
    register<bit<16>, port_t>(PORT_COUNT) missed_ticks;  // ticks in a row in which nothing came
    register<timestamp_t, port_t>(PORT_COUNT) state_since;
    register<timestamp_t, port_t>(PORT_COUNT) last_tick;
    register<timestamp_t, port_t>(PORT_COUNT) last_received;  // the last tick that followed data
    counter<port_t>(PORT_COUNT, CounterType.packets) alarms;
    counter<port_t>(PORT_COUNT, CounterType.packets) pauses;  // suspicions that ended in no alarm

    // Sets `heard` and `is_idle`. A link that only receives data is not idle: the neighbour's own
    // echoes may be stuck in its queue, so it relies on ours.
    action look_for_data(duration_t idle_after) {
        last_heard.read(scratch.heard, std.egress_port);
        if (scratch.heard != 0 && scratch.heard != NOTHING_HEARD
                && scratch.heard != ETHERTYPE_ECHO && scratch.heard != ETHERTYPE_LLDP) {
            last_received.write(std.egress_port, std.egress_global_timestamp);
        }
        last_received.read(scratch.time, std.egress_port);
        scratch.is_idle = (bit<1>) (ELAPSED >= (timestamp_t) idle_after);
        last_sent.read(scratch.time, std.egress_port);
        if (ELAPSED < (timestamp_t) idle_after) {
            scratch.is_idle = 0;
        }
    }

    // Updates `missed`. A neighbour that has timed out has waited its own detection time already.
    action count_misses(bit<16> detect_multiplier) {
        scratch.missed = scratch.missed |+| 1;
        if (scratch.heard != NOTHING_HEARD) {
            last_heard.write(std.egress_port, NOTHING_HEARD);
            scratch.missed = 0;
        }
        missed_ticks.write(std.egress_port, scratch.missed);
        echo.has_timed_out = (bit<1>) (scratch.missed >= detect_multiplier);
        neighbor_timed_out.read(scratch.flag, std.egress_port);
        if (scratch.flag == 1) {
            scratch.missed = detect_multiplier;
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
        scratch.flag = (bit<1>) IS_IN_ALARM;
        if (scratch.missed >= detect_multiplier) {
            if (scratch.link_state == LINK_UP) {
                scratch.link_state = LINK_SUSPECT;
                state_since.write(std.egress_port, std.egress_global_timestamp);
            }
            state_since.read(scratch.time, std.egress_port);
            if (scratch.flag == 1 || ELAPSED >= (timestamp_t) longest_pause) {
                scratch.link_state = LINK_DOWN;
            }
        } else if (scratch.missed == 0 && scratch.link_state == LINK_SUSPECT) {
            scratch.link_state = LINK_UP;
            pauses.count(std.egress_port);
        } else if (scratch.missed == 0 && scratch.link_state != LINK_UP) {
            if (scratch.link_state == LINK_DOWN) {
                scratch.link_state = LINK_HOLD_DOWN;
                state_since.write(std.egress_port, std.egress_global_timestamp);
            }
            state_since.read(scratch.time, std.egress_port);
            if (ELAPSED >= (timestamp_t) hold_down) {
                scratch.link_state = LINK_UP;
            }
        }
        echo.is_down = (bit<1>) IS_IN_ALARM;
        if (echo.is_down != scratch.flag) {
            clone(CloneType.E2E, NOTIFICATION_SESSION);
        }
    }

    // No echo is needed while the neighbour is heard, if the link is idle or data has just left.
    action send_echo(duration_t guard_time, mac_address_t src_mac, mac_address_t dst_mac) {
        ethernet = { dst_mac, src_mac, ETHERTYPE_ECHO };
        // An echo that is a clock makes the neighbour send something, which is answer enough.
        echo.wants_reply = (bit<1>) (scratch.missed != 0 || echo.is_clock == 0);
        last_sent.read(scratch.time, std.egress_port);
        if (scratch.missed == 0
                && (scratch.is_idle == 1 || ELAPSED < (timestamp_t) guard_time)) {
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
        link_states.read(scratch.link_state, next_hop);
        missed_ticks.read(scratch.missed, std.egress_port);
        last_tick.read(scratch.time, std.egress_port);
        if (ELAPSED < (timestamp_t) guard_time
                || (scratch.is_idle == 1 && scratch.missed == 0 && scratch.link_state == LINK_UP
                    && ELAPSED < IDLE_TICK_INTERVAL)) {
            discard();
        } else {
            last_tick.write(std.egress_port, std.egress_global_timestamp);
            count_misses(detect_multiplier);
            update_state(detect_multiplier, longest_pause, hold_down);
            link_states.write(next_hop, scratch.link_state);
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
        scratch.flag = (bit<1>) !echo.isValid();
        echo.setValid();
        echo = {
            port = std.egress_port, is_clock = scratch.flag,
            wants_reply = 0, has_timed_out = 0, is_down = 0, padding = 0
        };
        ethernet.setValid();
        truncate(ETHERNET_BYTES + ECHO_BYTES);
    }

    // A copy of the echo tells the controller of each change, if it has granted room for that.
    action become_notification() {
        if (echo.is_down == 1) {
            alarms.count(echo.port);
        }
        to_controller.setValid();
        to_controller = { echo.port, 0, 0 };
        truncate(PACKET_IN_BYTES + ETHERNET_BYTES + ECHO_BYTES);
        packet_in_credit.read(scratch.bytes, 0);
        if (scratch.bytes > NOTIFICATION_COST) {
            scratch.bytes = scratch.bytes - NOTIFICATION_COST;
            packet_in_credit.write(0, scratch.bytes);
        } else if (scratch.bytes != 0) {
            discard();
        }
    }

    apply {
        if (std.instance_type == INGRESS_CLONE) {
            scratch.setValid();
            become_echo();
            watches.apply();
        } else if (std.instance_type == EGRESS_CLONE) {
            scratch.setValid();
            become_notification();
        }
    }
}
