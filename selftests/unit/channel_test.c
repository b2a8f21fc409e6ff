// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Counters, replay windows and keys: the state of a session. */
#include <stdlib.h>

#include "kmod/channel.h"
#include "vectors.h"

#define SECOND 1000000000LL
#define WORN (1U << BEST_EVENT_KEY_WORN)
#define LOW (1U << BEST_EVENT_COUNTERS_LOW)

enum { CONTROL, USER };

static void install(struct best_channel *channel, u8 key_id)
{
	struct best_key *key = calloc(1, sizeof(*key));

	assert_non_null(key);
	key->keyset.cipher[0] = key_id;
	free(best_channel_set_key(channel, key_id, key));
}

static int set_up(void **state)
{
	struct best_channel *channel = calloc(1, sizeof(*channel));

	assert_non_null(channel);
	install(channel, 1);
	channel->tx_key = 1;
	*state = channel;
	return 0;
}

static int tear_down(void **state)
{
	for (u8 key_id = 1; key_id <= BEST_KEY_ID_MAX; key_id++)
		free(best_channel_set_key(*state, key_id, NULL));
	free(*state);
	return 0;
}

/* Returns the counter, or the error. */
static s64 claim(struct best_channel *channel, bool user)
{
	struct best_header header = { .user = user };
	struct best_keyset keyset;
	int err = best_channel_claim(channel, &header, false, &keyset);

	return err ? err : (s64)header.counter;
}

static int arrive(struct best_channel *channel, u8 key_id, u32 counter)
{
	struct best_header header = { .counter = counter, .key_id = key_id };

	return best_channel_accept(channel, &header,
				   channel->keys[key_id]->order, false);
}

static void counters_skip_just_the_multiples_of_256(void **state)
{
	for (s64 wanted = 1; wanted < 70000; wanted++) {
		if (wanted % 256)
			assert_int_equal(claim(*state, USER), wanted);
	}
	assert_int_equal(claim(*state, CONTROL), 1);
}

static void counters_run_out_and_stay_out(void **state)
{
	struct best_channel *channel = *state;

	channel->planes[USER].tx_last = 0xfffffffe;
	assert_int_equal(claim(channel, USER), 0xffffffff);
	assert_int_equal(claim(channel, USER), -EOVERFLOW);
	install(channel, 1);
	assert_int_equal(claim(channel, USER), -EOVERFLOW);
	assert_int_equal(claim(channel, CONTROL), 1);
}

static void gea4_draws_both_planes_from_one_sequence(void **state)
{
	struct best_channel *channel = *state;

	channel->suite.cipher = BEST_CIPHER_GEA4;
	channel->planes[CONTROL].tx_last = 253;
	assert_int_equal(claim(channel, USER), 254);
	assert_int_equal(claim(channel, USER), 255);
	assert_int_equal(claim(channel, CONTROL), 257);
	assert_int_equal(claim(channel, USER), 258);
	assert_int_equal(claim(channel, USER), 259);
	assert_int_equal(claim(channel, CONTROL), 260);
	assert_int_equal(claim(channel, CONTROL), 261);
	channel->planes[USER].tx_last = 262;
	assert_int_equal(claim(channel, CONTROL), 263);
	channel->planes[USER].tx_last = 0xffffffff;
	assert_int_equal(claim(channel, CONTROL), -EOVERFLOW);
}

static void a_start_or_a_missing_key_spends_no_counter(void **state)
{
	struct best_header header = { .key_id = 2 };
	struct best_channel *channel = *state;
	struct best_keyset keyset;

	channel->network = true;
	channel->planes[CONTROL].tx_last = 5;
	assert_int_equal(best_channel_claim(channel, &header, false, &keyset),
			 -ENOKEY);
	install(channel, 2);
	assert_int_equal(best_channel_claim(channel, &header, true, &keyset),
			 0);
	assert_true(best_header_is_start(&header));
	assert_int_equal(keyset.cipher[0], 2);
	assert_int_equal(claim(channel, CONTROL), 6);
}

static void the_network_takes_up_a_newer_key_once_the_ue_has(void **state)
{
	struct best_channel *channel = *state;

	channel->network = true;
	install(channel, 7);
	install(channel, 3);
	assert_int_equal(arrive(channel, 1, 1), 1);
	assert_int_equal(arrive(channel, 3, 1), -EALREADY);
	assert_int_equal(channel->tx_key, 1);
	assert_false(channel->keys[3]->used);
	assert_int_equal(arrive(channel, 3, 5), 1);
	assert_int_equal(channel->tx_key, 3);
	assert_int_equal(arrive(channel, 7, 4), 0);
	assert_int_equal(channel->tx_key, 3);
}

