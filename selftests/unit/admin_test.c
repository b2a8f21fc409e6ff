// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The local socket, with its clients on the same thread. */
#include <errno.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "base/admin.h"
#include "kernel/psk_text.h"
#include "scratch.h"

#define PATH "run/d.sock"
#define LONG_ENOUGH_MS 60000
#define MANY_LINES 50000

static struct admin *admin;
static struct admin_request *held[ADMIN_PRIVILEGED_CLIENTS];
static size_t held_count;

static void run_echo(struct admin_request *request, void *arg)
{
	for (unsigned int i = 0; i < request->count; i++)
		admin_line(request, arg, request->args[i], NULL);
	admin_succeed(request);
}

static void run_refuse(struct admin_request *request, void *arg)
{
	admin_line(request, "half", NULL);
	admin_fail(request, EPERM, "not %s", request->args[0]);
}

static void run_hold(struct admin_request *request, void *arg)
{
	assert_non_null(admin_alloc(request, 100));
	held[held_count++] = request;
}

static void run_many(struct admin_request *request, void *arg)
{
	for (int i = 0; i < MANY_LINES; i++)
		admin_line(request, "0123456789012345678", NULL);
	admin_succeed(request);
}

static void open_admin(unsigned int timeout_ms)
{
	static const struct admin_command commands[] = {
		{ "echo", "WORD [WORD]", 1, 2, run_echo },
		{ "refuse", "WORD", 1, 1, run_refuse },
		{ "hold", "", 0, 0, run_hold },
		{ "many", "", 0, 0, run_many },
		{}
	};

	held_count = 0;
	admin = admin_open(base, PATH, timeout_ms, &err);
	assert_ok(admin ? 0 : -1);
	assert_ok(admin_add(admin, commands, "word", &err));
}

static int dial(const char *octets, size_t len)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
	struct sockaddr_un address;

	assert_ok(admin_address(&address, PATH, &err));
	assert_int_equal(connect(fd, (void *)&address, sizeof(address)), 0);
	assert_int_equal(send(fd, octets, len, 0), len);
	return fd;
}

#define say(text) dial(text, sizeof(text) - 1)

/* Returns all that comes until the daemon hangs up. */
static const char *answer(int fd)
{
	static char text[MANY_LINES * 20 + 100];
	size_t len = 0;
	ssize_t got;

	while ((got = recv(fd, text + len, sizeof(text) - 1 - len, 0))) {
		if (got > 0)
			len += got;
		else if (errno == EAGAIN)
			event_base_loop(base, EVLOOP_ONCE);
		else
			break;
	}
	close(fd);
	text[len] = '\0';
	return text;
}

static void words_keep_every_octet(void **state)
{
	open_admin(LONG_ENOUGH_MS);
	assert_string_equal(
		answer(say("best1  echo a\\x20b\\x0A\\x5c z\xc3\xa4\xff\r\n")),
		"word a\\x20b\\x0a\\x5c\nword z\xc3\xa4\\xff\nok\n");
	assert_string_equal(answer(say("best1 refuse a\\x0aok\n")),
			    "error EPERM not a\\x0aok\n");
	admin_close(admin);
}

static void a_request_may_come_in_pieces_and_then_end(void **state)
{
	int fd;

	open_admin(LONG_ENOUGH_MS);
	fd = say("best1 ec");
	event_base_loop(base, EVLOOP_NONBLOCK);
	assert_int_equal(send(fd, "ho x\n", 5, 0), 5);
	shutdown(fd, SHUT_WR);
	assert_string_equal(answer(fd), "word x\nok\n");
	admin_close(admin);
}

static void bad_requests_are_told_why(void **state)
{
	char line[ADMIN_LINE_MAX + 1] = "best1 echo ";
	int fd;

	open_admin(LONG_ENOUGH_MS);
	assert_contains(answer(say("best2 echo x\n")), "error EPROTO ");
	assert_contains(answer(say("\n")), "error EPROTO ");
	assert_contains(answer(say("best1 ohce\n")), "error EOPNOTSUPP ");
	assert_string_equal(answer(say("best1 echo\n")),
			    "error EINVAL usage: echo WORD [WORD]\n");
	assert_contains(answer(say("best1 echo a b c\n")), "error EINVAL us");
	assert_contains(answer(say("best1 echo a\\x00\n")), "bad escape");
	assert_contains(answer(say("best1 echo a\\x4\n")), "bad escape");
	assert_contains(answer(say("best1 echo a\\\n")), "bad escape");
	assert_contains(answer(say("best1 echo a\0b\n")), "has a null");
	assert_contains(answer(say("best1 a a a a a a a a a a a a a a a a\n")),
			"too many words");
	fd = say("best1 echo cut");
	shutdown(fd, SHUT_WR);
	assert_contains(answer(fd), "ends with a newline");

	memset(line + 11, 'x', sizeof(line) - 11);
	line[ADMIN_LINE_MAX] = '\n';
	assert_contains(answer(dial(line, sizeof(line))), "error EMSGSIZE ");
	line[ADMIN_LINE_MAX - 1] = '\n';
	assert_contains(answer(dial(line, ADMIN_LINE_MAX)), "x\nok\n");
	admin_close(admin);
}

