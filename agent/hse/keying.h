/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Getting a new keyset for a session, whatever its key agreement. */
#ifndef BEST_HSE_KEYING_H
#define BEST_HSE_KEYING_H

#include "hse/admission.h"
#include "hse/enterprise.h"

struct hse_session;
struct keying;

enum keying_status {
	KEYING_OK,
	KEYING_BAD_AUTS,
	KEYING_NO_KEY,
	KEYING_NO_ROOT, /* The UE has to bootstrap again. */
	KEYING_UNAVAILABLE,
	KEYING_REFUSED, /* By the EAS. */
};

struct fresh_keys {
	enum keying_status status;
	const char *why;
	enum best_agreement
		agreement; /* With 5G, the vector's source decides. */
	const char *imsi; /* What the SUCI stood for. */
	struct hierarchy_keys keys;
	struct eas_psk psk; /* If an EAS is involved. */
	uint8_t rand[AKA_RAND_LEN];
	uint8_t autn[AKA_AUTN_LEN];
	uint8_t nonce[NONCE_LEN];
	uint8_t xres[AKA_RES_MAX];
	uint8_t xres_len;
	/* If the UE has yet to make the root key. */
	uint8_t gpi_len;
	uint8_t gpi[TLV_VALUE_MAX];
	struct naf_sa pushed;
};

typedef void keying_fn(struct hse_session *session,
		       const struct fresh_keys *fresh);

/*
 * Calls @done exactly once, maybe before it returns, unless it is cancelled.
 * Meanwhile the session's @keying is set. @auts, if any, answers its last RAND.
 */
void keying_start(struct hse_session *session, const uint8_t *auts,
		  keying_fn *done);

/* Whether the last key that was offered had a RAND for the UE's card. */
bool keying_asked_card(const struct hse_session *session);

/* As keying_start(), for a subscriber who is so far known only by @suci. */
void keying_start_concealed(struct hse_session *session, struct value suci,
			    keying_fn *done);

/*
 * If the session involves an EAS, gives it the key. Then calls @done in the
 * same way, with @fresh as it was or with another status.
 */
void keying_share(struct hse_session *session, uint8_t key_id,
		  const struct fresh_keys *fresh, keying_fn *done);

/* Makes the key ready for the kernel. */
int keying_seal(const struct hse_session *session, uint8_t key_id,
		const struct fresh_keys *fresh, struct kernel_key *key);

void keying_cancel(struct hse_session *session);

/* For those whose vector will never come, since its source has been closed. */
void keyings_free(struct hse *hse);

/* Puts the TLVs from which the UE gets the same keys into @message. */
void keying_describe(const struct hse_session *session,
		     const struct fresh_keys *fresh, uint8_t key_id,
		     bool confirm, struct message *message,
		     uint8_t buffer[KEY_AGREEMENT_MAX]);

#endif
