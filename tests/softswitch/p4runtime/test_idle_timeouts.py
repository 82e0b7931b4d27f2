from tests.differential.resources_messages import AGED, HOUR, frame
from tests.softswitch.resources import MS, NS_PER_MS, RESOURCES, Bench


def entry(key, timeout_ms):
    return RESOURCES.entry("aged", key, key, idle_timeout_ns=timeout_ms * NS_PER_MS)


def reports_until(bench, ms):
    return [
        (time, idle.match[0].exact.value[0])
        for time, message in bench.run_until(ms)
        for idle in message.idle_timeout_notification.table_entry
    ]


def age_ms(bench, key):
    (found,) = bench.read(RESOURCES.entry("aged", key, time_since_last_hit={}))
    return found.table_entry.time_since_last_hit.elapsed_ns / NS_PER_MS


def test_an_idle_entry_is_reported_after_the_next_sweep_and_then_every_two_seconds():
    bench = Bench()
    bench.write("INSERT", entry(1, 500), entry(2, 1500), entry(3, 0))
    assert reports_until(bench, 4500) == [(1100, 1), (2100, 2), (3100, 1), (4100, 2)]
    assert bench.chosen(frame(AGED, 1)) == 1


def test_a_hit_or_a_modify_starts_the_timeout_again():
    bench = Bench()
    bench.write("INSERT", entry(1, 900), entry(2, 900), entry(3, 900))
    bench.now = 500 * MS
    bench.send(frame(AGED, 1))
    bench.write("MODIFY", entry(2, 900))
    assert reports_until(bench, 2500) == [(1100, 3), (2100, 1), (2100, 2)]


def test_ages_stay_with_their_entries_when_another_is_deleted():
    bench = Bench()
    bench.write("INSERT", entry(1, 100), entry(2, 5000))
    assert reports_until(bench, 1200) == [(1100, 1)]
    bench.write("DELETE", entry(1, 100))
    bench.write("INSERT", entry(1, 100))
    assert reports_until(bench, 2200) == [(2100, 1)]
    assert age_ms(bench, 2) == 2200


def test_an_age_is_at_most_the_timeout():
    bench = Bench()
    bench.write("INSERT", entry(1, 100), entry(2, HOUR // NS_PER_MS), entry(3, 0))
    bench.now = 7_000_900
    assert [age_ms(bench, key) for key in (1, 2, 3)] == [100, 7000, 0]
