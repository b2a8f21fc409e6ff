// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A UE's sessions under GBA, GBA Push and AKMA. The test speaks for the HSE. */
#include <errno.h>
#include <stdio.h>

#include "keys/hierarchy.h"
#include "lib/sim/bsf.h"
#include "vectors.h"

#define assert_text(value, text)                                        \
	do {                                                            \
		assert_int_equal((value).len, strlen(text));            \
		assert_memory_equal((value).octets, text, (value).len); \
	} while (0)

/* A control message of the UE's, in plain text. */
struct sent {
	struct kernel_message frame;
	struct message message;
	uint8_t octets[MESSAGE_BUILT_MAX];
	unsigned int count;
};

static const struct suite suite = { BEST_CIPHER_EEA2, BEST_INTEGRITY_EIA2, 4,
				    0 };
static struct sim_hse *hse;
static struct sim_ue *ue;
static struct sim_bsf bsf;
static struct sim_socket *meters;
static struct kernel_ops ops;
static struct sent request, reject, keys_request;

/* What the HSE will offer. */
static uint8_t root[GBA_KEY_LEN], gpi[GPI_MAX], ue_nonce[NONCE_LEN];
static char name[GBA_NAME_SIZE];
static size_t gpi_len;
static bool has_nonce;
static struct hierarchy_keys keys;

static int record(struct kernel *kernel, const struct kernel_message *frame)
{
	struct sent *sent = *frame->octets == COMMAND_REQUEST ? &request :
			    *frame->octets == COMMAND_REJECT  ? &reject :
			    *frame->octets == COMMAND_KEYS_REQUEST ?
							       &keys_request :
							       NULL;

	if (sent) {
		sent->count += frame->counter != sent->frame.counter ||
			       sent != &request;
		sent->frame = *frame;
		sent->frame.octets = memcpy(sent->octets, frame->octets,
					    frame->len);
		assert_null(message_parse(&sent->message, sent->octets,
					  frame->len));
	}
	return sim_kernel_ops.send(kernel, frame);
}

static int set_up(void **state)
{
	sim_begin(1);
	hse = sim_hse_new();
	ue = sim_ue_new(hse, 0);
	sim_bsf_init(&bsf, ue);
	gba_naf_id_make(&ue->config->keyring.hse, "hse.example.org",
			gba_ua_best);
	ops = sim_kernel_ops;
	ops.send = record;
	ue->host.module.kernel.ops = &ops;
	request = reject = keys_request = (struct sent){};
	gpi_len = 0;
	has_nonce = true;
	meters = sim_socket_open(&ue->host.module, "meters",
				 BEST_CONFIDENTIALITY_REQUIRED);
	sim_bsf_start(&bsf);
	return 0;
}

static int tear_down(void **state)
{
	sim_bsf_stop(&bsf, SIM_KILL);
	sim_hse_free(hse);
	sim_ue_free(ue);
	sim_end();
	return 0;
}

#define ALLOW(...)                                          \
	(ue->config->common.preferences[ALGORITHM_METHOD] = \
		 (struct preference){ { __VA_ARGS__ },      \
				      sizeof((uint8_t[]){ __VA_ARGS__ }) })

static void begin_connect(void)
{
	meters->error = 0;
	assert_int_equal(sim_socket_send(&ue->host.module, meters, "", 0),
			 -EAGAIN);
	sim_run(SECONDS(1));
}

static void deliver(const struct kernel_message *frame)
{
	ue_handlers.control(ue->host.machine, frame);
	sim_run(SECONDS(1));
}

static void refuse(uint8_t reason)
{
	uint8_t octets[] = { COMMAND_REJECT, 0x09, 1, reason };

	deliver(&(struct kernel_message){ .id = SESSION_ID_NONE,
					  .counter = request.frame.counter,
					  .octets = octets,
					  .len = sizeof(octets) });
}

static void use_bootstrapped(void)
{
	sim_bsf_naf_key(&bsf, &ue->config->keyring.hse, root);
	memcpy(name, bsf.btid, GBA_NAME_SIZE);
}

static void use_pushed(void)
{
	struct gpi fields = { .naf_id = ue->config->keyring.hse,
			      .expiry = sim_date() + 3600,
			      .ptid = "p1" };

	gpi_len = sim_bsf_push(&bsf, &fields, gpi);
	sim_bsf_naf_key(&bsf, &fields.naf_id, root);
	gpi_downlink_id(fields.rand, name);
}

