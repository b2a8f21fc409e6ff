// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* One UE and its HSE with the default settings, on the simulation's clock. */
#include "base/error.h"
#include "kernel/notes.h"
#include "lib/sim/host.h"
#include "vectors.h"

#define REQUESTS_MAX 16

static struct sim_hse *hse;
static struct sim_ue *ue;
static struct sim_socket *meters;
static uint64_t requested_at[REQUESTS_MAX];
static unsigned int requests, frames, heard;

static void tap(const struct sim_packet *packet)
{
	frames++;
	if (packet->octets[0] == 0x01 && packet->octets[3] == COMMAND_REQUEST) {
		assert_in_range(requests, 0, REQUESTS_MAX - 1);
		requested_at[requests++] = sim.now;
	}
}

static void hear(struct sim_session *session, const uint8_t *data, size_t len)
{
	heard++;
}

static void begin(uint64_t seed)
{
	sim_begin(seed);
	sim.tap = tap;
	requests = 0;
	hse = sim_hse_new();
	sim_hse_add_service(hse, "meters");
	hse->host.module.observer.data = hear;
	ue = sim_ue_new(hse, 0);
	ue->host.module.observer.data = hear;
	meters = sim_socket_open(&ue->host.module, "meters",
				 BEST_CONFIDENTIALITY_REQUIRED);
}

static int set_up(void **state)
{
	begin(1);
	return 0;
}

static int tear_down(void **state)
{
	sim_hse_free(hse);
	sim_ue_free(ue);
	sim_end();
	return 0;
}

static void open_session(uint64_t wait)
{
	sim_host_start(&hse->host);
	sim_host_start(&ue->host);
	assert_int_equal(sim_socket_send(&ue->host.module, meters, "", 0),
			 -EAGAIN);
	sim_run(wait);
}

static void assert_data_flows(void)
{
	heard = 0;
	assert_false(sim_socket_send(&ue->host.module, meters, "up", 2));
	sim_run(sim.delay.most);
	assert_false(sim_server_send(&hse->host.module, "meters",
				     ue->subscriber.imsi, 0, "down", 4));
	sim_run(sim.delay.most);
	assert_int_equal(heard, 2);
}

/* A bit for each Key ID. */
static unsigned int ue_keys(void)
{
	unsigned int id, set = 0;

	for (id = 1; id <= BEST_KEY_ID_MAX; id++)
		set |= (unsigned int)!!meters->sender->channel.keys[id] << id;
	return set;
}

static void requests_begin_at_9_s_and_double_with_jitter(void **state)
{
	uint64_t seed, wait, gap, least = UINT64_MAX, most = 0;
	unsigned int i;

	for (seed = 1; seed <= 20; seed++) {
		begin(seed);
		sim.loss = 100;
		open_session(SECONDS(3600));
		assert_int_equal(meters->error, ETIMEDOUT);
		assert_int_equal(requests, 4);
		for (i = 1, wait = SECONDS(9); i < requests; i++, wait *= 2)
			assert_in_range(requested_at[i] - requested_at[i - 1],
					wait, wait + wait / 8);
		gap = requested_at[1] - requested_at[0];
		least = gap < least ? gap : least;
		most = gap > most ? gap : most;
		assert_null(ue->host.timers.first);
		tear_down(state);
	}
	assert_true(most - least > 500);
}

static void the_first_retry_is_a_setting(void **state)
{
	sim.loss = 100;
	ue->config->common.retry = SECONDS(40);
	open_session(SECONDS(3600));
	assert_int_equal(requests, 2);
	assert_in_range(requested_at[1] - requested_at[0], 40000, 45000);
}

static void a_link_with_10_s_of_delay_spends_one_vector(void **state)
{
	sim.delay = (struct sim_span){ SECONDS(10), SECONDS(10) };
	open_session(SECONDS(3600));
	assert_int_equal(requests, 2);
	assert_int_equal(hse->home.vectors, 1);
	assert_int_equal(ue->card.challenges, 1);
	assert_int_equal(sim_session_count(&hse->host.module), 1);
	assert_data_flows();
}

