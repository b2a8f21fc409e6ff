// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Whole sessions, octet for octet, out of the real state machines. */
#include <stdio.h>

#include "auc/vector.h"
#include "hse/internal.h"
#include "kernel/notes.h"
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

/* Both ends get the key that the subscriber's next vector gives. */
static void agree(const char *field, struct auc_vector *vector,
		  struct kernel_key *key)
{
	struct auc_local_options options = { 0, AUC_IND_BITS_DEFAULT };
	struct auc_query query = { .method = agreement_to_aka(rig.agreement) };
	struct origin origin = { .has_hse_id = rig.hse->config->has_id };
	struct sim_subscriber *subscriber = &rig.ue->subscriber;
	struct hierarchy_keys keys;
	uint8_t rand[AKA_RAND_LEN];

	rsp_hex_exact(rig.rsp, field, rand, sizeof(rand));
	memcpy(query.plmn, rig.ue->config->serving_network, AKA_PLMN_LEN);
	memcpy(origin.hse_id, rig.hse->config->id, HIERARCHY_HSE_ID_LEN);
	auc_make_vector(&subscriber->secret, 0, &subscriber->sqn, &options,
			&query, rand, vector);
	assert_false(origin_derive(&origin, rig.agreement,
				   VALUE(vector->root, AKA_ROOT_LEN),
				   vector->autn, &keys));
	assert_false(note_seal_key(&rig.ue->host.rt, key, key->id + 1, &keys,
				   NULL));
}

static void build_request(struct kernel_message *frame, uint8_t *octets)
{
	uint8_t imsi[IDENTITY_IMSI_LEN], config[UE_CONFIG_LEN];
	struct offer offer = {
		{ 1U << rig.suite.cipher | 1U << BEST_CIPHER_EEA0,
		  1U << rig.suite.integrity,
		  1U << agreement_method(rig.agreement) },
		true,
		true,
		true,
		true,
	};
	char enterprise[BEST_SERVICE_SIZE];
	size_t len = snprintf(enterprise, sizeof(enterprise), "\1%s",
			      rsp_text(rig.rsp, "SERVICE"));
	struct message request = {
		.command = COMMAND_REQUEST,
		.tlvs[TLV_IMSI] = VALUE(imsi, sizeof(imsi)),
		.tlvs[TLV_UE_CONFIG] = offer_encode(&offer, config),
		.tlvs[TLV_ENTERPRISE] = VALUE(enterprise, len),
		.tlvs[TLV_SERVING_NETWORK] =
			VALUE(rig.ue->config->serving_network, AKA_PLMN_LEN),
	};

	assert_false(identity_imsi_encode(rig.ue->subscriber.imsi, imsi));
	*frame = (struct kernel_message){
		.id = SESSION_ID_NONE,
		.counter = 1,
		.octets = octets,
		.len = message_build(&request, octets),
	};
}

/* Sends with that counter, whatever came before. */
static void send_as(struct sim_host *host, uint32_t counter, uint8_t key_id,
		    const struct message *message, const char *field)
{
	struct kernel_message envelope = {
		.handle = 1,
		.key_id = key_id,
		.start = counter == BEST_START_COUNTER,
	};

	host->module.sessions->channel.planes[0].tx_last = counter - 1;
	runtime_send(&host->rt, envelope, message);
	expect(field);
}

static void confirm(const struct auc_vector *vector, uint8_t key_id,
		    const char *field)
{
	uint8_t response[1 + AKA_RES_MAX] = { key_id };
	struct message message = {
		.command = COMMAND_CONFIRMATION,
		.tlvs[TLV_RESPONSE] = VALUE(response, 1 + vector->xres_len),
	};

	memcpy(response + 1, vector->xres, vector->xres_len);
	send_as(&rig.ue->host, 1 + key_id, key_id, &message, field);
}