static void offer_key(struct message *message, uint8_t key_id)
{
	static uint8_t nonces[2 * NONCE_LEN], agreement[KEY_AGREEMENT_MAX];
	struct hierarchy_input input = { root, sizeof(root), NULL, nonces,
					 sizeof(nonces) };
	struct challenge challenge = { key_id,
				       .key_name = VALUE(name, strlen(name)) };

	memcpy(nonces, ue_nonce, NONCE_LEN);
	sim_random_octets(nonces + NONCE_LEN, NONCE_LEN);
	hierarchy_e2m(&input, &keys);
	message->tlvs[TLV_KEY_AGREEMENT] = challenge_encode(&challenge,
							    agreement);
	message->tlvs[TLV_NONCE] = VALUE(has_nonce ? nonces + NONCE_LEN : NULL,
					 NONCE_LEN);
	message->tlvs[TLV_GPI] = VALUE(gpi_len ? gpi : NULL, gpi_len);
}

static void start(enum best_agreement agreement)
{
	uint8_t config[SERVICE_CONFIG_LEN], mac[BEST_MAC_MAX];
	uint8_t octets[MESSAGE_BUILT_MAX + BEST_MAC_MAX];
	struct grant grant = { suite, agreement, .user_plane = true,
			       .ue_rekey = true, .new_session = true };
	struct message message = {
		.command = COMMAND_START,
		.tlvs[TLV_SERVICE_CONFIG] = grant_encode(&grant, config),
		.tlvs[TLV_REQUEST_MAC] = VALUE(mac, 4),
	};
	struct kernel_message frame = { .id = { { request.count }, 1 },
					.key_id = 1,
					.counter = 1,
					.octets = octets };
	struct kernel *kernel = ue->host.rt.kernel;

	assert_non_null(request.message.tlvs[TLV_NONCE].octets);
	memcpy(ue_nonce, request.message.tlvs[TLV_NONCE].octets, NONCE_LEN);
	offer_key(&message, 1);
	ops.mac(kernel, &suite, keys.integrity, &request.frame, false, mac);
	frame.len = message_build(&message, octets);
	ops.mac(kernel, &suite, keys.integrity, &frame, true,
		octets + frame.len);
	frame.len += 4;
	deliver(&frame);
}

static void change_key(uint8_t key_id)
{
	uint8_t octets[MESSAGE_BUILT_MAX], old = meters->sender->channel.tx_key;
	uint8_t information = KEY_ACTION_UPDATE | old;
	struct message message = {
		.command = COMMAND_KEYS_RESPONSE,
		.tlvs[TLV_KEY_MANAGEMENT] = VALUE(&information, 1),
	};

	offer_key(&message, key_id);
	deliver(&(struct kernel_message){
		.handle = meters->sender->info.handle,
		.key_id = old,
		.newest = true,
		.octets = octets,
		.len = message_build(&message, octets) });
}

static void assert_keyed(enum best_agreement agreement, uint8_t key_id)
{
	assert_non_null(meters->sender);
	assert_int_equal(meters->sender->info.agreement, agreement);
	assert_int_equal(meters->sender->channel.tx_key, key_id);
	assert_memory_equal(meters->sender->channel.keys[key_id]->keyset.cipher,
			    keys.enc, BEST_KEY_LEN);
}

static void assert_rejected(enum reason reason)
{
	assert_int_equal(reject.count, 1);
	assert_int_equal(message_reason(&reject.message), reason);
	reject.count = 0;
}

static void assert_hint(enum method method, const char *text)
{
	assert_int_equal(request.message.hint_count, 1);
	assert_text(hint_name(request.message.hints[0], method), text);
}

static void connect_by_gba(void)
{
	ALLOW(METHOD_GBA);
	begin_connect();
	use_bootstrapped();
	assert_hint(METHOD_GBA, name);
	start(BEST_AGREEMENT_5G_GBA);
	assert_keyed(BEST_AGREEMENT_5G_GBA, 1);
}

static void
a_bootstrapped_key_serves_for_key_changes_after_a_restart(void **state)
{
	connect_by_gba();
	sim_bsf_stop(&bsf, SIM_KILL);
	sim_bsf_start(&bsf);
	sim_run(SECONDS(1));
	change_key(2);
	assert_keyed(BEST_AGREEMENT_5G_GBA, 2);
	assert_int_equal(bsf.bootstraps, 1);
}