static void
duplicates_spend_nothing_while_vector_and_card_are_slow(void **state)
{
	sim.duplication = 80;
	hse->home.delay = (struct sim_span){ SECONDS(12), SECONDS(12) };
	ue->card.delay = (struct sim_span){ SECONDS(20), SECONDS(20) };
	open_session(SECONDS(3600));
	assert_int_equal(requests, 3);
	assert_int_equal(hse->home.vectors, 1);
	assert_int_equal(ue->card.challenges, 1);
	assert_data_flows();
}

static void kills_reboots_and_new_ports_need_no_handshake(void **state)
{
	struct sim_host *hosts[] = { &ue->host, &hse->host };
	unsigned int i;

	open_session(SECONDS(60));
	for (i = 0; i < ARRAY_SIZE(hosts); i++) {
		sim_host_stop(hosts[i], SIM_KILL);
		assert_data_flows();
		sim_host_start(hosts[i]);
		sim_host_stop(hosts[i], SIM_REBOOT);
		sim_run(SECONDS(600));
		sim_host_start(hosts[i]);
		ue->host.module.port.address = sim_address(99, 2000 + i);
		sim_run(1);
		assert_data_flows();
	}
	frames = 0;
	sim_run(DAYS(30));
	assert_int_equal(frames, 0);
	assert_int_equal(requests, 1);
}

static void a_start_with_a_tlv_cut_short_is_only_rejected(void **state)
{
	struct sim_packet start = {
		.from = hse->host.module.port.address,
		.to = ue->host.module.port.address,
		.len = 11,
		.octets = { 0x09, 0x01, 0x55, COMMAND_START, 0x04, 0x08 },
	};

	sim_inject(&start, 10);
	open_session(SECONDS(60));
	assert_data_flows();
}

static void an_offer_that_the_hse_forgot_does_not_stay_on_the_ue(void **state)
{
	unsigned int i;

	open_session(SECONDS(60));

	/* Each offer arrives, and each Confirmation is lost. */
	for (i = 0; i < 2; i++) {
		sim_session_event(hse->host.module.sessions, BEST_EVENT_REKEY,
				  0);
		sim_run(1);
		sim.loss = 100;
		sim_run(SECONDS(1));
		sim.loss = 0;
		sim_host_stop(&hse->host, SIM_KILL);
		sim_host_start(&hse->host);
	}
	assert_int_equal(ue_keys(), 1 << 1 | 1 << 2 | 1 << 3);
	assert_data_flows();
	sim_run(SECONDS(3600));
	assert_int_equal(ue_keys(), 1 << 3);
}

static void a_renewal_ends_with_its_session(void **state)
{
	open_session(SECONDS(60));
	sim.loss = 100;
	sim_session_event(meters->sender, BEST_EVENT_COUNTERS_LOW, 0);
	sim_run(SECONDS(1));
	assert_int_equal(requests, 2);
	sim.loss = 0;
	sim_session_event(meters->sender, BEST_EVENT_TERMINATE, 0);
	sim_run(SECONDS(3600));
	assert_int_equal(requests, 2);
	assert_null(ue->host.module.sessions);
}

/* Our HSE only ever updates, so this speaks in its place. */
static void manage_keys(uint8_t information, uint8_t key_id)
{
	uint8_t nonce[NONCE_LEN], agreement[KEY_AGREEMENT_MAX];
	struct challenge challenge = { key_id, .key_name = VALUE("k", 1) };
	struct message response = {
		.command = COMMAND_KEYS_RESPONSE,
		.tlvs[TLV_KEY_MANAGEMENT] = VALUE(&information, 1),
	};

	sim_random_octets(nonce, sizeof(nonce));
	if (key_id) {
		response.tlvs[TLV_NONCE] = VALUE(nonce, sizeof(nonce));
		response.tlvs[TLV_KEY_AGREEMENT] = challenge_encode(&challenge,
								    agreement);
	}
	runtime_send(&hse->host.rt, (struct kernel_message){ .handle = 1 },
		     &response);
	sim_run(SECONDS(1));
}

