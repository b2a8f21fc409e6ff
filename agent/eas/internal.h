/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the parts of the EAS share. */
#ifndef BEST_EAS_INTERNAL_H
#define BEST_EAS_INTERNAL_H

#include <sys/queue.h>

#include "annexb/transport.h"
#include "base/error.h"
#include "base/table.h"
#include "eas/eas.h"

struct eas {
	struct event_base *base;
	const struct runtime *rt;
	const struct eas_config *config;
	struct hash_key hash_key;

	/* It lasts for as long as the sessions' counters do. */
	uint64_t instance;

	struct table by_handle, by_id;
	uint32_t last_handle;

	struct table seen;
	TAILQ_HEAD(, seen_key) retired; /* Oldest first. */
	size_t retired_count;

	struct table cache_by_name, cache_by_session;
	TAILQ_HEAD(, cached_key) cache; /* Oldest first. */
	struct timer cache_timer;

	struct http_server *server;
	struct http_client *client;
	LIST_HEAD(, registration) registrations;
	LIST_HEAD(, hse_call) calls;
	size_t call_count;
};

/* Calls one of the kernel's operations. */
#define eas_kernel(eas, op, ...) \
	((eas)->rt->kernel->ops->op((eas)->rt->kernel, __VA_ARGS__))

static inline uint32_t eas_hash_id(const struct eas *eas,
				   const struct session_id *id)
{
	return hash_octets(&eas->hash_key, id->octets, id->len);
}

/* Serves the HSE's requests. The argument is the struct eas. */
http_server_fn eas_serve_hse;

#endif
