/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A thread for jobs that block, so that the event loop never does. */
#ifndef BEST_BASE_WORKER_H
#define BEST_BASE_WORKER_H

struct error;
struct event_base;
struct worker;

/* Embed this in the job's data, which is the worker's until @done is called. */
struct job {
	void (*run)(struct job *job); /* On the thread, in order. */
	void (*done)(struct job *job); /* Later, on the event loop. */
	struct job *next;
};

struct worker *worker_open(struct event_base *base, struct error *err);
void worker_submit(struct worker *worker, struct job *job);

/*
 * Waits until every job has run and calls the outstanding @done callbacks, also
 * for jobs that those submit. It may be called from a @done callback.
 */
void worker_close(struct worker *worker);

#endif
