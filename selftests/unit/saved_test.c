// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The file that carries sessions over a clean reboot. */
#include <errno.h>
#include <openssl/sha.h>
#include <sys/stat.h>

#include "kernel/notes.h"
#include "kernel/saved.h"
#include "lib/sim/host.h"
#include "scratch.h"
#include "vectors.h"

#define PATH "sessions"
#define VERSION_AT 9

/*
 * What version 1 wrote on each side for one session after a key change, with a
 * wrapping key of zeros. Devices have such files, so these never change.
 */
static const char *const version_1[] = {
	[BEST_ROLE_UE] =
		"42455354534553530001000400000001a292091d8b015c00000001010106"
		"6d6574657273000000000000000000000100000000020202040000000082"
		"00000002ffffffffffffffffffffffffffffffff0000000300000003ffff"
		"ffffffffffffffffffffffffffff00000000364c0000000003b600000000"
		"03e844010f30303130313030303030303030303000f11000000000000000"
		"00000000000000000f3139322e302e322e313a313331363309ad20a8a249"
		"1e394c23e619ee71a200000202010100000000364c000000000000000348"
		"8d116807fd0778cfec15f5a161e15029d52f4631c78ba40483479080c54f"
		"8495f2fbc099f916722e44f26b664e4528db9ece529e5bc11d680e7db4da"
		"ccab954d40047d4d9e3b592c0201000000000f3c000000000000000748bf"
		"78e8abb8c405a2a60f41e025944e475abc1c4779188d6b68dc1fcecaf95a"
		"ed92739475a3f374960adfd291647e8da89e115fd2307463e5b8def629fa"
		"e784dbbd1ac7a8e5d5b4630000f2c1d93ba147a83d4454dfcf76a1b63e84"
		"11a45bcd119907ad9cc0dcbd9faff0",
	[BEST_ROLE_HSE] =
		"4245535453455353000101336b000001a292091d8c013000000001010106"
		"6d65746572730f30303130313030303030303030303004c000020a040004"
		"c0000201336b000000000000000100000000020202040000000002000000"
		"82ffffffffffffffffffffffffffffffff0000000300000003ffffffffff"
		"ffffffffffffffffffffff00000000367e0000000003b60000000003e82d"
		"010f30303130313030303030303030303000f11000000000000000000000"
		"0000000000000000000000000001000202010100000000367e0000000000"
		"000004300b03407127af89505f93309673f5f2d376a446f61da6e308c2a8"
		"d3b4b284d5402d05f945e20001fdda3f04a999a7f7810201000000000f6e"
		"000000000000000730907b402bfdfecec572b33d952c707aa5eb83025eab"
		"11bb518fb951f1691fac8a8f3a7e21a0bc617deb9899ca0f36082900006c"
		"f952e7a4a5504651fe2847ceea3f3cce61876beae5f80c7a184e6aa87fad"
		"57",
};

static uint8_t file[2048];
static size_t file_len;
static struct kernel_session loaded;
static unsigned int count, heard;
static uint16_t port;

static int keep(void *arg, struct kernel_session *session)
{
	struct sim_host *host = arg;

	assert_int_equal(access(PATH, F_OK), -1);
	loaded = *session;
	count++;
	if (!host)
		return 0;
	for (unsigned int i = 0; i < session->key_count; i++)
		assert_false(note_open_key(&host->rt, &session->keys[i], NULL));
	return sim_kernel_ops.session_new(host->rt.kernel, session);
}

static int consume(enum best_role role, struct sim_host *host)
{
	count = 0;
	return saved_consume(PATH, role, &port, keep, host, &err);
}

static void put_file(size_t len)
{
	FILE *stream = fopen(PATH, "wbe");

	assert_non_null(stream);
	assert_int_equal(fwrite(file, 1, len, stream), len);
	assert_false(fclose(stream));
}

static void use_version_1(enum best_role role)
{
	file_len = rsp_unhex(version_1[role], file, sizeof(file));
	put_file(file_len);
}

