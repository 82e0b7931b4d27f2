// What one controller leaves in the switch for the next. No packet depends on it, but p4c keeps
// only tables that are applied, so packet-outs pass through.

control ControllerState(in scratch_t scratch) {
    // The primary writes its election id and a new serial number several times a second.
    action hold_lease(@noWarn("unused") bit<128> holder, @noWarn("unused") bit<32> serial) {}

    @id(16)
    table lease {
        actions = { hold_lease; }
        default_action = hold_lease(0, 0);
    }

    action note(@noWarn("unused") bit<64> value) {}

    // The switch's identity, and measurements that would take time or lost packets to make again.
    @id(17)
    table notes {
        key = {
            scratch.note_kind: exact @name("kind");
            scratch.note_subject: exact @name("subject");
        }
        actions = { note; @defaultonly NoAction; }
        const default_action = NoAction();
        size = NOTES_SIZE;
    }

    apply {
        lease.apply();
        notes.apply();
    }
}