static void a_ue_changes_key_only_when_told(void **state)
{
	struct best_channel *channel = *state;

	install(channel, 2);
	assert_int_equal(arrive(channel, 2, 1), 1);
	assert_true(channel->keys[2]->used);
	assert_int_equal(channel->tx_key, 1);
}

static void a_frame_under_a_key_replaced_meanwhile_is_refused(void **state)
{
	struct best_header header = { .counter = 9, .key_id = 1 };
	struct best_channel *channel = *state;
	u32 order = channel->keys[1]->order;

	install(channel, 1);
	assert_int_equal(best_channel_accept(channel, &header, order, false),
			 -ENOKEY);
	assert_int_equal(channel->planes[CONTROL].rx.top, 0);
}

static void wear_is_reported_at_each_limit_and_every_10_s(void **state)
{
	struct best_wear_limits none = {}, limits = { 100 * SECOND, 2, 1000 };
	struct best_channel *channel = *state;

	claim(channel, USER);
	assert_int_equal(best_channel_wear(channel, &limits, 0), 0);
	arrive(channel, 1, 999);
	assert_int_equal(best_channel_wear(channel, &none, 0), 0);
	assert_int_equal(best_channel_wear(channel, &limits, 0), WORN);
	assert_int_equal(best_channel_wear(channel, &limits, 10 * SECOND - 1),
			 0);
	assert_int_equal(best_channel_wear(channel, &limits, 10 * SECOND),
			 WORN);

	install(channel, 1);
	assert_int_equal(best_channel_wear(channel, &limits, 100 * SECOND - 1),
			 0);
	assert_int_equal(best_channel_wear(channel, &limits, 100 * SECOND),
			 WORN);

	install(channel, 1);
	arrive(channel, 1, 1000);
	assert_int_equal(best_channel_wear(channel, &limits, 0), LOW);
	channel->planes[CONTROL].rx.top = 0;
	channel->planes[USER].tx_last = 1000;
	assert_int_equal(best_channel_wear(channel, &limits, 200 * SECOND),
			 LOW | WORN);
}

static void the_window_takes_late_frames_once(void **state)
{
	struct best_replay replay;

	(void)state;
	best_replay_init(&replay, 2);
	assert_false(best_replay_accept(&replay, 1, false));
	assert_false(best_replay_accept(&replay, 2, false));
	assert_true(best_replay_accept(&replay, 3, false));
	assert_true(best_replay_accept(&replay, 5, false));
	assert_true(best_replay_accept(&replay, 4, false));
	assert_true(best_replay_accept(&replay, 10, false));
	assert_true(best_replay_accept(&replay, 7, false));
	assert_false(best_replay_accept(&replay, 10, false));
	assert_true(best_replay_accept(&replay, 0xffffffff, false));
	assert_true(best_replay_accept(&replay, 0xffffff80, false));
	assert_false(best_replay_accept(&replay, 0xffffff7f, false));
	assert_false(best_replay_accept(&replay, 11, false));
}

#define SPAN 200000

static void compare_with_a_set(unsigned int seed, u32 base, bool strict)
{
	static bool seen[SPAN + 1];
	struct best_replay replay;
	int top = 0, next, ahead;
	bool fresh;

	memset(seen, 0, sizeof(seen));
	best_replay_init(&replay, base);
	while (top < SPAN) {
		ahead = rand_r(&seed) % 50 ? 3 : 300;
		next = top - 140 + rand_r(&seed) % (141 + ahead);
		next = next < 0 ? 0 : next > SPAN ? SPAN : next;
		fresh = next && !seen[next] &&
			next > top - (strict ? 0 : BEST_REPLAY_WINDOW);
		assert_int_equal(best_replay_accept(&replay, base + next,
						    strict),
				 fresh);
		seen[next] |= fresh;
		top = next > top ? next : top;
	}
}

static void the_window_agrees_with_a_plain_set(void **state)
{
	(void)state;
	for (unsigned int seed = 0; seed < 8; seed++)
		compare_with_a_set(seed, seed & 1 ? 0xffffffff - SPAN : 0,
				   seed >= 6);
}

#define CHANNEL_TEST(name) \
	cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CHANNEL_TEST(counters_skip_just_the_multiples_of_256),
		CHANNEL_TEST(counters_run_out_and_stay_out),
		CHANNEL_TEST(gea4_draws_both_planes_from_one_sequence),
		CHANNEL_TEST(a_start_or_a_missing_key_spends_no_counter),
		CHANNEL_TEST(the_network_takes_up_a_newer_key_once_the_ue_has),
		CHANNEL_TEST(a_ue_changes_key_only_when_told),
		CHANNEL_TEST(a_frame_under_a_key_replaced_meanwhile_is_refused),
		CHANNEL_TEST(wear_is_reported_at_each_limit_and_every_10_s),
		cmocka_unit_test(the_window_takes_late_frames_once),
		cmocka_unit_test(the_window_agrees_with_a_plain_set),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