static void assert_refused_and_untouched(size_t len, enum best_role role)
{
	uint8_t *after;
	size_t after_len;

	put_file(len);
	assert_int_equal(consume(role, NULL), -EBADMSG);
	assert_int_equal(count, 0);
	after = file_read(PATH, sizeof(file), &after_len, &err);
	assert_non_null(after);
	assert_int_equal(after_len, len);
	assert_memory_equal(after, file, len);
	file_free(after, after_len);
}

static void hear(struct sim_session *session, const uint8_t *data, size_t len)
{
	heard++;
}

static void load_version_1(struct sim_host *host)
{
	memset(host->rt.wrap_key, 0, WRAP_KEY_LEN);
	use_version_1(host->module.role);
	assert_ok(consume(host->module.role, host));
	assert_int_equal(count, 1);
	assert_string_equal(loaded.service, "meters");
	assert_int_equal(loaded.agreement, BEST_AGREEMENT_5G_AKA);
	assert_int_equal(loaded.tx_key, 2);
	assert_int_equal(loaded.key_count, 2);
	assert_int_equal(loaded.user.tx_last, 3);
	assert_int_equal(loaded.user.rx_top, 3);
	host->module.observer.data = hear;
	sim_host_start(host);
	assert_non_null(host->module.sessions);
}

static void files_of_version_1_still_carry_a_session_on(void **state)
{
	struct sim_socket *socket;
	struct sim_hse *hse;
	struct sim_ue *ue;

	/* The time since they were written must not count against them. */
	sim_begin(1);
	sim.now = DAYS(365 * 100);
	hse = sim_hse_new();
	hse->config->common.idle_timeout = 0;
	hse->config->common.kernel.key_lifetime = 0;
	sim_hse_add_service(hse, "meters");
	ue = sim_ue_new(hse, 0);
	socket = sim_socket_open(&ue->host.module, "meters",
				 BEST_CONFIDENTIALITY_REQUIRED);
	load_version_1(&ue->host);
	assert_int_equal(port, 1024);
	load_version_1(&hse->host);

	assert_false(sim_server_send(&hse->host.module, "meters",
				     "001010000000000", 0, "down", 4));
	sim_run(SECONDS(1));
	assert_false(sim_socket_send(&ue->host.module, socket, "up", 2));
	sim_session_event(socket->sender, BEST_EVENT_REKEY, 0);
	sim_run(SECONDS(1));
	assert_int_equal(heard, 2);
	assert_int_equal(hse->host.module.sessions->channel.tx_key, 3);
	sim_hse_free(hse);
	sim_ue_free(ue);
	sim_end();
}

static struct naf_query asked;

static int record_query(struct naf *naf, const struct naf_query *query,
			naf_fn *done, void *arg)
{
	asked = *query;
	return -ENOBUFS;
}

static void an_hses_note_of_version_1_still_names_its_root_key(void **state)
{
	static const char note[] =
		"010f30303130313030303030303030303000f11000010203040506070800"
		"000000000000000000000000000103614062";
	static const struct {
		uint8_t agreement;
		enum naf_operation operation;
	} stored[] = { { 5, NAF_BY_BTID },
		       { 6, NAF_BY_BTID },
		       { 7, NAF_BY_PTID },
		       { 8, NAF_BY_AKID } };
	static const struct naf_ops ops = { .query = record_query };
	struct naf naf = { .ops = &ops };
	struct sim_hse *hse;
	struct sim_ue *ue;

	sim_begin(1);
	hse = sim_hse_new();
	ue = sim_ue_new(hse, 0);
	hse->config->common.preferences[ALGORITHM_METHOD] = (struct preference){
		{ METHOD_GBA, METHOD_GBA_PUSH, METHOD_AKMA },
		3
	};
	sim_hse_add_service(hse, "meters");
	sim_host_start(&hse->host);
	hse_use_naf(hse->host.machine, &naf);
	use_version_1(BEST_ROLE_HSE);
	assert_ok(consume(BEST_ROLE_HSE, NULL));
	loaded.note.len = rsp_unhex(note, loaded.note.octets, BEST_NOTE_MAX);
	for (size_t i = 0; i < ARRAY_SIZE(stored); i++) {
		loaded.agreement = stored[i].agreement;
		loaded.handle = 1 + i;
		loaded.id.octets[0] = 1 + i;
		asked = (struct naf_query){};
		assert_false(hse_adopt(hse->host.machine, &loaded));
		hse_handlers.event(hse->host.machine, loaded.handle,
				   BEST_EVENT_REKEY, 0);
		assert_int_equal(asked.operation, stored[i].operation);
		assert_string_equal(asked.name, "a@b");
	}
	sim_hse_free(hse);
	sim_ue_free(ue);
	sim_end();
}

