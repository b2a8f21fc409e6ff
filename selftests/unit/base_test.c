// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "base/alarm.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/worker.h"

static int saved_stderr;

static void capture_log(void)
{
	int fd = open("log", O_WRONLY | O_CREAT, 0600);

	saved_stderr = dup(STDERR_FILENO);
	dup2(fd, STDERR_FILENO);
	close(fd);
}

static char *captured_log(void)
{
	size_t len;

	dup2(saved_stderr, STDERR_FILENO);
	close(saved_stderr);
	return file_read("log", 1 << 20, &len, &err);
}

static void a_log_message_is_one_clean_line(void **state)
{
	char *log;

	capture_log();
	log_debug("hidden");
	log_warn("%s", "é\n\x1b[2J\xff\xc0\x80\xc2\x9b\xe2\x82");
	log = captured_log();
	assert_string_equal(
		log,
		"base_test: warning: é\\x0a\\x1b[2J\\xff\\xc0\\x80\\xc2\\x9b\\xe2\\x82\n");
	free(log);
}

static void a_flood_of_lines_is_counted(void **state)
{
	struct log_limit limit = {};
	char *log;

	capture_log();
	for (int i = 1; i <= 1000; i++)
		log_print_limited(&limit, LOG_LEVEL_INFO, "line %d", i);
	limit.window_start -= LOG_LIMIT_WINDOW_MS;
	log_print_limited(&limit, LOG_LEVEL_INFO, "later");
	log = captured_log();
	assert_contains(
		log,
		"line 10\nbase_test: later (990 similar lines suppressed)\n");
	free(log);
}

static mode_t mode_of(const char *path)
{
	struct stat st;

	assert_int_equal(stat(path, &st), 0);
	return st.st_mode & 0777;
}

static void a_state_directory_is_private_and_has_one_user(void **state)
{
	int lock;

	assert_ok(file_make_dir("a//b/c/", &err));
	assert_int_equal(mode_of("a/b/c"), 0700);
	lock = file_lock("a/b/c", "lock", &err);
	assert_ok(lock);
	assert_int_equal(file_lock("a/b/c", "lock", &err), -1);
	assert_int_equal(errno, EWOULDBLOCK);
	close(lock);
	lock = file_lock("a/b/c", "lock", &err);
	assert_ok(lock);
	close(lock);
	assert_int_equal(file_make_dir("a/b/c/lock", &err), -1);
	assert_contains(err.text, "Not a directory");
}

static void a_streamed_file_appears_whole(void **state)
{
	enum { COUNT = 100000 };
	struct file_writer *writer = file_writer_open("f", &err);
	uint32_t *data;
	size_t len;

	for (uint32_t i = 0; i < COUNT; i++)
		file_writer_put(writer, &i, sizeof(i));
	assert_null(file_read("f", SIZE_MAX, &len, &err));
	assert_int_equal(errno, ENOENT);
	assert_ok(file_writer_commit(writer, &err));
	assert_int_equal(mode_of("f"), 0600);

	assert_null(file_read("f", 4 * COUNT - 1, &len, &err));
	assert_contains(err.text, "larger than");
	data = file_read("f", 4 * COUNT, &len, &err);
	assert_int_equal(len, 4 * COUNT);
	for (uint32_t i = 0; i < COUNT; i++)
		assert_int_equal(data[i], i);
	file_free(data, len);
	assert_null(file_read("/dev/zero", 1000, &len, &err));

	assert_ok(file_remove("f", &err));
	assert_int_equal(access("f", F_OK), -1);
	assert_ok(file_remove("f", &err));
}

static void a_failed_write_keeps_the_old_file(void **state)
{
	struct rlimit old, small;
	size_t len;
	char *text;
	int ret;

	write_text("f", "old");
	signal(SIGXFSZ, SIG_IGN);
	getrlimit(RLIMIT_FSIZE, &old);
	small = (struct rlimit){ 4, old.rlim_max };
	setrlimit(RLIMIT_FSIZE, &small);
	ret = file_replace("f", "too long", 8, &err);
	setrlimit(RLIMIT_FSIZE, &old);
	assert_int_equal(ret, -1);
	assert_contains(err.text, "cannot write f: File too large");
	text = file_read("f", 8, &len, &err);
	assert_string_equal(text, "old");
	assert_int_equal(access("f.new", F_OK), -1);
	file_free(text, len);
}

struct task {
	struct job job;
	pthread_t ran_on;
	int order;
	struct worker *closes;
};

static int finished;

static void run_task(struct job *job)
{
	container_of(job, struct task, job)->ran_on = pthread_self();
}

static void finish_task(struct job *job)
{
	struct task *task = container_of(job, struct task, job);

	task->order = finished++;
	worker_close(task->closes);
}

static void jobs_finish_in_order_even_if_one_closes_the_worker(void **state)
{
	struct worker *worker = worker_open(base, &err);
	struct task tasks[100] = { [50].closes = worker };

	for (size_t i = 0; i < ARRAY_SIZE(tasks); i++) {
		tasks[i].job.run = run_task;
		tasks[i].job.done = finish_task;
		worker_submit(worker, &tasks[i].job);
	}
	assert_int_equal(finished, 0);
	run_until(finished == ARRAY_SIZE(tasks));
	for (size_t i = 0; i < ARRAY_SIZE(tasks); i++) {
		assert_int_equal(tasks[i].order, i);
		assert_false(pthread_equal(tasks[i].ran_on, pthread_self()));
	}
}

static void count(void *arg)
{
	++*(int *)arg;
}

static void an_alarm_rings_once_for_its_last_setting(void **state)
{
	int rings = 0;
	struct alarm *alarm = alarm_open(base, count, &rings, &err);
	uint64_t when = now_ms() + 2;

	alarm_set(alarm, when);
	run_until(rings == 1);
	assert_true(now_ms() >= when);
	alarm_set(alarm, when);
	run_until(rings == 2);
	alarm_set(alarm, 0);
	run_until(rings == 3);
	alarm_set(alarm, 0);
	alarm_set(alarm, ALARM_NEVER);
	event_base_loop(base, EVLOOP_NONBLOCK);
	assert_int_equal(rings, 3);
	alarm_close(alarm);
}

static void reload_then_stop(void *arg)
{
	count(arg);
	raise(SIGTERM);
}

static void signals_reload_and_stop_the_loop(void **state)
{
	int reloads = 0;
	struct loop loop = { .reload = reload_then_stop, .arg = &reloads };

	assert_ok(loop_open(&loop, &err));
	raise(SIGHUP);
	assert_ok(loop_run(&loop, &err));
	assert_int_equal(reloads, 1);
	loop_close(&loop);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(a_log_message_is_one_clean_line),
		scratch_test(a_flood_of_lines_is_counted),
		scratch_test(a_state_directory_is_private_and_has_one_user),
		scratch_test(a_streamed_file_appears_whole),
		scratch_test(a_failed_write_keeps_the_old_file),
		scratch_test(
			jobs_finish_in_order_even_if_one_closes_the_worker),
		scratch_test(an_alarm_rings_once_for_its_last_setting),
		scratch_test(signals_reload_and_stop_the_loop),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
