// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Whole sessions, octet for octet, out of the real state machines. */
#include <stdio.h>

#include "hse/enterprise.h"
#include "hse/internal.h"
#include "lib/frame_records.h"
#include "lib/sim/host.h"
#include "vectors.h"

#define RESYNC_SQN 0x0b604a81eca8
#define SEQ_STEP 32

/* The network loses everything, and the test hands each frame on itself. */
static struct {
	const struct rsp *rsp;
	struct sim_hse *hse;
	struct sim_ue *ue;
	struct sim_socket *socket;
	struct suite suite;
	enum best_agreement agreement;
	struct sim_packet sent;
	unsigned int sent_count;
	char heard[8];

	bool to_eas;
	struct timer eas_delay;
	enterprise_answer_fn *eas_done;
	void *eas_arg;
} rig;

static void tap(const struct sim_packet *packet)
{
	rig.sent = *packet;
	rig.sent_count++;
}

static void hear(struct sim_session *session, const uint8_t *data, size_t len)
{
	snprintf(rig.heard, sizeof(rig.heard), "%.*s", (int)len, data);
}

static void expect(const char *field)
{
	sim_run(10);
	assert_int_equal(rig.sent_count, 1);
	assert_field(rig.rsp, field, rig.sent.octets, rig.sent.len);
	rig.sent_count = 0;
}

static void relay(const char *field)
{
	expect(field);
	sim_inject(&rig.sent, 0);
}

static void script(const char *field)
{
	uint8_t octets[AKA_RAND_LEN];

	sim_script(octets, rsp_hex(rig.rsp, field, octets, sizeof(octets)));
}

static enum best_agreement record_agreement(const struct rsp *rsp)
{
	static const char *const names[] = { "umts", "eps", "5g", "eap",
					     "psk" };
	unsigned int i = 0;

	while (strcmp(names[i], rsp_text(rsp, "METHOD")) != 0)
		assert_in_range(++i, 0, ARRAY_SIZE(names) - 1);
	return i;
}

static void prefer(struct settings *settings)
{
	struct preference *preferences = settings->preferences;

	preferences[ALGORITHM_CIPHER] =
		(struct preference){ { rig.suite.cipher, BEST_CIPHER_EEA0 },
				     2 };
	preferences[ALGORITHM_INTEGRITY] =
		(struct preference){ { rig.suite.integrity }, 1 };
	preferences[ALGORITHM_METHOD] =
		(struct preference){ { agreement_method(rig.agreement) }, 1 };
}

static void subscribe(struct sim_subscriber *subscriber, const struct rsp *rsp)
{
	snprintf(subscriber->imsi, IMSI_SIZE, "%s", rsp_text(rsp, "IMSI"));
	if (rig.agreement == BEST_AGREEMENT_PSK) {
		snprintf(subscriber->psk_id, sizeof(subscriber->psk_id), "%s",
			 rsp_text(rsp, "KEY_NAME"));
		rsp_hex_exact(rsp, "ROOT", subscriber->psk, PSK_KEY_MAX);
		return;
	}
	rsp_hex_exact(rsp, "K", subscriber->secret.k, AKA_KEY_LEN);
	rsp_hex_exact(rsp, "OPC", subscriber->secret.opc, AKA_KEY_LEN);
	subscriber->sqn = rsp_hex_number(rsp, "SQN") - SEQ_STEP;
}

static void eas_answers(struct timer *timer)
{
	struct enterprise_answer answer = {
		.instance = 1,
		.has_enterprise_key = true,
		.enterprise_key = rsp_hex_number(rig.rsp, "ENTERPRISE_KEY_ID"),
	};

	rig.eas_done(rig.eas_arg, &answer);
}

static const char *eas_offer(struct enterprise *enterprise,
			     const struct enterprise_offer *offer,
			     enterprise_answer_fn *done, void *arg)
{
	/* Only the first offer is the record's. */
	if (!rig.eas_done)
		assert_field(rig.rsp, "K_EAS_PSK", offer->psk.key,
			     sizeof(offer->psk.key));
	rig.eas_done = done;
	rig.eas_arg = arg;
	timer_start(&sim.timers, &rig.eas_delay, 1, eas_answers);
	return NULL;
}

static void eas_key_used(struct enterprise *enterprise,
			 const struct hse_service *service,
			 const struct session_id *id, uint8_t key_id)
{
}

static void eas_ended(struct enterprise *enterprise,
		      const struct hse_service *service,
		      const struct session_id *id)
{
}

static const struct enterprise_ops eas_ops = { eas_offer, eas_key_used,
					       eas_ended };
static struct enterprise eas = { &eas_ops };

