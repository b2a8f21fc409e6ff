/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Key agreement only: a K_EAS_PSK for an application's own protocol. */
#ifndef BEST_UE_AGREED_H
#define BEST_UE_AGREED_H

#include "kernel/notes.h"
#include "ue/ue.h"

struct agreed_key {
	int error; /* 0, or an errno as from connect(). */
	const char *why;
	const char *imsi;
	struct eas_psk psk;
};

/* The caller keeps it until @done, or until ue_free(). */
struct key_request {
	char service[BEST_SERVICE_SIZE];
	uint32_t uid; /* Whom the caller has found to be allowed. */
	bool fresh; /* The key from before will not do. */
	void (*done)(struct key_request *request, const struct agreed_key *key);

	struct key_request *next;
};

/* Calls @done exactly once, maybe before it returns. Keys are never shared between users. */
void ue_agree_key(struct ue *ue, struct key_request *request);

/* For the state machine: the handshake for these requests has ended. */
void key_requests_answer(struct ue *ue, struct key_request *requests, int error,
			 const char *why);

#endif