static void a_start_needs_a_nonce_and_a_key_that_was_offered(void **state)
{
	ALLOW(METHOD_GBA);
	begin_connect();
	use_bootstrapped();
	start(BEST_AGREEMENT_AKMA);
	assert_rejected(REASON_METHOD_UNSUPPORTED);
	has_nonce = false;
	start(BEST_AGREEMENT_GBA);
	assert_rejected(REASON_AGREEMENT_ERROR);
	has_nonce = true;
	name[0] ^= 1;
	start(BEST_AGREEMENT_GBA);
	assert_rejected(REASON_NO_KEY);
	use_pushed();
	start(BEST_AGREEMENT_GBA);
	assert_rejected(REASON_METHOD_UNSUPPORTED);
	assert_int_equal(ue->card.challenges, 1);
}

static void reason_0a_bootstraps_again_within_the_connect(void **state)
{
	ALLOW(METHOD_GBA);
	begin_connect();
	refuse(REASON_NO_KEY);
	sim_run(SECONDS(5));
	assert_int_equal(bsf.bootstraps, 2);
	use_bootstrapped();
	assert_hint(METHOD_GBA, name);
	start(BEST_AGREEMENT_GBA);
	assert_keyed(BEST_AGREEMENT_GBA, 1);
	assert_int_equal(meters->error, 0);
}

static void a_forged_0a_costs_nothing_if_the_start_follows(void **state)
{
	ALLOW(METHOD_GBA);
	begin_connect();
	refuse(REASON_NO_KEY);
	use_bootstrapped();
	start(BEST_AGREEMENT_GBA);
	sim_run(SECONDS(600));
	assert_keyed(BEST_AGREEMENT_GBA, 1);
	assert_int_equal(bsf.bootstraps, 1);
}

static void forged_0as_destroy_no_key_and_cause_bounded_work(void **state)
{
	ALLOW(METHOD_GBA);
	for (unsigned int i = 0; i < 30; i++) {
		begin_connect();
		while (!meters->error)
			refuse(REASON_NO_KEY);
		assert_true(bsf.bootstraps <= i + 2);
	}
	assert_in_range(bsf.bootstraps, 9, 9 + sim.now / SECONDS(60));

	sim_run(SECONDS(600));
	use_bootstrapped();
	bsf.fault = SIM_BSF_SILENT;
	begin_connect();
	refuse(REASON_NO_KEY);
	sim_run(SECONDS(10));
	assert_int_equal(meters->error, ETIMEDOUT);
	begin_connect();
	start(BEST_AGREEMENT_GBA);
	assert_keyed(BEST_AGREEMENT_GBA, 1);
}

static void gba_as_a_second_choice_waits_until_it_is_needed(void **state)
{
	ALLOW(METHOD_EPS, METHOD_GBA);
	begin_connect();
	assert_int_equal(bsf.requests + request.message.hint_count, 0);
	refuse(REASON_METHOD_UNSUPPORTED);
	sim_run(SECONDS(5));
	use_bootstrapped();
	start(BEST_AGREEMENT_GBA);
	assert_keyed(BEST_AGREEMENT_GBA, 1);
}

static void without_the_bsf_the_other_methods_are_offered(void **state)
{
	struct offer offer;

	bsf.fault = SIM_BSF_REFUSES;
	ALLOW(METHOD_GBA);
	begin_connect();
	assert_int_equal(meters->error, EACCES);
	ALLOW(METHOD_GBA, METHOD_EPS);
	begin_connect();
	offer_decode(&offer, request.message.tlvs[TLV_UE_CONFIG]);
	assert_int_equal(offer.sets[ALGORITHM_METHOD],
			 1 << METHOD_EPS | 1 << METHOD_UMTS);
}

