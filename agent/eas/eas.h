/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The EAS: what best-eas does between the module and its HSE. */
#ifndef BEST_EAS_EAS_H
#define BEST_EAS_EAS_H

#include "eas/config.h"
#include "kernel/notes.h"

struct eas;
struct event_base;

/* Their argument is the struct eas. */
extern const struct kernel_handlers eas_handlers;

struct eas *eas_new(struct event_base *base, const struct runtime *rt,
		    const struct eas_config *config, struct error *err);

/* Leaves the kernel's sessions, and the registrations, alone. Takes NULL. */
void eas_free(struct eas *eas);

/* Takes over a session that the kernel has, or returns a negative errno. */
int eas_adopt(void *eas, struct kernel_session *session);

/* Call this once, after the last adoption. It listens and registers. */
int eas_begin(struct eas *eas, struct error *err);

/* Ends the sessions that the change no longer allows. */
void eas_reconfigure(struct eas *eas, const struct eas_config *config);

/*
 * Without @psk, @error is ENOENT for no such service or key, ECANCELED from
 * eas_free(), or else EAGAIN; and @why says more.
 */
typedef void eas_psk_fn(void *arg, const struct eas_psk *psk, int error,
			const char *why);

/*
 * Finds a key of key agreement only, among those pushed or else at the HSE.
 * Calls @done exactly once, maybe before it returns.
 */
void eas_find_psk(struct eas *eas, const char *service, const char *imsi,
		  const uint8_t id[EAS_PSK_ID_LEN], eas_psk_fn *done,
		  void *arg);

#endif