static void start_to_eas(const struct auc_vector *vector,
			 const struct kernel_key *key)
{
	uint8_t octets[MESSAGE_BUILT_MAX], mac[BEST_MAC_MAX], container[4];
	uint8_t config[SERVICE_CONFIG_LEN], agreement[KEY_AGREEMENT_MAX];
	struct challenge challenge = { 1,
				       true,
				       vector->rand,
				       vector->autn,
				       {} };
	struct grant grant = {
		.suite = rig.suite,
		.agreement = rig.agreement,
		.user_plane = true,
		.ue_rekey = true,
		.new_session = true,
		.eas_keys = true,
	};
	struct message start = {
		.command = COMMAND_START,
		.tlvs[TLV_SERVICE_CONFIG] = grant_encode(&grant, config),
		.tlvs[TLV_KEY_AGREEMENT] = challenge_encode(&challenge,
							    agreement),
		.tlvs[TLV_REQUEST_MAC] = VALUE(mac, rig.suite.mac_len),
		.tlvs[TLV_HSE_ID] = VALUE(rig.hse->config->id, 4),
		.tlvs[TLV_EAS_CONTAINER] = VALUE(container, sizeof(container)),
	};
	struct kernel_message request;

	build_request(&request, octets);
	runtime_send_octets(&rig.ue->host.rt, &request);
	expect("REQUEST");
	rsp_hex_exact(rig.rsp, "ENTERPRISE_KEY_ID", container, 4);
	assert_false(sim_kernel_ops.mac(rig.hse->host.rt.kernel, &rig.suite,
					key->integrity, &request, false, mac));
	send_as(&rig.hse->host, 1, 1, &start, "START");
}

/*
 * The state machines have no UE-to-EAS mode, so such a record's control plane
 * comes from the parts that they are made of. Its endings exclude each other
 * and share a counter, so each has a world of its own.
 */
static void check_from_parts(const struct rsp *rsp, enum command ending)
{
	uint8_t update = KEY_ACTION_UPDATE | 1, reason = REASON_NOT_ALLOWED;
	struct kernel_session state = { .handle = 1, .tx_key = 1 };
	struct message message = { .command = ending };
	uint8_t agreement[KEY_AGREEMENT_MAX];
	struct auc_vector vector;
	struct challenge challenge = { 2, true, vector.rand, vector.autn, {} };
	struct sim_host *ue, *hse;

	set_up(rsp);
	ue = &rig.ue->host;
	hse = &rig.hse->host;
	ue->module.running = true;
	hse->module.running = true;
	state.id = session_id_from_number(rsp_hex_number(rsp, "SESSION"));
	state.suite = rig.suite;
	state.key_count = 1;
	agree("RAND", &vector, &state.keys[0]);
	sim_kernel_ops.session_new(ue->rt.kernel, &state);
	sim_kernel_ops.session_new(hse->rt.kernel, &state);
	check_keys(ue->module.sessions);
	start_to_eas(&vector, &state.keys[0]);
	confirm(&vector, 1, "CONFIRMATION");

	if (ending == COMMAND_TERMINATE) {
		send_as(ue, 3, 1, &message, "TERMINATE");
		message.command = COMMAND_TERMINATED;
		send_as(hse, 2, 1, &message, "TERMINATED");
	} else if (ending == COMMAND_REJECT) {
		message.tlvs[TLV_REASON] = VALUE(&reason, 1);
		send_as(hse, 2, 1, &message, "PROTECTED_REJECT");
	} else {
		agree("NEW_RAND", &vector, &state.keys[0]);
		sim_kernel_ops.key_new(ue->rt.kernel, 1, &state.keys[0]);
		message.tlvs[TLV_KEY_MANAGEMENT] = VALUE(&update, 1);
		message.tlvs[TLV_KEY_AGREEMENT] = challenge_encode(&challenge,
								   agreement);
		send_as(hse, 2, 1, &message, "KEYS_RESPONSE");
		confirm(&vector, 2, "KEYS_CONFIRMATION");
	}
	tear_down();
}

static void check_resync_from_parts(const struct rsp *rsp)
{
	uint8_t rand[AKA_RAND_LEN], auts[AKA_AUTS_LEN];
	struct kernel_message start = {
		.id = session_id_from_number(rsp_hex_number(rsp, "SESSION")),
		.counter = BEST_START_COUNTER,
		.len = SIM_FRAME_MAX,
	};

	set_up(rsp);
	rig.ue->host.module.running = true;
	rsp_hex_exact(rsp, "RAND", rand, sizeof(rand));
	assert_false(aka_make_auts(&rig.ue->subscriber.secret, rand, RESYNC_SQN,
				   auts));
	runtime_reject(&rig.ue->host.rt, &start, REASON_RESYNC, auts);
	expect("RESYNC");
	tear_down();
}

static void check_record(const struct rsp *rsp)
{
	if (rsp_decimal(rsp, "TO_EAS")) {
		check_from_parts(rsp, COMMAND_TERMINATE);
		check_from_parts(rsp, COMMAND_REJECT);
		check_from_parts(rsp, COMMAND_KEYS_RESPONSE);
		check_resync_from_parts(rsp);
		return;
	}
	check_terminate(rsp);
	check_protected_reject(rsp);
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
