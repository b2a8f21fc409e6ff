// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "scratch.h"

#include "auc/subscriber.h"

#define IMSI "001010000000000"

/* The daemon's connection and the tool's. */
static struct store *reader, *writer;
static char last_changed[IMSI_SIZE];
static int changes;

#define change(call)                                   \
	do {                                           \
		assert_ok(store_begin(writer, &err));  \
		assert_ok(call);                       \
		assert_ok(store_commit(writer, &err)); \
	} while (0)

static int merge(int number, uint8_t key)
{
	struct subscriber sub = { .enabled = true, .has_aka = true };

	snprintf(sub.imsi, sizeof(sub.imsi), "00101%010u", number);
	sub.secret.k[0] = key;
	return store_merge(writer, &sub, true, &err);
}

static int setup(void **state)
{
	if (scratch_enter(state))
		return -1;
	reader = store_open("hse", &err);
	writer = store_open("hse", &err);
	change(merge(0, 1));
	return 0;
}

static int teardown(void **state)
{
	store_close(reader);
	store_close(writer);
	return scratch_leave(state);
}

static struct subscriber_info lookup(const char *service)
{
	struct subscriber_info info;

	assert_ok(store_lookup(reader, IMSI, service, &info, &err));
	return info;
}

static void a_lookup_sees_only_what_is_committed(void **state)
{
	static const char *const services[] = { "meters", "it's" };

	assert_ok(store_begin(writer, &err));
	assert_ok(store_set_services(writer, IMSI, services, 2, &err));
	assert_ok(store_set_name(writer, IMSI, "pump", &err));
	assert_ok(store_set_enabled(writer, IMSI, false, &err));
	assert_true(lookup("other").may_use);
	assert_true(lookup(NULL).enabled);
	assert_ok(store_commit(writer, &err));

	assert_false(lookup("other").may_use);
	assert_false(lookup("Meters").may_use);
	assert_true(lookup("it's").may_use);
	assert_true(lookup(NULL).may_use);
	assert_true(lookup(NULL).has_aka);
	assert_false(lookup(NULL).enabled);
	assert_int_equal(strcmp(lookup(NULL).name, "pump"), 0);
}

static void only_the_loss_of_a_key_raises_the_key_revision(void **state)
{
	static const uint8_t key[PSK_KEY_MAX] = { 9 };
	uint64_t seen;

	change(store_set_name(writer, IMSI, "pump", &err));
	change(merge(0, 1));
	change(store_add_psk(writer, IMSI, "a", key, 16, false, &err));
	assert_int_equal(lookup(NULL).key_revision, 0);

	change(merge(0, 2));
	seen = lookup(NULL).key_revision;
	assert_true(seen > 0);
	change(store_add_psk(writer, IMSI, "a", key, 32, true, &err));
	assert_true(lookup(NULL).key_revision > seen);
	seen = lookup(NULL).key_revision;
	change(store_remove_psk(writer, IMSI, "a", &err));
	assert_true(lookup(NULL).key_revision > seen);
	seen = lookup(NULL).key_revision;
	change(store_remove(writer, IMSI, &err));
	assert_false(lookup(NULL).exists);
	change(merge(0, 2));
	assert_true(lookup(NULL).key_revision > seen);
}

static void a_psk_is_found_by_its_exact_identifier(void **state)
{
	static const uint8_t key[20] = { 1, [19] = 2 };
	struct store_psk psk;

	change(store_add_psk(writer, IMSI, "id", key, sizeof(key), false,
			     &err));
	assert_int_equal(store_find_psk(reader, "idle", 2, &psk, &err), 1);
	assert_string_equal(psk.imsi, IMSI);
	assert_int_equal(psk.key_len, sizeof(key));
	assert_memory_equal(psk.key, key, sizeof(key));
	assert_int_equal(store_find_psk(reader, "id\0", 3, &psk, &err), 0);
	assert_int_equal(store_find_psk(reader, "ID", 2, &psk, &err), 0);
	change(store_remove(writer, IMSI, &err));
	assert_int_equal(store_find_psk(reader, "id", 2, &psk, &err), 0);
}

static void on_change(void *arg, const char *imsi)
{
	assert_true(strcmp(imsi, last_changed) > 0);
	strcpy(last_changed, imsi);
	changes++;
}

static void a_watch_reports_each_change_in_small_turns(void **state)
{
	struct store_watch *watch = store_watch_open(base, reader, on_change,
						     NULL, &err);

	assert_ok(store_begin(writer, &err));
	for (int i = 0; i <= 3000; i++)
		assert_ok(merge(i, 1));
	assert_ok(store_commit(writer, &err));
	run_until(changes);
	assert_true(changes <= 512);
	run_until(changes >= 3000);
	assert_string_equal(last_changed, "001010000003000");

	last_changed[0] = '\0';
	change(store_remove(writer, IMSI, &err));
	run_until(last_changed[0]);
	assert_string_equal(last_changed, IMSI);
	event_base_loop(base, EVLOOP_NONBLOCK);
	assert_int_equal(changes, 3001);
	store_watch_close(watch);
}

#define store_test(test) cmocka_unit_test_setup_teardown(test, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		store_test(a_lookup_sees_only_what_is_committed),
		store_test(only_the_loss_of_a_key_raises_the_key_revision),
		store_test(a_psk_is_found_by_its_exact_identifier),
		store_test(a_watch_reports_each_change_in_small_turns),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