static void what_is_saved_comes_back_once(void **state)
{
	struct kernel_session session;
	struct saved *saved;

	use_version_1(BEST_ROLE_HSE);
	assert_ok(consume(BEST_ROLE_HSE, NULL));
	memcpy(&session, &loaded, sizeof(session));
	assert_ok(address_parse(&session.path.remote, "[2001:db8::1]:7", 0,
				&err));
	session.user.tx_last = UINT32_MAX;
	saved = saved_create(PATH, BEST_ROLE_HSE, 4242, &err);
	assert_non_null(saved);
	saved_add(saved, &session);
	saved_add(saved, &session);
	assert_ok(saved_commit(saved, &err));

	assert_ok(consume(BEST_ROLE_HSE, NULL));
	assert_int_equal(count, 2);
	assert_int_equal(port, 4242);
	assert_true(address_equal(&loaded.path.remote, &session.path.remote));
	assert_memory_equal(&loaded.user, &session.user, sizeof(session.user));
	assert_true(loaded.age >= session.age);
	assert_ok(consume(BEST_ROLE_HSE, NULL));
	assert_int_equal(count, 0);
}

static void a_save_that_is_given_up_leaves_nothing(void **state)
{
	saved_abort(saved_create(PATH, BEST_ROLE_UE, 0, &err));
	assert_ok(rmdir(scratch_dir));
	assert_ok(mkdir(scratch_dir, 0700));
}

static void every_other_length_is_refused(void **state)
{
	use_version_1(BEST_ROLE_HSE);
	for (size_t len = 0; len < file_len; len++)
		assert_refused_and_untouched(len, BEST_ROLE_HSE);
	assert_refused_and_untouched(file_len + 1, BEST_ROLE_HSE);
	assert_string_equal(err.text, PATH " is damaged");
}

static void every_changed_octet_is_refused(void **state)
{
	static const uint8_t masks[] = { 0x01, 0x80, 0xff };

	use_version_1(BEST_ROLE_HSE);
	for (size_t at = 0; at < file_len; at++) {
		for (size_t i = 0; i < sizeof(masks); i++) {
			file[at] ^= masks[i];
			assert_refused_and_untouched(file_len, BEST_ROLE_HSE);
			file[at] ^= masks[i];
		}
	}
}

static void a_newer_file_or_the_other_daemons_is_left_alone(void **state)
{
	size_t sum_at;

	use_version_1(BEST_ROLE_UE);
	assert_refused_and_untouched(file_len, BEST_ROLE_HSE);
	assert_contains(err.text, "by the other daemon");
	sum_at = file_len - SHA256_DIGEST_LENGTH;
	file[VERSION_AT] = 0xff;
	SHA256(file, sum_at, file + sum_at);
	assert_refused_and_untouched(file_len, BEST_ROLE_UE);
	assert_contains(err.text, "by a later version");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(files_of_version_1_still_carry_a_session_on),
		scratch_test(
			an_hses_note_of_version_1_still_names_its_root_key),
		scratch_test(what_is_saved_comes_back_once),
		scratch_test(a_save_that_is_given_up_leaves_nothing),
		scratch_test(every_other_length_is_refused),
		scratch_test(every_changed_octet_is_refused),
		scratch_test(a_newer_file_or_the_other_daemons_is_left_alone),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
