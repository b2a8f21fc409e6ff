/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The one handshake that a UE runs at a time: TS 33.163 4.3.2. */
#ifndef BEST_UE_HANDSHAKE_H
#define BEST_UE_HANDSHAKE_H

#include "ue/hints.h"
#include "ue/want.h"

#define HANDSHAKE_ANSWERS 8

struct ue_start;

/* What the card said to one challenge, so that it is never asked twice. */
struct remembered {
	bool valid;
	uint8_t rand[AKA_RAND_LEN];
	uint8_t autn[AKA_AUTN_LEN];
	struct usim_answer answer;
};

struct ue_handshake {
	struct ue *ue;
	struct ue_want *want;
	struct card_job job;
	struct offer offer;
	uint32_t acceptable_ciphers;
	bool end_to_end;
	struct origin origin;
	struct usim_identity identity;
	struct hints hints;

	struct kernel_message
		request; /* Empty until the card has named itself. */
	uint8_t request_octets[MESSAGE_BUILT_MAX];
	unsigned int sendings;
	struct timer retry;
	struct timer give_up;

	struct ue_start *starts; /* The first is being checked. */
	struct keyring_request push; /* For its GPI. */
	unsigned int starts_seen;
	unsigned int bad_start_after; /* The sending, or 0. */
	struct remembered answers[HANDSHAKE_ANSWERS];
	unsigned int next_answer;
};

void handshake_begin(struct ue *ue, struct ue_want *want);
void handshake_end(struct ue *ue);

/* Makes and sends the Request, in place of any earlier one. */
void handshake_request(struct ue_handshake *handshake);

/* Fails with the cause that has been noted, unless a valid Start comes soon. */
void handshake_doubt(struct ue_handshake *handshake);

/* An unprotected Reject of the Request. */
void handshake_rejected(struct ue_handshake *handshake, unsigned int reason);

/* A frame that claims to be a Session Start, with its MAC. */
void start_received(struct ue_handshake *handshake,
		    const struct kernel_message *frame,
		    const uint8_t digest[DIGEST_LEN]);
void starts_free(struct ue_handshake *handshake);

#endif
