/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What an agent leaves with each session and key in the kernel, so that it can
 * carry on after being killed, and save keys that it never kept itself.
 *
 * A key's note is wrapped under a key in the agent's state directory, so keys
 * still never come out of the kernel. Notes are also what is saved at shutdown,
 * which makes them a stored format.
 */
#ifndef BEST_KERNEL_NOTES_H
#define BEST_KERNEL_NOTES_H

#include "emsdp/values.h"
#include "kernel/runtime.h"
#include "keys/hierarchy.h"

/* Where the user plane ends. These numbers are stored: only add to them. */
enum mode {
	MODE_HSE,
	MODE_EAS,
	MODE_KEYS, /* Key agreement only. */
};

/* The session flag that goes with each. */
uint32_t mode_flag(enum mode mode);

/* What a handshake settles for all of a session's later key changes. */
struct origin {
	char imsi[IMSI_SIZE];
	uint8_t plmn[AKA_PLMN_LEN];
	bool has_hse_id;
	uint8_t hse_id[HIERARCHY_HSE_ID_LEN];
	uint8_t ue_nonce[NONCE_LEN];
	uint8_t mode;
	bool has_enterprise_key;
	uint32_t enterprise_key;
};

/* @freshness is AUTN for AKA, and otherwise the HSE's nonce. */
int origin_derive(const struct origin *origin, enum best_agreement agreement,
		  struct value root, const uint8_t *freshness,
		  struct hierarchy_keys *keys);

#define EAS_PSK_ID_LEN 6

/* K_EAS_PSK, and the Intermediate Key ID that names it. */
struct eas_psk {
	uint8_t id[EAS_PSK_ID_LEN];
	uint8_t key[HIERARCHY_EAS_PSK_LEN];
};

int origin_derive_psk(const struct origin *origin,
		      enum best_agreement agreement, struct value root,
		      const uint8_t *freshness, const char *service,
		      struct eas_psk *psk);

struct writer;
struct reader;

/* Begins a session's note. Each agent goes on with what only it needs. */
void note_write_origin(struct writer *writer, const struct origin *origin);

/* Fails the reader if the note is of another version. */
void note_read_origin(struct reader *reader, struct origin *origin);

#define KEY_EXTRA_MAX 32

/* What a key's note has beside the keys that the kernel gets. Wipe it. */
struct key_extra {
	bool has_psk; /* With key agreement only. */
	struct eas_psk psk;
	/* What only one of the agents needs. */
	uint8_t octets[KEY_EXTRA_MAX];
	uint8_t len;
};

/*
 * Makes @key ready to install. It must start as zeros, but for any user keys or
 * relay key. @extra may be NULL.
 */
int note_seal_key(const struct runtime *rt, struct kernel_key *key,
		  uint8_t key_id, const struct hierarchy_keys *keys,
		  const struct key_extra *extra);

/* Fills in all its keys from the note. @extra may be NULL. */
int note_open_key(const struct runtime *rt, struct kernel_key *key,
		  struct key_extra *extra);

#endif
