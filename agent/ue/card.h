/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Taking turns at the card, and making keys from what it says. */
#ifndef BEST_UE_CARD_H
#define BEST_UE_CARD_H

#include "kernel/notes.h"
#include "usim/usim.h"

struct keyring;
struct ue;
struct ue_config;

/* Exactly one callback is set. It may be called before the request returns. */
struct card_job {
	struct card_job *next;
	bool queued;
	void (*identified)(struct card_job *job,
			   const struct usim_identity *identity);
	void (*answered)(struct card_job *job,
			 const struct usim_answer *answer);
	bool want_suci;
	uint8_t rand[AKA_RAND_LEN];
	uint8_t autn[AKA_AUTN_LEN];
	const struct usim_gba *gba; /* If set, in place of those two. */
};

void card_submit(struct ue *ue, struct card_job *job);
void card_cancel(struct ue *ue, struct card_job *job);

/* A keyset, and what the UE must remember to confirm it. */
struct new_keys {
	struct hierarchy_keys keys;
	struct hierarchy_keys user_keys; /* In UE-to-EAS mode. */
	struct eas_psk psk; /* With key agreement only. */
	uint8_t response[AKA_RES_MAX];
	uint8_t response_len;
	/* Of a root key from the keyring. */
	uint64_t root_deadline;
	bool pushed;
};

/* What the keys of one session depend on, beside each key's own challenge. */
struct key_context {
	const struct ue_config *config;
	struct keyring *keyring;
	const char *service;
	const struct origin *origin;
	enum best_agreement agreement;
};

/* Whether the UE has the Enterprise Key, if any, that the keys need. */
bool card_has_enterprise_key(const struct key_context *context);

int card_derive_aka(const struct key_context *context,
		    const struct card_job *job,
		    const struct usim_answer *answer, struct new_keys *keys);

/*
 * The same for the root key with this name, and the HSE's nonce if it sent one.
 * Returns NULL, or what is wrong and the reason to reject it with.
 */
const char *card_derive_named(const struct key_context *context,
			      struct value name, const uint8_t *nonce,
			      struct new_keys *keys, enum reason *reason);

/* Whether the HSE may push the root key. */
bool card_takes_gpi(const struct key_context *context);

#endif