/* The module's model has no user plane in this mode, only the control plane. */
static void set_up_eas(const struct rsp *rsp)
{
	struct enterprise_keys *keys = sim_alloc(sizeof(*keys));
	struct hse_service *service = rig.hse->config->services;
	struct enterprise_key *key = &keys->keys[keys->count++];
	struct ue_service *own = sim_alloc(sizeof(*own));

	strcpy(service->enterprise, "eas.example");
	service->to_eas = true;
	key->id = rsp_hex_number(rsp, "ENTERPRISE_KEY_ID");
	key->len = rsp_hex(rsp, "K_ENTERPRISE", key->octets,
			   sizeof(key->octets));
	memcpy(own->name, service->name, sizeof(own->name));
	own->enterprise_keys = keys;
	rig.ue->config->services = own;
	rig.ue->config->service_count = 1;
	rig.socket->asked.end_to_end = true;
}

static void set_up(const struct rsp *rsp)
{
	struct hse_config *config;

	memset(&rig, 0, sizeof(rig));
	sim_begin(1);
	sim.loss = 100;
	sim.tap = tap;
	rig.rsp = rsp;
	rig.agreement = record_agreement(rsp);
	rig.suite = (struct suite){ record_cipher(rsp), record_integrity(rsp),
				    rsp_decimal(rsp, "MAC_OCTETS"),
				    rsp_decimal(rsp, "LENGTH_OCTETS") };

	rig.hse = sim_hse_new();
	config = rig.hse->config;
	prefer(&config->common);
	sim_hse_add_service(rig.hse, rsp_text(rsp, "SERVICE"));
	config->has_id = rsp_hex(rsp, "HSE_ID", config->id, sizeof(config->id));
	config->mac_len = rig.suite.mac_len;
	config->length_len = rig.suite.length_len;
	config->eap = rig.agreement == BEST_AGREEMENT_EAP_AKA_PRIME;
	config->confirm = true;
	config->local_management = false;
	rig.hse->host.module.observer.data = hear;

	rig.ue = sim_ue_new(rig.hse, 0);
	prefer(&rig.ue->config->common);
	subscribe(&rig.ue->subscriber, rsp);
	rig.ue->config->has_serving_network = true;
	assert_false(identity_plmn_encode(rsp_text(rsp, "PLMN"),
					  rig.ue->config->serving_network));
	rig.ue->host.module.observer.data = hear;
	rig.socket = sim_socket_open(&rig.ue->host.module,
				     rsp_text(rsp, "SERVICE"),
				     BEST_CONFIDENTIALITY_PREFERRED);
	rig.to_eas = rsp_decimal(rsp, "TO_EAS");
	if (rig.to_eas)
		set_up_eas(rsp);
}

static void tear_down(void)
{
	sim_run(10);
	assert_int_equal(rig.sent_count, 0);
	sim_hse_free(rig.hse);
	sim_ue_free(rig.ue);
	sim_end();
}

static void request_and_start(void)
{
	static const uint8_t lowest_counter[sizeof(uint64_t)];
	bool psk = rig.agreement == BEST_AGREEMENT_PSK;
	struct hse *hse;

	sim_host_start(&rig.hse->host);
	sim_host_start(&rig.ue->host);
	hse = rig.hse->host.machine;
	hse_set_enterprise(hse, &eas);
	hse->ids.highest = rsp_hex_number(rig.rsp, "SESSION") - 1;
	if (psk)
		script("UE_NONCE");
	sim_script(lowest_counter, sizeof(lowest_counter));
	sim_socket_send(&rig.ue->host.module, rig.socket, "", 0);
	relay("REQUEST");
	script(psk ? "HSE_NONCE" : "RAND");
	relay("START");
}

static void check_keys(const struct sim_session *session)
{
	const struct best_key *key =
		session->channel.keys[rsp_decimal(rig.rsp, "KEY_ID")];

	assert_field(rig.rsp, "K_ENC", key->keyset.cipher, BEST_KEY_LEN);
	assert_field(rig.rsp, "K_INT", key->keyset.integrity, BEST_KEY_LEN);
}

static void ping(void)
{
	assert_false(sim_socket_send(&rig.ue->host.module, rig.socket, "ping",
				     4));
	relay("PING");
}

static void establish(const struct rsp *rsp)
{
	set_up(rsp);
	request_and_start();
	relay("CONFIRMATION");
	sim_run(10);
	check_keys(rig.socket->sender);
	check_keys(rig.hse->host.module.sessions);
}

static void converse(const struct rsp *rsp)
{
	establish(rsp);
	if (rig.to_eas)
		return;
	ping();
	sim_run(10);
	assert_string_equal(rig.heard, "ping");
	assert_false(sim_server_send(&rig.hse->host.module,
				     rsp_text(rsp, "SERVICE"),
				     rsp_text(rsp, "IMSI"), 0, "pong", 4));
	relay("PONG");
	sim_run(10);
	assert_string_equal(rig.heard, "pong");
}

static void check_terminate(const struct rsp *rsp)
{
	converse(rsp);
	sim_session_event(rig.socket->sender, BEST_EVENT_TERMINATE, 0);
	relay("TERMINATE");
	relay("TERMINATED");
	sim_run(10);
	assert_null(rig.ue->host.module.sessions);
	assert_null(rig.hse->host.module.sessions);
	tear_down();
}