static void a_ue_adds_updates_and_deletes_keys(void **state)
{
	struct sim_session *session;
	struct kernel_key third = { .id = 3 };

	strcpy(ue->subscriber.psk_id, "k");
	hse->config->common.preferences[ALGORITHM_METHOD] =
		(struct preference){ { METHOD_PSK }, 1 };
	open_session(SECONDS(60));
	sim_host_stop(&hse->host, SIM_KILL);
	session = meters->sender;

	manage_keys(KEY_ACTION_ADD, 2);
	assert_int_equal(session->channel.tx_key, 2);
	manage_keys(KEY_ACTION_UPDATE | 1, 3);
	sim_host_stop(&ue->host, SIM_KILL);
	sim_host_start(&ue->host);
	memcpy(third.cipher, session->channel.keys[3]->keyset.cipher,
	       BEST_KEY_LEN);
	memcpy(third.integrity, session->channel.keys[3]->keyset.integrity,
	       BEST_KEY_LEN);
	sim_kernel_ops.key_new(hse->host.rt.kernel, 1, &third);
	assert_data_flows();
	assert_int_equal(ue_keys(), 1 << 1 | 1 << 2 | 1 << 3);
	sim_run(SECONDS(3600));
	assert_int_equal(ue_keys(), 1 << 2 | 1 << 3);

	manage_keys(KEY_ACTION_DELETE | 3, 0);
	assert_int_equal(ue_keys(), 1 << 2);
	assert_int_equal(session->channel.tx_key, 2);
}

static void
a_key_change_whose_answer_was_lost_does_not_keep_the_key(void **state)
{
	open_session(SECONDS(60));
	ue->card.delay = (struct sim_span){ SECONDS(2), SECONDS(2) };
	sim_session_event(hse->host.module.sessions, BEST_EVENT_REKEY, 0);
	sim_run(SECONDS(1));
	ue->card.answer = (struct usim_answer){ .status = USIM_UNAVAILABLE,
						.why = "its answer was lost",
						.lost = true };
	sim_run(SECONDS(3600));
	assert_int_equal(requests, 2);
	assert_int_equal(sim_session_count(&hse->host.module), 1);
	assert_data_flows();
}

static void a_reload_holds_for_a_handshake_that_is_under_way(void **state)
{
	sim.delay = (struct sim_span){ SECONDS(2), SECONDS(2) };
	open_session(SECONDS(1));
	assert_int_equal(requests, 1);
	ue->config->common.preferences[ALGORITHM_CIPHER] =
		(struct preference){ { BEST_CIPHER_EEA3 }, 1 };
	ue_reconfigure(ue->host.machine, ue->config);
	sim_run(SECONDS(60));
	assert_non_null(meters->sender);
	assert_int_equal(meters->sender->info.suite.cipher, BEST_CIPHER_EEA3);
}

static void one_users_handshakes_do_not_keep_another_waiting(void **state)
{
	struct kernel_connect other = { .service = "none", .uid = 1000 };

	sim_host_start(&ue->host);
	for (other.request = 100; other.request < 132; other.request++)
		ue_handlers.connect(ue->host.machine, &other);
	open_session(ue->config->reject_wait + SECONDS(2));
	assert_non_null(meters->sender);
}

static void one_user_cannot_hold_every_session(void **state)
{
	struct sim_module *module = &ue->host.module;
	struct sim_socket *others[3];
	unsigned int i;

	ue->config->common.max_sessions = 2;
	sim_host_start(&hse->host);
	sim_host_start(&ue->host);
	for (i = 0; i < ARRAY_SIZE(others); i++) {
		others[i] = sim_socket_open(module, "meters",
					    BEST_CONFIDENTIALITY_REQUIRED);
		others[i]->asked.uid = 1000;
		sim_socket_send(module, others[i], "", 0);
		sim_run(SECONDS(60));
	}
	assert_int_equal(others[2]->error, ENOBUFS);
	open_session(SECONDS(60));
	assert_non_null(meters->sender);
	assert_int_equal(others[0]->error, ECONNRESET);

	/* Now that the shares are equal, nobody loses one. */
	others[0]->error = 0;
	sim_socket_send(module, others[0], "", 0);
	sim_run(SECONDS(60));
	assert_int_equal(others[0]->error, ENOBUFS);
	assert_int_equal(sim_session_count(module), 2);
}

