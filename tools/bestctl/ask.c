// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* rekey and terminate: asks the daemon, and watches the module for the result. */
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <time.h>

#include "base/error.h"
#include "base/log.h"
#include "bestctl.h"
#include "names.h"

#define PAUSE_MIN_MS 10
#define PAUSE_MAX_MS 320

struct target {
	uint32_t handle;
	struct session_id id;
	uint8_t role;
	uint8_t key_id;
	bool asked;
};

struct job {
	const struct invocation *in;
	enum best_event event;
	struct target *targets;
	size_t count, room, failed;
};

static uint64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

static int add_target(void *arg, struct kernel_session *session)
{
	struct job *job = arg;
	struct target *more;

	if (job->event == BEST_EVENT_REKEY && session->state != BEST_STATE_LIVE)
		return 0;
	if (job->count == job->room) {
		job->room = 2 * job->room + 16;
		more = reallocarray(job->targets, job->room, sizeof(*more));
		if (!more)
			return -ENOMEM;
		job->targets = more;
	}
	job->targets[job->count++] = (struct target){
		.handle = session->handle,
		.id = session->id,
		.role = session->role,
		.key_id = session->tx_key,
	};
	return 0;
}

/* This and the next three return true when nothing more is to be done. */
static bool fail(struct job *job, const struct target *target, const char *why)
{
	log_error("session %" PRIu32 " (%s): %s", target->handle,
		  role_name(target->role), why);
	job->failed++;
	return true;
}

static bool gone(struct job *job, const struct target *target)
{
	return job->event == BEST_EVENT_TERMINATE ||
	       fail(job, target, "it ended before it had new keys");
}

static bool ask(struct job *job, struct target *target, bool *busy)
{
	struct kernel *kernel = job->in->selection.kernels[target->role];
	int ret = kernel_session_ask(kernel, target->handle, job->event);
	struct kernel_endpoint endpoint;

	target->asked = !ret;
	if (!ret)
		return job->in->no_wait;
	if (ret == -ENOENT)
		return gone(job, target);
	if (ret != -ENETDOWN || kernel_endpoint_get(kernel, &endpoint))
		return fail(job, target, kernel->why);
	if (!endpoint.attached)
		return fail(job, target, "its daemon is not running");
	/* The daemon's socket is full, so the rest wait for the next round. */
	*busy = true;
	return false;
}

static bool check(struct job *job, const struct target *target)
{
	struct kernel *kernel = job->in->selection.kernels[target->role];
	struct kernel_session session;
	bool done;
	int ret;

	ret = kernel->ops->session_get(kernel, target->handle, &session);
	if (ret && ret != -ENOENT)
		return fail(job, target, kernel->why);
	if (ret || !session_id_equal(&session.id, &target->id))
		done = gone(job, target);
	else
		done = job->event == BEST_EVENT_REKEY &&
		       session.tx_key != target->key_id;
	explicit_bzero(&session, sizeof(session));
	return done;
}

/* Leaves only the targets that are not yet done. */
static void make_round(struct job *job)
{
	bool busy = false;
	size_t kept = 0;

	for (size_t i = 0; i < job->count; i++) {
		struct target *target = &job->targets[i];

		if (target->asked ? check(job, target) :
				    !busy && ask(job, target, &busy))
			continue;
		job->targets[kept++] = *target;
	}
	job->count = kept;
}

static const char *why_late(const struct job *job, const struct target *target)
{
	if (!target->asked)
		return "its daemon is too busy to be asked";
	if (job->event == BEST_EVENT_REKEY)
		return "no new keys yet; the peer may be asleep, or the HSE throttling";
	return "it has not ended yet; the peer may be asleep";
}

static int pursue(struct job *job, struct error *err)
{
	uint64_t deadline = now_ms() + job->in->timeout;
	size_t total = job->count;
	int pause = PAUSE_MIN_MS;

	if (!total)
		return error_set(err, "no %ssession matches",
				 job->event == BEST_EVENT_REKEY ? "live " : "");
	for (make_round(job); job->count && now_ms() < deadline;
	     make_round(job)) {
		poll(NULL, 0, pause);
		if (pause < PAUSE_MAX_MS)
			pause *= 2;
	}
	for (size_t i = 0; i < job->count; i++)
		fail(job, &job->targets[i], why_late(job, &job->targets[i]));
	if (job->failed)
		return error_set(err, "not done for %zu of %zu session%s",
				 job->failed, total, total == 1 ? "" : "s");
	return 0;
}

static int ask_all(const struct invocation *in, enum best_event event,
		   struct error *err)
{
	struct job job = { .in = in, .event = event };
	int ret = 0;

	for (int role = 0; role < ROLES && !ret; role++)
		ret = selection_each(&in->selection, role, add_target, &job,
				     err);
	if (!ret)
		ret = pursue(&job, err);
	free(job.targets);
	return ret;
}

int command_rekey(const struct invocation *in, struct error *err)
{
	return ask_all(in, BEST_EVENT_REKEY, err);
}

int command_terminate(const struct invocation *in, struct error *err)
{
	return ask_all(in, BEST_EVENT_TERMINATE, err);
}