static void an_expired_root_key_renews_the_session(void **state)
{
	connect_by_gba();
	sim_session_event(meters->sender, BEST_EVENT_REKEY, 0);
	sim_run(SECONDS(3600));
	assert_true(keys_request.count && request.count == 1);
	keys_request.count = 0;
	sim_session_event(meters->sender, BEST_EVENT_REKEY, 0);
	sim_run(SECONDS(2));
	assert_true(!keys_request.count && request.count == 2);
	use_bootstrapped();
	start(BEST_AGREEMENT_GBA);
	assert_keyed(BEST_AGREEMENT_GBA, 1);

	sim_run(SECONDS(3600));
	change_key(2);
	assert_null(meters->sender->channel.keys[2]);
	assert_int_equal(request.count, 3);
	assert_int_equal(bsf.bootstraps, 3);
}

static void resynchronise(void)
{
	assert_rejected(REASON_RESYNC);
	assert_int_equal(aka_verify_auts(&ue->subscriber.secret, bsf.rand,
					 reject.message.tlvs[TLV_AUTS].octets,
					 &ue->subscriber.sqn),
			 0);
	use_pushed();
}

static void a_gpi_rides_in_a_start_and_in_a_key_change(void **state)
{
	ALLOW(METHOD_GBA_PUSH);
	sqn_array_init(&ue->card.sqns, SQN_IND_BITS_DEFAULT, 1 << 20);
	begin_connect();
	assert_int_equal(request.message.hint_count, 0);
	use_pushed();
	start(BEST_AGREEMENT_GBA);
	resynchronise();
	gpi[gpi_len - 1] ^= 1;
	start(BEST_AGREEMENT_GBA);
	assert_rejected(REASON_AGREEMENT_ERROR);
	gpi[gpi_len - 1] ^= 1;
	start(BEST_AGREEMENT_GBA);
	assert_keyed(BEST_AGREEMENT_GBA_PUSH, 1);
	assert_int_equal(ue->card.challenges, 2);

	sqn_array_init(&ue->card.sqns, SQN_IND_BITS_DEFAULT, 1 << 21);
	use_pushed();
	change_key(2);
	resynchronise();
	change_key(2);
	assert_keyed(BEST_AGREEMENT_GBA_PUSH, 2);
	assert_int_equal(bsf.requests, 0);
}

static void a_pushed_key_is_hinted_by_its_p_tid(void **state)
{
	ALLOW(METHOD_GBA_PUSH);
	begin_connect();
	use_pushed();
	start(BEST_AGREEMENT_GBA);
	gpi_len = 0;
	for (int i = 0; i < 2; i++) {
		sim_session_event(meters->sender, BEST_EVENT_COUNTERS_LOW, 0);
		sim_run(SECONDS(5));
		assert_hint(METHOD_GBA_PUSH, "p1");
		start(BEST_AGREEMENT_GBA);
		assert_keyed(BEST_AGREEMENT_GBA_PUSH, 1);
		snprintf(name, sizeof(name), "p1");
	}
	assert_int_equal(ue->card.challenges, 1);

	sim_session_event(meters->sender, BEST_EVENT_COUNTERS_LOW, 0);
	sim_run(SECONDS(5));
	refuse(REASON_NO_KEY);
	sim_run(SECONDS(5));
	assert_true(request.count == 5 && !request.message.hint_count);
}

static void a_gpi_outlives_the_handshake_that_brought_it(void **state)
{
	ALLOW(METHOD_GBA_PUSH);
	ue->config->connect_timeout = SECONDS(3);
	begin_connect();
	ue->card.delay = (struct sim_span){ SECONDS(5), SECONDS(5) };
	use_pushed();
	start(BEST_AGREEMENT_GBA);
	sim_run(SECONDS(10));
	assert_int_equal(meters->error, ETIMEDOUT);
	ue->card.delay = (struct sim_span){};
	begin_connect();
	assert_hint(METHOD_GBA_PUSH, "p1");
}

static void akma_keys_a_session_and_outlasts_its_k_ausf(void **state)
{
	uint8_t tid[AKMA_TID_LEN];

	ALLOW(METHOD_AKMA);
	begin_connect();
	assert_int_equal(meters->error, ENOKEY);
	memcpy(bsf.akma.imsi, ue->subscriber.imsi, IMSI_SIZE);
	begin_connect();
	bsf.akma.kausf[0]++;
	refuse(REASON_NO_KEY);
	sim_run(SECONDS(5));
	akma_tid(bsf.akma.kausf, bsf.akma.imsi, tid);
	akma_kid(tid, "", bsf.akma.imsi, 2, NULL, name);
	akma_anchor(bsf.akma.kausf, bsf.akma.imsi, root);
	akma_application_key(root, &ue->config->keyring.hse, root);
	assert_hint(METHOD_AKMA, name);
	start(BEST_AGREEMENT_AKMA);
	bsf.akma.kausf[0]++;
	change_key(2);
	assert_keyed(BEST_AGREEMENT_AKMA, 2);
}