static void check_key_change(const struct rsp *rsp)
{
	converse(rsp);
	script("NEW_RAND");
	sim_session_event(rig.hse->host.module.sessions, BEST_EVENT_REKEY, 0);
	relay("KEYS_RESPONSE");
	relay("KEYS_CONFIRMATION");
	sim_run(10);
	assert_int_equal(rig.hse->host.module.sessions->channel.tx_key, 2);
	tear_down();
}

static void check_protected_reject(const struct rsp *rsp)
{
	converse(rsp);
	runtime_send_command(&rig.ue->host.rt, rig.socket->sender->info.handle,
			     0x7f);
	sim_inject(&rig.sent, 0);
	rig.sent_count = 0;
	relay("PROTECTED_REJECT");
	sim_run(10);
	assert_int_equal(rig.socket->error, ECONNRESET);
	assert_null(rig.ue->host.module.sessions);
	assert_null(rig.hse->host.module.sessions);
	tear_down();
}

static void check_unknown_session(const struct rsp *rsp)
{
	establish(rsp);
	rig.ue->config->recovery_jitter = DAYS(1);
	sim_host_stop(&rig.hse->host, SIM_POWER_CUT);
	sim_host_start(&rig.hse->host);
	ping();
	relay("UNKNOWN_SESSION");
	sim_run(10);
	assert_int_equal(rig.socket->error, ECONNREFUSED);
	assert_non_null(rig.socket->sender);
	tear_down();
}

static void check_resync(const struct rsp *rsp)
{
	set_up(rsp);
	sqn_array_init(&rig.ue->card.sqns, SQN_IND_BITS_DEFAULT, RESYNC_SQN);
	request_and_start();
	relay("RESYNC");
	sim_run(10);
	assert_int_equal(rig.sent_count, 1);
	sim_inject(&rig.sent, 0);
	sim_run(10);
	assert_non_null(rig.socket->sender);
	rig.sent_count = 0;
	tear_down();
}

static void check_record(const struct rsp *rsp)
{
	check_terminate(rsp);
	check_protected_reject(rsp);
	if (!rsp_decimal(rsp, "TO_EAS"))
		check_unknown_session(rsp);
	if (record_agreement(rsp) != BEST_AGREEMENT_PSK) {
		check_key_change(rsp);
		check_resync(rsp);
	}
}

static const struct vectors handshake = {
	"emsdp_handshakes",
	check_record,
	"METHOD = eps\n"
	"IMSI = 001010123456789\n"
	"PLMN = 001-01\n"
	"SERVICE = meters\n"
	"HSE_ID =\n"
	"TO_EAS = 0\n"
	"K = 465b5ce8b199b49faa5f0a2ee238a6bc\n"
	"OPC = cd63cb71954a9f4e48a5994e37a02baf\n"
	"SQN = 000000001240\n"
	"RAND = d16a4fa3ed9d6ccf25820606cafba3c0\n"
	"CIPHER = eea2\n"
	"INTEGRITY = eia2\n"
	"K_ENC = 0017a7b2fc4703e8c65c34b0f119bfb9\n"
	"K_INT = 9add1613b47d2561065970e442aae9e7\n"
	"SESSION = 2a\n"
	"KEY_ID = 1\n"
	"MAC_OCTETS = 4\n"
	"LENGTH_OCTETS = 0\n"
	"REQUEST = 010100100108091010103254769802063888850200820307006d6574"
	"6572730b0300f110\n"
	"START = 09012a110408810101022080008005248121d16a4fa3ed9d6ccf258206"
	"06cafba3c02010f2c37e590e588000e4f5d74b0562eda306049dbed952d0921176\n"
	"CONFIRMATION = 09022a6fc4e7c42d29680aa1d778cc7367909c\n"
	"PING = 89012a4d5027c36e4ac51f\n"
	"PONG = 89012a6d3fe795f363f172\n"
	"TERMINATE = 09032aef990b2d3d\n"
	"TERMINATED = 09022a4a6e682f4c\n"
	"RESYNC = 01012a800901060a0e3061063e74bf63535287def3b771\n"
	"NEW_RAND = 330e23219fe1b0287e33dc897111fdcd\n"
	"KEYS_RESPONSE = 09022a5a45b3d47df2a6f42b4ea3ae65396e8882ffdb31d1ea"
	"6e82af79f30984e51ac4e7f4ef80d18126d9536164daca5b\n"
	"KEYS_CONFIRMATION = 11032a0226db82cd007951b05e21e949abb874\n"
	"UNKNOWN_SESSION = 01012a80090108\n"
	"PROTECTED_REJECT = 09022aeb41b31c4cabb143\n",
};

int main(void)
{
	const struct CMUnitTest tests[] = { VECTOR_TESTS(handshake) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
