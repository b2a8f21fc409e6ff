/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Getting the keys of GBA, GBA Push and AKMA that a Session Request names. */
#ifndef BEST_UE_HINTS_H
#define BEST_UE_HINTS_H

#include "ue/keyring.h"

struct ue_handshake;

/* One for each of GBA, GBA Push and AKMA, in the order of enum method. */
#define HINTS_MAX 3

struct hints {
	uint32_t
		allowed; /* By the settings. Each of these is a set of methods. */
	uint32_t tried;
	uint32_t pending;
	uint32_t ready;
	char names[HINTS_MAX][KEY_NAME_MAX + 1]; /* Any may be empty. */
	struct keyring_request request;
	bool refused; /* A Reject says that other keys might do. */
	bool no_key; /* It says that a key was of no use. */
	bool gpi_expired; /* By our clock, which may be ahead. */
	bool second_try;
	bool last_try;
	uint32_t changed; /* Those that have another name than at first. */
};

#ifndef BEST_WITHOUT_GBA

/* This leads to handshake_request(), or fails the handshake. */
void hints_gather(struct ue_handshake *handshake);

void hints_rejected(struct ue_handshake *handshake, unsigned int reason);

/* The same as hints_gather() for another try, if that is called for. */
bool hints_try_again(struct ue_handshake *handshake);

#else
#define hints_gather(handshake) handshake_request(handshake)
#define hints_rejected(handshake, reason) ((void)0)
#define hints_try_again(handshake) false
#endif

#endif