static uint32_t offered_methods(void)
{
	struct offer offer;

	offer_decode(&offer, request.message.tlvs[TLV_UE_CONFIG]);
	return offer.sets[ALGORITHM_METHOD];
}

static void refuse_key(void)
{
	refuse(REASON_NO_KEY);
	sim_run(SECONDS(5));
}

static void a_dead_a_kid_does_not_hide_the_other_methods(void **state)
{
	memcpy(bsf.akma.imsi, ue->subscriber.imsi, IMSI_SIZE);
	ALLOW(METHOD_AKMA);
	begin_connect();
	refuse_key();
	assert_true(meters->error == ENOKEY && request.count == 1);

	ALLOW(METHOD_AKMA, METHOD_GBA);
	begin_connect();
	refuse_key();
	assert_int_equal(request.message.hint_count, 2);
	refuse_key();
	assert_int_equal(meters->error, 0);
	use_bootstrapped();
	assert_hint(METHOD_GBA, name);
	assert_false(offered_methods() & 1U << METHOD_AKMA);
	start(BEST_AGREEMENT_GBA);
	assert_keyed(BEST_AGREEMENT_GBA, 1);
}

static void a_dead_b_tid_does_not_hide_the_other_methods(void **state)
{
	ALLOW(METHOD_GBA, METHOD_UMTS);
	for (unsigned int renewable = 0; renewable <= 1; renewable++) {
		bsf.fault = SIM_BSF_HONEST;
		request.count = 0;
		begin_connect();
		assert_int_equal(request.message.hint_count, 1);
		if (renewable)
			refuse_key();
		else
			bsf.fault = SIM_BSF_REFUSES;
		refuse_key();
		assert_int_equal(meters->error, 0);
		assert_int_equal(request.message.hint_count, 0);
		assert_int_equal(offered_methods(), 1U << METHOD_UMTS);
		refuse_key();
		assert_int_equal(meters->error, ENOKEY);
		assert_int_equal(request.count, 2 + renewable);
	}
}

/* The HSE answers each sending of the Request with the same Start. */
static void push_until_it_gives_up(void)
{
	unsigned int count;

	begin_connect();
	count = request.count;
	use_pushed();
	while (!meters->error && request.count == count)
		start(BEST_AGREEMENT_GBA);
}

static void a_clock_that_is_ahead_does_not_hide_the_other_methods(void **state)
{
	sim_clock_error = 365 * 86400LL;
	ALLOW(METHOD_GBA_PUSH);
	push_until_it_gives_up();
	assert_int_equal(meters->error, EPROTO);

	ALLOW(METHOD_GBA_PUSH, METHOD_UMTS);
	push_until_it_gives_up();
	assert_int_equal(meters->error, 0);
	assert_int_equal(offered_methods(), 1U << METHOD_UMTS);
}

#define ue_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		ue_test(a_bootstrapped_key_serves_for_key_changes_after_a_restart),
		ue_test(a_start_needs_a_nonce_and_a_key_that_was_offered),
		ue_test(reason_0a_bootstraps_again_within_the_connect),
		ue_test(a_forged_0a_costs_nothing_if_the_start_follows),
		ue_test(forged_0as_destroy_no_key_and_cause_bounded_work),
		ue_test(gba_as_a_second_choice_waits_until_it_is_needed),
		ue_test(without_the_bsf_the_other_methods_are_offered),
		ue_test(an_expired_root_key_renews_the_session),
		ue_test(a_gpi_rides_in_a_start_and_in_a_key_change),
		ue_test(a_pushed_key_is_hinted_by_its_p_tid),
		ue_test(a_gpi_outlives_the_handshake_that_brought_it),
		ue_test(akma_keys_a_session_and_outlasts_its_k_ausf),
		ue_test(a_dead_a_kid_does_not_hide_the_other_methods),
		ue_test(a_dead_b_tid_does_not_hide_the_other_methods),
		ue_test(a_clock_that_is_ahead_does_not_hide_the_other_methods),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