static void only_the_client_is_held_to_a_time(void **state)
{
	int waiting;

	open_admin(50);
	waiting = say("best1 hold\n");
	run_until(held_count);
	assert_contains(answer(say("best1 ech")), "error ETIMEDOUT ");
	admin_succeed(held[0]);
	assert_string_equal(answer(waiting), "ok\n");
	admin_close(admin);
}

static void a_long_answer_needs_a_client_that_reads(void **state)
{
	int fd;

	open_admin(LONG_ENOUGH_MS);
	assert_int_equal(strlen(answer(say("best1 many\n"))),
			 MANY_LINES * 20 + 3);
	admin_close(admin);

	open_admin(50);
	fd = say("best1 many\n");
	run_until(send(fd, "", 0, MSG_NOSIGNAL) < 0);
	assert_null(strstr(answer(fd), "ok"));
	admin_close(admin);
}

static void requests_outlive_their_clients_and_stay_counted(void **state)
{
	open_admin(LONG_ENOUGH_MS);
	for (size_t i = 0; i < ARRAY_SIZE(held); i++) {
		close(say("best1 hold\n"));
		run_until(held_count > i);
	}
	assert_contains(answer(say("best1 echo x\n")), "error EUSERS ");
	assert_int_equal(held[0]->uid, geteuid());
	assert_true(admin_in_group(held[0], getegid()));
	assert_false(admin_in_group(held[0], 0x7ffffff0));
	admin_line(held[0], "late", NULL);
	admin_succeed(held[0]);
	event_base_loop(base, EVLOOP_NONBLOCK);
	assert_string_equal(answer(say("best1 echo x\n")), "word x\nok\n");
	admin_close(admin);
}

static void assert_refused(const char *path, const char *cause)
{
	assert_null(admin_open(base, path, 1, &err));
	assert_contains(err.text, cause);
}

static void anyone_can_reach_it_whatever_the_umask(void **state)
{
	mode_t mask = umask(077);
	struct stat st;

	open_admin(1);
	umask(mask);
	assert_int_equal(stat("run", &st), 0);
	assert_int_equal(st.st_mode & 07777, 0755);
	assert_int_equal(stat(PATH, &st), 0);
	assert_int_equal(st.st_mode & 07777, 0666);
	admin_close(admin);
	assert_int_equal(access(PATH, F_OK), -1);
}

static void only_a_dead_socket_is_replaced(void **state)
{
	int fd = socket(AF_UNIX, SOCK_STREAM, 0);
	struct sockaddr_un address;

	assert_int_equal(mkdir("run", 0755), 0);
	assert_ok(admin_address(&address, PATH, &err));
	assert_int_equal(bind(fd, (void *)&address, sizeof(address)), 0);
	close(fd);
	open_admin(LONG_ENOUGH_MS);
	assert_refused(PATH, "another daemon listens there");
	assert_string_equal(answer(say("best1 echo x\n")), "word x\nok\n");
	admin_close(admin);

	write_text(PATH, "precious");
	assert_refused(PATH, "is not a socket");
	assert_int_equal(access(PATH, F_OK), 0);
}

static void a_place_that_others_could_take_is_refused(void **state)
{
	assert_int_equal(mkdir("open", 0755), 0);
	assert_int_equal(mkdir("open/own", 0755), 0);
	assert_int_equal(symlink("open/own", "link"), 0);
	assert_int_equal(chmod("open", 0775), 0);
	assert_refused("open/s", "other users can write to open");
	assert_refused("open/own/s", "other users can write to open");
	assert_refused("link/s", "other users can write to /");
	assert_int_equal(chmod("open", 01777), 0);
	assert_refused("open/s", "other users can write to open");
	assert_ok(admin_check_place("link/s", geteuid(), &err));
	if (!geteuid())
		assert_int_equal(chown("open/own", 1, 1), 0);
	assert_int_equal(admin_check_place("open/own/s", 0, &err), -1);
	assert_contains(err.text, "belongs to another user");
}

static void an_identity_has_one_spelling(void **state)
{
	static const char *const bad[] = {
		"",
		"001010123456789",
		"-0123456789ab",
		"001010123456789-0123456789AB",
		"001010123456789-0123456789a",
		"001010123456789-0123456789abc",
		"001010123456789-0123456789ab ",
		"0010101234567890-0123456789ab",
		"00101012345678x-0123456789ab",
	};
	uint8_t id[EAS_PSK_ID_LEN];
	char imsi[IMSI_SIZE];

	assert_ok(psk_identity_parse("001010123456789-0123456789ab", imsi, id,
				     &err));
	assert_string_equal(imsi, "001010123456789");
	assert_memory_equal(id, "\x01\x23\x45\x67\x89\xab", sizeof(id));
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(psk_identity_parse(bad[i], imsi, id, &err),
				 -1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(words_keep_every_octet),
		scratch_test(a_request_may_come_in_pieces_and_then_end),
		scratch_test(bad_requests_are_told_why),
		scratch_test(only_the_client_is_held_to_a_time),
		scratch_test(a_long_answer_needs_a_client_that_reads),
		scratch_test(requests_outlive_their_clients_and_stay_counted),
		scratch_test(anyone_can_reach_it_whatever_the_umask),
		scratch_test(only_a_dead_socket_is_replaced),
		scratch_test(a_place_that_others_could_take_is_refused),
		scratch_test(an_identity_has_one_spelling),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
