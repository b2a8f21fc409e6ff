/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The sessions that are needed, in the order in which handshakes serve them. */
#ifndef BEST_UE_WANT_H
#define BEST_UE_WANT_H

#include "base/util.h"
#include "ue/agreed.h"
#include "ue/internal.h"

struct ue_want {
	struct ue_want *next;
	struct ue *ue;
	struct kernel_connect asked; /* A renewal has no request. */
	uint32_t replaces;
	struct key_request *key_requests;
	struct timer deadline;
	/* The likeliest cause so far, should no session come of it. */
	int error;
	char why[BEST_ERROR_SIZE];
};

void want_add(struct ue *ue, const struct kernel_connect *asked,
	      uint32_t replaces, struct key_request *key_request);

/* Begins the handshake anew, if there is one. */
void want_start_over(struct ue *ue);

/* Drops the renewal of a session that has ended. */
void want_forget(struct ue *ue, uint32_t replaces);
bool want_renews(const struct ue *ue, uint32_t handle);

void want_note(struct ue_want *want, int error, const char *fmt, ...)
	PRINTF_LIKE(3, 4);

/* Goes back to the first of causes: that the HSE has not answered. */
void want_note_silence(struct ue_want *want);

/* Each ends the want's handshake. A failure is for the cause that was noted. */
void want_free(struct ue_want *want);
void want_succeed(struct ue_want *want);
void want_fail(struct ue_want *want);

#endif