static void
requests_that_come_to_nothing_do_not_use_up_max_sessions(void **state)
{
	hse->config->common.max_sessions = 1;
	open_session(SECONDS(1));
	sim_host_stop(&ue->host, SIM_POWER_CUT);
	assert_int_equal(hse->host.module.sessions->info.state,
			 BEST_STATE_PENDING);
	open_session(SECONDS(60));
	assert_data_flows();

	/* A live session does not make way. */
	sim_session_event(meters->sender, BEST_EVENT_COUNTERS_LOW, 0);
	sim_run(SECONDS(60));
	assert_int_equal(hse->home.vectors, 2);
	assert_data_flows();
}

static const struct auc_ops *real_auc;
static unsigned int queries;

static int count_query(struct auc *auc, const struct auc_query *query,
		       auc_vector_fn *done, void *arg)
{
	queries++;
	return real_auc->query(auc, query, done, arg);
}

static void asking_for_keys_again_buys_no_more_resynchronisations(void **state)
{
	static const struct kernel_message cause = { .handle = 1 };
	static struct auc_ops counting = { .query = count_query };
	const uint8_t auts[AKA_AUTS_LEN] = {};
	unsigned int i;

	open_session(SECONDS(60));
	sim_host_stop(&ue->host, SIM_KILL);
	real_auc = hse->home.auc.ops;
	counting.close = real_auc->close;
	hse->home.auc.ops = &counting;
	for (i = 0; i < 20; i++) {
		runtime_send_command(&ue->host.rt, 1, COMMAND_KEYS_REQUEST);
		sim_run(SECONDS(1));
		runtime_reject(&ue->host.rt, &cause, REASON_RESYNC, auts);
		sim_run(SECONDS(1));
	}
	assert_int_equal(queries, 1 + 3);

	/* A source that failed three times must not be the end of it. */
	sim_run(hse->config->ue_rekey_interval);
	runtime_send_command(&ue->host.rt, 1, COMMAND_KEYS_REQUEST);
	sim_run(SECONDS(1));
	runtime_reject(&ue->host.rt, &cause, REASON_RESYNC, auts);
	sim_run(SECONDS(1));
	assert_int_equal(queries, 1 + 3 + 1);
}

static int fail_lookup(struct directory *directory, const char *imsi,
		       const char *service, struct subscriber_info *info,
		       struct error *why)
{
	return error_set(why, "the disk fails");
}

static void
a_subscriber_disabled_while_the_store_fails_is_cut_off_later(void **state)
{
	struct directory *directory = &hse->home.directory;
	struct directory working = *directory;
	unsigned int restart;

	for (restart = 0; restart <= 1; restart++) {
		hse->home.subscribers = &ue->subscriber;
		open_session(SECONDS(60));
		hse->home.subscribers = NULL;
		directory->lookup = fail_lookup;
		if (restart) {
			sim_host_stop(&hse->host, SIM_KILL);
			sim_host_start(&hse->host);
		} else {
			hse_subscriber_changed(hse->host.machine,
					       ue->subscriber.imsi);
		}
		sim_run(SECONDS(600));
		assert_data_flows();
		*directory = working;
		sim_run(SECONDS(60));
		assert_null(hse->host.module.sessions);
	}
}

#define pair_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(requests_begin_at_9_s_and_double_with_jitter),
		pair_test(the_first_retry_is_a_setting),
		pair_test(a_link_with_10_s_of_delay_spends_one_vector),
		pair_test(
			duplicates_spend_nothing_while_vector_and_card_are_slow),
		pair_test(kills_reboots_and_new_ports_need_no_handshake),
		pair_test(a_start_with_a_tlv_cut_short_is_only_rejected),
		pair_test(an_offer_that_the_hse_forgot_does_not_stay_on_the_ue),
		pair_test(a_renewal_ends_with_its_session),
		pair_test(a_ue_adds_updates_and_deletes_keys),
		pair_test(
			a_key_change_whose_answer_was_lost_does_not_keep_the_key),
		pair_test(a_reload_holds_for_a_handshake_that_is_under_way),
		pair_test(one_users_handshakes_do_not_keep_another_waiting),
		pair_test(one_user_cannot_hold_every_session),
		pair_test(
			requests_that_come_to_nothing_do_not_use_up_max_sessions),
		pair_test(
			asking_for_keys_again_buys_no_more_resynchronisations),
		pair_test(
			a_subscriber_disabled_while_the_store_fails_is_cut_off_later),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
